"""This module stores the summaries in the run's folder `summary`, and reads them back.

Each file carries a *stamp*, which is a digest of everything that the summary was computed from.
A file with another stamp than the run's current one is out of date, and is never used. A launch
rewrites such a file. A reader computes the summary in memory instead, and changes nothing.
"""

import hashlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..files import open_atomically
from ..store.inventory import rows_fingerprint
from ..store.manifest import Manifest
from .statistics import SUMMARIES, compute_summaries, summary_columns

_SUMMARY_FOLDER = "summary"
_STAMP_KEY = b"djsc_sweep_rows"  # The metadata of a summary's file has the stamp under this key.


def summary_stamp(directory: Path, manifest: Manifest) -> bytes:
    """Return a digest that changes when the rows, the baseline or a summary's definition do."""
    texts = [rows_fingerprint(directory), repr(manifest.sweep.spec.baseline)]
    for name, summary in SUMMARIES.items():
        texts.append(summary.sql)
        texts += [column.name for column in summary_columns(name, manifest.extra_columns)]
    digest = hashlib.sha256(" ".join(texts).encode())
    return digest.hexdigest().encode()


def refresh_summaries(directory: Path, manifest: Manifest) -> None:
    """Compute and store each summary that is missing or out of date. This needs the run lock."""
    stamp = summary_stamp(directory, manifest)
    outdated = [name for name in SUMMARIES if _open_if_current(directory, name, stamp) is None]
    if not outdated:
        return
    (directory / _SUMMARY_FOLDER).mkdir(exist_ok=True)
    for name, summary in compute_summaries(outdated, directory, manifest).items():
        stamped = summary.replace_schema_metadata({_STAMP_KEY: stamp})
        with open_atomically(_summary_path(directory, name)) as file:
            pq.write_table(stamped, file)


def read_summary(directory: Path, manifest: Manifest, name: str) -> pa.Table:
    """Return the named summary from its file if that is up to date, and otherwise compute it."""
    file = _open_if_current(directory, name, summary_stamp(directory, manifest))
    if file is not None:
        return file.read()
    return compute_summaries([name], directory, manifest)[name]


def _summary_path(directory: Path, name: str) -> Path:
    return directory / _SUMMARY_FOLDER / f"{name}.parquet"


def _open_if_current(directory: Path, name: str, stamp: bytes) -> pq.ParquetFile | None:
    """Open a stored summary. Return None if it is missing, is damaged or has another stamp."""
    try:
        content = _summary_path(directory, name).read_bytes()
        file = pq.ParquetFile(pa.BufferReader(content))
        stored_stamp = file.schema_arrow.metadata[_STAMP_KEY]
    except (OSError, pa.ArrowException, KeyError, TypeError):
        return None
    return file if stored_stamp == stamp else None
