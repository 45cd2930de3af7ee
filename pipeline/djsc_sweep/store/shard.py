"""This module encodes and reads a shard, which is the Parquet file of one task's rows.

The footer of a shard lists the rows that it holds. No separate index has to be kept in step with
the files, so renaming a shard into place is all that it takes to commit its rows. It also means
that the rows of a run can be counted from the footers alone.
"""

import json
import os
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..plan.coverage import Span
from .schema import FAILED_STATUSES

# The footer's metadata has the JSON list `[spans, statuses]` under this key.
_CONTENTS_KEY = b"djsc_sweep"

# A Parquet file is laid out as: magic bytes, data, footer, length of the footer, magic bytes.
_PARQUET_MAGIC = b"PAR1"
_FOOTER_LENGTH_BYTES = 4
_BYTES_AFTER_FOOTER = _FOOTER_LENGTH_BYTES + len(_PARQUET_MAGIC)


class Contents(NamedTuple):
    """This is what the footer of a shard says about its rows.

    Attributes:
        spans: The ranges of trials that the shard holds. Each is the id of a grid point, the first
            trial, and the trial after the last.
        statuses: The number of rows with each status. A whole frontier counts as one row.
    """

    spans: list[Span]
    statuses: dict[str, int]

    @property
    def rows(self) -> int:
        """Return the number of rows, including those that have no result."""
        return sum(self.statuses.values())

    @property
    def failed(self) -> int:
        """Return the number of failed rows. An infeasible row has not failed."""
        return sum(self.statuses.get(status, 0) for status in FAILED_STATUSES)


class Shard(NamedTuple):
    """This is a shard that has been encoded, but is not yet committed to the run.

    Attributes:
        encoded: The bytes of the Parquet file. They are empty if the shard is staged.
        checksum: The CRC-32 of the file, for the ledger.
        contents: The rows that the file holds.
        staged_name: The name of the file in the run directory to which a worker has already written
            the bytes, or None. See `staging.py`.
    """

    encoded: bytes
    checksum: int
    contents: Contents
    staged_name: str | None = None


def encode_shard(rows: pa.Table, repetitive: list[str] | bool = True) -> Shard:
    """Encode rows as a Parquet file in memory, with their `Contents` in its footer.

    Args:
        rows: Rows of one of the stored tables.
        repetitive: The columns that have few distinct values, or True for all columns. Only these
            are stored with a dictionary, since measured values do not compress.
    """
    contents = _describe_rows(rows)
    contents_json = json.dumps([contents.spans, contents.statuses])
    buffer = pa.BufferOutputStream()
    with pq.ParquetWriter(
        buffer, rows.schema, use_dictionary=repetitive, store_schema=False
    ) as writer:
        writer.write_table(rows)
        writer.add_key_value_metadata({_CONTENTS_KEY: contents_json})
    encoded = buffer.getvalue().to_pybytes()
    return Shard(encoded=encoded, checksum=zlib.crc32(encoded), contents=contents)


def _describe_rows(rows: pa.Table) -> Contents:
    """Find the ranges of trials that the rows cover, and count the rows with each status."""
    if len(rows) == 0:
        return Contents(spans=[], statuses={})

    # Sort by grid point, and within a grid point by trial.
    grid_point_ids = rows["cell_id"].to_numpy()
    trials = rows["trial"].to_numpy()
    order = np.lexsort((trials, grid_point_ids))
    grid_point_ids = grid_point_ids[order]
    trials = trials[order]

    # Compare each row but the first with the row before it.
    grid_point_changes = grid_point_ids[1:] != grid_point_ids[:-1]
    trial_steps = np.diff(trials)

    # A span starts at the first row, at each new grid point, and after each gap in the trials.
    starts_span = np.append(True, grid_point_changes | (trial_steps > 1))
    first_rows = np.flatnonzero(starts_span)
    last_rows = np.append(first_rows[1:], len(rows)) - 1
    span_ids = grid_point_ids[first_rows].tolist()
    span_starts = trials[first_rows].tolist()
    span_stops = (trials[last_rows] + 1).tolist()
    spans = list(zip(span_ids, span_starts, span_stops, strict=True))

    # The points of a frontier share one trial, and only the first of them is counted.
    starts_trial = np.append(True, grid_point_changes | (trial_steps > 0))
    counted_statuses = rows["status"].take(order[starts_trial])
    counts = pc.value_counts(counted_statuses).to_pylist()
    statuses = {count["values"]: count["counts"] for count in counts}

    return Contents(spans=spans, statuses=statuses)


def read_contents(path: Path) -> Contents | None:
    """Return what the footer of a shard says, or None if the file is not a whole shard.

    Raises:
        OSError: The file cannot be opened or read. That does not mean that it is damaged.
    """
    footer = _read_footer(path)  # This is outside the `try`, so that its OSError is not caught.
    try:
        metadata = pq.read_metadata(pa.BufferReader(footer)).metadata
        stored_spans, statuses = json.loads(metadata[_CONTENTS_KEY])
        spans = [(grid_point_id, start, stop) for grid_point_id, start, stop in stored_spans]
    except MemoryError:
        raise  # Arrow's MemoryError is also an ArrowException, but it says nothing about the file.
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        return None
    return Contents(spans=spans, statuses=statuses)


def stored_columns(path: Path) -> tuple[str, ...]:
    """Return the names of the columns that a shard has. Only its footer is read."""
    stored_schema = pq.read_schema(pa.BufferReader(_read_footer(path)))
    return tuple(stored_schema.names)


def read_shard(path: Path, columns: list[str] | None = None) -> pa.Table:
    """Return a shard's rows as they are stored, with the named columns or else with all.

    Use `backfill.ShardReader` instead if the shard may be older than some of the run's columns.
    """
    with path.open("rb") as file:
        rows = pq.ParquetFile(file).read(columns)
    return rows.replace_schema_metadata()  # This drops the footer's list of contents.


def _read_footer(path: Path) -> bytes:
    """Return a Parquet file with its data cut out, which is enough for Arrow to parse the footer.

    The bytes are empty if the file is too short for the footer that it announces.
    """
    with path.open("rb") as file:
        file_size = file.seek(0, os.SEEK_END)
        footer_end = file_size - _BYTES_AFTER_FOOTER
        file.seek(max(footer_end, 0))
        footer_length = int.from_bytes(file.read(_FOOTER_LENGTH_BYTES), "little")
        if footer_length >= file_size:
            return b""
        file.seek(max(footer_end - footer_length, 0))
        return _PARQUET_MAGIC + file.read()
