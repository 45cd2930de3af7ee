"""Read a node table from Parquet.

A file with a `trial` column and a row for each node can have millions of rows. Its columns stay
whole arrays, in an `ArrayTable`. Any other file is read as a document.
"""

import contextlib
import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..errors import BadInputError, join_with_and
from .array_table import ArrayColumn, ArrayTable
from .column_keys import is_node_parameter, numbered_columns, row_limit
from .columns import SAMPLE_ROWS, read_headings
from .documents import as_entry, dict_without_repeats, table_from_columns, table_from_document
from .headers import Heading
from .raw_table import (
    MAX_DROPS_BYTES,
    MAX_DROPS_ROWS,
    MAX_ROWS,
    RawTable,
    TableOptions,
    check_row_count,
    check_unpacked_size,
    entry_array,
)
from .stored_units import UNIT_NAMES, units_in_metadata, with_unit_attached
from .values import MAY_BE_BLANK

# The column in which pandas saves an index that has no name.
_UNNAMED_INDEX = "__index_level_0__"


def read_parquet_table(
    content: bytes, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table in a Parquet file."""
    with _arrow_errors_as_bad_input():
        file = pq.ParquetFile(pa.BufferReader(content))
        row_count = file.metadata.num_rows
        unpacked_bytes = sum(
            file.metadata.row_group(index).total_byte_size for index in range(file.num_row_groups)
        )
        schema = file.schema_arrow
        has_vectors = any(
            pa.types.is_nested(column.type)
            and not pa.types.is_struct(column.type)
            and is_node_parameter(column.name, options)
            for column in schema
        )
        if has_vectors:  # Each row is a trial, with a list of its nodes' values.
            check_row_count(row_count, MAX_ROWS)
            check_unpacked_size(unpacked_bytes)
            names = _names_with_units(schema)
            records = [{name: row[name] for name in names} for row in file.read().to_pylist()]
            return table_from_document(records, options, notes)

        limit = row_limit(schema.names, options)
        if row_count > 0 and limit == MAX_ROWS and not numbered_columns(schema.names, options):
            _check_size_of_drops(row_count, unpacked_bytes)
            return _to_array_table(file.read(), options, notes)

        check_row_count(row_count, limit)
        check_unpacked_size(unpacked_bytes)
        return table_from_columns(_to_lists(file.read()), options, notes)


@contextlib.contextmanager
def _arrow_errors_as_bad_input() -> Iterator[None]:
    """Turn the errors with which Arrow fails on a damaged file into `BadInputError`."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        raise BadInputError(f"cannot be read as Parquet ({error})") from None


def _check_size_of_drops(row_count: int, unpacked_bytes: int) -> None:
    """Raise `BadInputError` if a file that has a `trial` column is too large to read."""
    if row_count > MAX_DROPS_ROWS or unpacked_bytes > MAX_DROPS_BYTES:
        raise BadInputError(
            f"is past the limit of {MAX_DROPS_ROWS:,} rows, or {MAX_DROPS_BYTES >> 30} GiB unpacked"
        )


def _names_with_units(schema: pa.Schema) -> list[str]:
    """Return the names of the columns, each with the unit in its own metadata or in the file's."""
    file_units = _units_by_column(schema.metadata or {})
    names = []
    for column in schema:
        units = [*units_in_metadata(column.metadata or {}), file_units.get(column.name, "")]
        unit = " and ".join(dict.fromkeys(filter(None, units)))
        names.append(with_unit_attached(column.name, unit))
    return names


def _units_by_column(metadata: dict[bytes, bytes]) -> dict[str, str]:
    """Return the units that a file keeps as a JSON object, by itself or in pandas' `attrs`."""
    documents = {}
    for name, text in metadata.items():
        with contextlib.suppress(ValueError, RecursionError):  # Other metadata is not JSON.
            documents[name.decode()] = json.loads(text)
    if isinstance(documents.get("PANDAS_ATTRS"), dict):
        documents |= documents["PANDAS_ATTRS"]
    return {
        column: str(unit or "").strip()
        for name, units in documents.items()
        if name.lower() in UNIT_NAMES and isinstance(units, dict)
        for column, unit in units.items()
    }


def _to_lists(table: pa.Table) -> dict[str, object]:
    """Return the columns of an Arrow table as lists of Python objects."""
    columns = [
        (name, column.to_pylist())
        for name, column in zip(_names_with_units(table.schema), table.columns, strict=True)
        if name != _UNNAMED_INDEX
    ]
    return dict_without_repeats(columns)


def _to_array_table(table: pa.Table, options: TableOptions, notes: list[str]) -> ArrayTable:
    """Return a table that has a `trial` column. The first rows decide what the columns mean."""
    sample = table_from_columns(_to_lists(table.slice(0, SAMPLE_ROWS)), options, notes)
    assert isinstance(sample, RawTable)  # No key has a list in its rows.
    headings = read_headings(sample, options, notes)
    columns = [
        _to_array_column(header, heading, table[header])
        for header, heading in zip(sample.headers, headings, strict=True)
        if heading.holds_numbers
    ]
    return ArrayTable(columns, sample, locate=lambda _, row: f"row {row}")


def _to_array_column(header: str, heading: Heading, column: pa.ChunkedArray) -> ArrayColumn:
    """Return a column as an array of numbers, or else as its distinct entries."""
    if column.null_count and heading.key not in MAY_BE_BLANK:
        empty_rows = np.flatnonzero(column.is_null().to_numpy())[:1000].tolist()
        raise BadInputError(f"column {header}: these rows are empty: {join_with_and(empty_rows)}")

    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        if column.null_count:  # Like infinity, a null means that there is no limit.
            column = column.cast(pa.float64(), safe=False).fill_null(np.inf)
        return ArrayColumn(header, heading, column.to_numpy())
    if pa.types.is_nested(column.type):  # Arrow cannot find the distinct lists or structs.
        return ArrayColumn(header, heading, entry_array(map(as_entry, column.to_pylist())))

    encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    entries = entry_array(map(as_entry, encoded.dictionary.to_pylist()))
    return ArrayColumn(header, heading, entries, encoded.indices.to_numpy())
