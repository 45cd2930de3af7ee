"""One Parquet shard. Its footer lists its rows, so renaming it into place commits them."""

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
from .schema import FAILED

_KEY = b"djsc_sweep"


class Contents(NamedTuple):
    spans: list[Span]
    statuses: dict[str, int]  # Rows by status. A whole frontier counts as one row.

    @property
    def rows(self) -> int:
        return sum(self.statuses.values())

    @property
    def failed(self) -> int:
        return sum(self.statuses.get(status, 0) for status in FAILED)


class Shard(NamedTuple):
    encoded: bytes
    checksum: int
    contents: Contents
    staged: str | None = None  # The file in the run directory that holds it, in place of `encoded`.


def _contents(rows: pa.Table) -> Contents:
    grid_point, trial = rows["cell_id"].to_numpy(), rows["trial"].to_numpy()
    if not len(grid_point):
        return Contents([], {})
    order = np.lexsort((trial, grid_point))
    grid_point, trial = grid_point[order], trial[order]
    other_grid_point, step = grid_point[1:] != grid_point[:-1], np.diff(trial)
    first = np.flatnonzero(np.append(True, other_grid_point | (step > 1)))
    last = np.append(first[1:], len(grid_point)) - 1
    spans = zip(
        grid_point[first].tolist(), trial[first].tolist(), (trial[last] + 1).tolist(), strict=True
    )
    distinct = order[np.append(True, other_grid_point | (step > 0))]
    counts = pc.value_counts(rows["status"].take(distinct)).to_pylist()
    return Contents(list(spans), {c["values"]: c["counts"] for c in counts})


def encode(rows: pa.Table, repetitive: list[str] | bool = True) -> Shard:
    """`repetitive` lists the columns worth a dictionary. Measured values do not compress."""
    contents, sink = _contents(rows), pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink, rows.schema, use_dictionary=repetitive, store_schema=False
    ) as writer:
        writer.write_table(rows)
        writer.add_key_value_metadata({_KEY: json.dumps(contents)})
    encoded = sink.getvalue().to_pybytes()
    return Shard(encoded, zlib.crc32(encoded), contents)


def _footer(path: Path) -> bytes:
    """The end of a file, made up as a Parquet file without rows."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 8, 0))
        length = int.from_bytes(file.read(4), "little")
        file.seek(max(size - 8 - length, 0))
        return b"PAR1" + file.read() if length < size else b""


def read_contents(path: Path) -> Contents | None:
    """None if its bytes are no whole shard. Failing to get at them is an OSError, and no damage."""
    footer = _footer(path)
    try:
        spans, statuses = json.loads(pq.read_metadata(pa.BufferReader(footer)).metadata[_KEY])
        return Contents([(grid_point, start, stop) for grid_point, start, stop in spans], statuses)
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        if isinstance(error, MemoryError):
            raise
        return None


def stored_columns(path: Path) -> tuple[str, ...]:
    return tuple(pq.read_schema(pa.BufferReader(_footer(path))).names)


def read_shard(path: Path, columns: list[str] | None = None) -> pa.Table:
    with path.open("rb") as file:
        return pq.ParquetFile(file).read(columns).replace_schema_metadata()
