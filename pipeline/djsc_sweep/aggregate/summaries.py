"""The stored summaries. Each is stamped with its rows, so that a stale one is never read."""

import hashlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..files import replacing
from ..store.inventory import fingerprint
from ..store.manifest import Manifest
from .statistics import SUMMARIES, compute_summaries, summary_columns

_STAMP = b"djsc_sweep_rows"


def _path(directory: Path, name: str) -> Path:
    return directory / "summary" / f"{name}.parquet"


def stamp_of(directory: Path, manifest: Manifest) -> bytes:
    """Changes whenever the rows, the baseline or the summaries' columns do."""
    names = [c.name for name in SUMMARIES for c in summary_columns(name, manifest.extra_columns)]
    return (
        hashlib.sha256(
            " ".join([fingerprint(directory), repr(manifest.sweep.spec.baseline), *names]).encode()
        )
        .hexdigest()
        .encode()
    )


def _current(directory: Path, name: str, stamp: bytes) -> pq.ParquetFile | None:
    try:
        file = pq.ParquetFile(pa.BufferReader(_path(directory, name).read_bytes()))
        return file if file.schema_arrow.metadata[_STAMP] == stamp else None
    except (OSError, pa.ArrowException, KeyError, TypeError):
        return None


def refresh_summaries(directory: Path, manifest: Manifest) -> None:
    stamp = stamp_of(directory, manifest)
    if stale := [name for name in SUMMARIES if not _current(directory, name, stamp)]:
        (directory / "summary").mkdir(exist_ok=True)
        for name, table in compute_summaries(stale, directory, manifest).items():
            with replacing(_path(directory, name)) as file:
                pq.write_table(table.replace_schema_metadata({_STAMP: stamp}), file)


def read_summary(directory: Path, manifest: Manifest, name: str) -> pa.Table:
    """The stored summary if it is current, or else one computed now."""
    stored = _current(directory, name, stamp_of(directory, manifest))
    return stored.read() if stored else compute_summaries([name], directory, manifest)[name]
