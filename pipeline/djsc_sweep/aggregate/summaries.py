"""The stored summaries. Each is stamped with its rows, so that a stale one is never read."""

from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from ..atomic import replacing
from ..store.inventory import fingerprint
from ..store.manifest import Manifest
from .statistics import SUMMARIES, compute_summary

if TYPE_CHECKING:
    from ..placement.pool import Pool

_STAMP = b"djsc_sweep_rows"


def _path(directory: Path, name: str) -> Path:
    return directory / "summary" / f"{name}.parquet"


def _is_current(directory: Path, name: str) -> bool:
    try:
        return (
            pq.read_schema(_path(directory, name)).metadata[_STAMP]
            == fingerprint(directory).encode()
        )
    except (OSError, pa.ArrowException, KeyError, TypeError):
        return False


def summaries_are_current(directory: Path) -> bool:
    return all(_is_current(directory, name) for name in SUMMARIES)


def write_summaries(directory: Path, manifest: Manifest, pool: "Pool") -> None:
    (directory / "summary").mkdir(exist_ok=True)
    stamp = {_STAMP: fingerprint(directory)}
    for name in SUMMARIES:
        table = pool.call_here(compute_summary, name, directory.resolve(), manifest.extra_columns)
        with replacing(_path(directory, name)) as scratch:
            pq.write_table(table.replace_schema_metadata(stamp), scratch)


def read_summary(directory: Path, manifest: Manifest, name: str) -> pa.Table:
    """The stored summary if it is current, or else one computed now."""
    if _is_current(directory, name):
        return pq.ParquetFile(_path(directory, name)).read()
    return compute_summary(name, directory, manifest.extra_columns)
