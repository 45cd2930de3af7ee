"""A query's answer as a table, CSV, JSON or Parquet. All but the table are streamed."""

import decimal
import io
import itertools
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.parquet as pq

from ..aggregate.query import catalogue
from ..errors import BadInputError
from ..files import replacing
from ..store.manifest import Manifest
from ..store.schema import grid_point_columns
from .terminal import print_table, say, write_csv

MAX_TABLE_ROWS = 1000


def _plain(value: Any) -> Any:
    """A value that JSON can hold. DuckDB's sums of integers arrive as decimals."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, decimal.Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value if value is None or isinstance(value, str | int) else str(value)


def _rows(answer: pa.RecordBatchReader) -> Iterator[list[Any]]:
    for batch in answer:
        yield from map(
            _plain,
            zip(
                *(column.to_pylist(maps_as_pydicts="lossy") for column in batch.columns),
                strict=True,
            ),
        )


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value[:10]))}{', …' if len(value) > 10 else ''}]"
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)


def _distinct_names(answer: pa.RecordBatchReader) -> list[str]:
    names = answer.schema.names
    if repeated := [name for name in names if names.count(name) > 1]:
        raise BadInputError(f"two columns are named {repeated[0]!r}; rename one with AS")
    return names


def _write(answer: pa.RecordBatchReader, format: str, file: TextIO) -> None:
    if format == "csv":
        write_csv(file, answer.schema.names, _rows(answer))
        return
    names, opening = _distinct_names(answer), "["
    for row in _rows(answer):
        file.write(opening + json.dumps(dict(zip(names, row, strict=True))))
        opening = ",\n "
    file.write("[]\n" if opening == "[" else "]\n")


def print_answer(answer: pa.RecordBatchReader, format: str) -> None:
    if format != "table":
        _write(answer, format, sys.stdout)
        return
    rows = [list(map(_brief, row)) for row in itertools.islice(_rows(answer), MAX_TABLE_ROWS + 1)]
    print_table(answer.schema.names, rows[:MAX_TABLE_ROWS], left=len(answer.schema))
    if len(rows) > MAX_TABLE_ROWS:
        say(f"These are the first {MAX_TABLE_ROWS} rows; --format csv or --out gives all.")


def save_answer(answer: pa.RecordBatchReader, path: Path) -> None:
    format = path.suffix.lower()[1:]
    with replacing(path) as binary:
        if format == "parquet":
            _distinct_names(answer)
            with pq.ParquetWriter(binary, answer.schema) as writer:
                for batch in answer:
                    writer.write_batch(batch)
        else:
            with io.TextIOWrapper(binary, "utf-8", newline="") as file:
                _write(answer, format, file)


def show_catalogue(manifest: Manifest, format: str) -> None:
    tables = catalogue(manifest)
    if format != "table":
        listed = [
            {
                "table": table,
                "column": c.name,
                "type": str(c.type),
                "unit": c.unit,
                "meaning": c.meaning,
            }
            for table, columns in tables.items()
            for c in columns
        ]
        _write(pa.Table.from_pylist(listed).to_reader(), format, sys.stdout)
        return
    shared = grid_point_columns(manifest.extra_columns)
    own = {
        f"Table {name}": [c for c in columns if c not in shared] for name, columns in tables.items()
    }
    for title, columns in {"In every table (null where unused or random)": shared, **own}.items():
        say(f"{title}\n")
        print_table(
            ["Column", "Unit", "Meaning"], ([c.name, c.unit, c.meaning] for c in columns), 3
        )
        say()
