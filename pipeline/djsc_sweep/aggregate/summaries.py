"""The stored summaries. Each is stamped with its rows, so that a stale one is never read."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from ..files import replacing
from ..store.inventory import fingerprint
from ..store.manifest import Manifest, read_manifest
from .statistics import SUMMARIES, compute_summary, summary_columns

if TYPE_CHECKING:
    from ..placement.pool import Pool

_STAMP = b"djsc_sweep_rows"


def _path(directory: Path, name: str) -> Path:
    return directory / "summary" / f"{name}.parquet"


def stamp_of(directory: Path, manifest: Manifest) -> bytes:
    """Changes whenever the rows or the summaries' columns do."""
    names = [c.name for name in SUMMARIES for c in summary_columns(name, manifest.extra_columns)]
    return hashlib.sha256(" ".join([fingerprint(directory), *names]).encode()).hexdigest().encode()


def _current(directory: Path, name: str, stamp: bytes) -> pq.ParquetFile | None:
    try:
        file = pq.ParquetFile(pa.BufferReader(_path(directory, name).read_bytes()))
        return file if file.schema_arrow.metadata[_STAMP] == stamp else None
    except (OSError, pa.ArrowException, KeyError, TypeError):
        return None


def summaries_are_current(directory: Path, manifest: Manifest) -> bool:
    stamp = stamp_of(directory, manifest)
    return all(_current(directory, name, stamp) for name in SUMMARIES)


def _compute_all(directory: Path) -> dict[str, pa.Table]:
    manifest = read_manifest(directory)
    return {name: compute_summary(name, directory, manifest) for name in SUMMARIES}


def write_summaries(directory: Path, manifest: Manifest, pool: "Pool") -> None:
    (directory / "summary").mkdir(exist_ok=True)
    stamp = {_STAMP: stamp_of(directory, manifest)}
    for name, table in pool.call_here(_compute_all, directory.resolve()).items():
        with replacing(_path(directory, name)) as file:
            pq.write_table(table.replace_schema_metadata(stamp), file)


def read_summary(directory: Path, manifest: Manifest, name: str) -> pa.Table:
    """The stored summary if it is current, or else one computed now."""
    stored = _current(directory, name, stamp_of(directory, manifest))
    return stored.read() if stored else compute_summary(name, directory, manifest)
