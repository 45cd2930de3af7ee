"""Print or save the answer to a query, as a table, CSV, JSON or Parquet.

An answer can be large, so it arrives from a reader in batches of rows. CSV, JSON and Parquet are
written batch by batch. A table needs all its rows at once to align them, and shows only the first.
"""

import decimal
import io
import itertools
import json
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, TextIO, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import BadInputError
from ..files import open_atomically
from .fitted_table import TextColumn, print_fitted_table
from .output_files import write_csv
from .terminal import say_wrapped

# The values of `--format`.
PrintFormat = Literal["table", "csv", "json"]
# A value that the module `json` can write.
JsonValue: TypeAlias = "int | float | str | list[JsonValue] | dict[object, JsonValue] | None"

# The file types that `save_answer` can write.
ANSWER_SUFFIXES = (".parquet", ".csv", ".json")
# A table on the terminal shows at most this many rows, and this many items of a list.
MAX_TABLE_ROWS = 1000
MAX_LIST_ITEMS = 10


def print_answer(
    answer: pa.RecordBatchReader, print_format: PrintFormat, key_names: Sequence[str] = ()
) -> None:
    """Print the answer to stdout. A table in several parts repeats some of the `key_names`."""
    if print_format == "table":
        _print_as_table(answer, key_names)
    elif print_format == "csv":
        _write_as_csv(answer, sys.stdout)
    else:
        _write_as_json(answer, sys.stdout)


def save_answer(answer: pa.RecordBatchReader, path: Path) -> None:
    """Write the answer to a file. The path's suffix, one of `ANSWER_SUFFIXES`, sets the format."""
    suffix = path.suffix.lower()
    with open_atomically(path) as binary_file:
        if suffix == ".parquet":
            _check_distinct_names(answer.schema.names)
            with pq.ParquetWriter(binary_file, answer.schema) as writer:
                for batch in answer:
                    writer.write_batch(batch)
        else:
            with io.TextIOWrapper(binary_file, "utf-8", newline="") as text_file:
                if suffix == ".csv":
                    _write_as_csv(answer, text_file)
                else:
                    _write_as_json(answer, text_file)


def _print_as_table(answer: pa.RecordBatchReader, key_names: Sequence[str]) -> None:
    """Print the first `MAX_TABLE_ROWS` rows, and say what was left out."""
    # One row beyond the limit is read, to find out whether there are more.
    first_rows = list(itertools.islice(_python_rows(answer), MAX_TABLE_ROWS + 1))
    rows = [[_to_table_value(value) for value in row] for row in first_rows[:MAX_TABLE_ROWS]]

    columns = []
    for index, heading in enumerate(answer.schema.names):
        values = [row[index] for row in rows]
        column = TextColumn(
            heading=heading,
            entries=[_short_text(value) for value in values],
            is_constant=all(value == values[0] for value in values),
        )
        columns.append(column)
    print_fitted_table(columns, key_names)

    if any(_is_long_list(value) for row in rows for value in row):
        say_wrapped(f"Lists are cut after {MAX_LIST_ITEMS} items; --format csv or --out gives all.")
    if len(first_rows) > MAX_TABLE_ROWS:
        say_wrapped(f"These are the first {MAX_TABLE_ROWS} rows; --format csv or --out gives all.")


def _write_as_csv(answer: pa.RecordBatchReader, file: TextIO) -> None:
    write_csv(file, answer.schema.names, _plain_rows(answer))


def _write_as_json(answer: pa.RecordBatchReader, file: TextIO) -> None:
    """Write a JSON list that has an object for each row, each on a line of its own."""
    names = answer.schema.names
    _check_distinct_names(names)
    # The opening bracket goes out with the first row, so that a query that fails before its first
    # row writes nothing.
    has_rows = False
    for row in _plain_rows(answer):
        prefix = ",\n " if has_rows else "["
        file.write(prefix + json.dumps(dict(zip(names, row, strict=True))))
        has_rows = True
    file.write("]\n" if has_rows else "[]\n")


def _check_distinct_names(names: list[str]) -> None:
    """Raise `BadInputError` if two columns have the same name."""
    for name in names:
        if names.count(name) > 1:
            raise BadInputError(f"two columns are named {name!r}; rename one with AS")


def _python_rows(answer: pa.RecordBatchReader) -> Iterator[tuple[object, ...]]:
    """Yield each row of the answer as Python's objects."""
    for batch in answer:
        columns = [column.to_pylist(maps_as_pydicts="lossy") for column in batch.columns]
        yield from zip(*columns, strict=True)


def _plain_rows(answer: pa.RecordBatchReader) -> Iterator[list[JsonValue]]:
    """Yield each row of the answer as a list of values that JSON can hold."""
    for row in _python_rows(answer):
        yield [_to_json_value(value) for value in row]


def _to_table_value(value: object) -> JsonValue:
    """Convert a value as for JSON, but keep infinity, which a table can show."""
    if isinstance(value, float) and math.isinf(value):
        return value
    return _to_json_value(value)


def _to_json_value(value: object) -> JsonValue:
    """Convert a value to one that JSON can hold.

    NaN and infinity become None. A value of a type that JSON lacks, such as a date, becomes text.
    """
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, decimal.Decimal):
        # DuckDB's sums of integers arrive as decimals.
        return int(value) if value == int(value) else float(value)
    if isinstance(value, list | tuple):
        return [_to_json_value(item) for item in value]
    if isinstance(value, dict):
        return {key: _to_json_value(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int):
        return value
    return str(value)


def _is_long_list(value: JsonValue) -> bool:
    """Return whether `_short_text` cuts the value short, or a list inside it."""
    if not isinstance(value, list):
        return False
    return len(value) > MAX_LIST_ITEMS or any(_is_long_list(item) for item in value)


def _short_text(value: JsonValue) -> str:
    """Format a value for the table, with floats rounded and long lists cut short."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, list):
        items = [_short_text(item) for item in value[:MAX_LIST_ITEMS]]
        if len(value) > MAX_LIST_ITEMS:
            items.append("…")
        return f"[{', '.join(items)}]"
    return str(value)
