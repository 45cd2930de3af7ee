"""Read a node table from Parquet.

A file without a `trial` column becomes a `RawTable`, like any other format. A file with one can
have millions of rows, which are too many to read entry by entry. Its columns are therefore
converted and checked as whole arrays, by the rules that `values.py` applies to a single entry.
"""

import contextlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from djsc_kernel.backend import CHANNELS, PARAMETERS, Floats

from ..errors import BadInputError, join_with_and, prefix_input_errors
from .columns import SAMPLE_ROWS, read_headings
from .documents import as_entry, dict_without_repeats, table_from_columns
from .drops import CAP_PERCENT, Drops, group_by_trial, split_caps
from .headers import NODE_KEYS, TRIAL, Heading, read_header
from .raw_table import RawTable, TableOptions, check_node_count, check_unpacked_size
from .units import convert_column, is_convertible
from .values import parameter_value

# The limits on a file that has a `trial` column: its rows, and its size once it is unpacked.
MAX_DROPS_ROWS = 20_000_000
MAX_DROPS_BYTES = 4 * 1024**3

# The column in which pandas saves an index that has no name.
_UNNAMED_INDEX = "__index_level_0__"


def read_parquet_table(
    content: bytes, source: str, options: TableOptions, notes: list[str]
) -> RawTable | Drops:
    """Return the table in a Parquet file, as finished `Drops` if it has a `trial` column."""
    with _arrow_errors_as_bad_input():
        file = pq.ParquetFile(pa.BufferReader(content))
        row_count = file.metadata.num_rows
        unpacked_bytes = sum(
            file.metadata.row_group(index).total_byte_size for index in range(file.num_row_groups)
        )

        if row_count > 0 and _has_trial_column(file, options):
            _check_size_of_drops(row_count, unpacked_bytes)
            table = file.read()
            if _trial_column_is_read(table, options):
                return _to_drops(table, source, options, notes)

        check_node_count(row_count)
        check_unpacked_size(unpacked_bytes)
        return _to_raw_table(file.read(), options)


@contextlib.contextmanager
def _arrow_errors_as_bad_input() -> Iterator[None]:
    """Turn the errors with which Arrow fails on a damaged file into `BadInputError`."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        raise BadInputError(f"cannot be read as Parquet ({error})") from None


def _has_trial_column(file: pq.ParquetFile, options: TableOptions) -> bool:
    """Return whether some column is `trial`, by its own name or by the user's mapping."""
    for name in file.schema_arrow.names:
        target = options.mapping_for(name)
        header = name if target is None else target
        if read_header(header, NODE_KEYS) == Heading(TRIAL, unit=""):
            return True
    return False


def _check_size_of_drops(row_count: int, unpacked_bytes: int) -> None:
    """Raise `BadInputError` if a file that has a `trial` column is too large to read."""
    if row_count > MAX_DROPS_ROWS or unpacked_bytes > MAX_DROPS_BYTES:
        raise BadInputError(
            f"is past the limit of {MAX_DROPS_ROWS:,} rows, or {MAX_DROPS_BYTES >> 30} GiB unpacked"
        )


def _trial_column_is_read(table: pa.Table, options: TableOptions) -> bool:
    """Return whether the `trial` column is read. As in any format, a column of words is not."""
    sample = _to_raw_table(table.slice(0, SAMPLE_ROWS), options)
    # The notes are dropped here, because they are made again when the table is read.
    return any(heading.key == TRIAL for heading in read_headings(sample, options, notes=[]))


def _to_raw_table(table: pa.Table, options: TableOptions) -> RawTable:
    """Return an Arrow table with its values as Python objects."""
    columns = [
        (name, column.to_pylist())
        for name, column in zip(table.column_names, table.columns, strict=True)
        if name != _UNNAMED_INDEX
    ]
    return table_from_columns(dict_without_repeats(columns), options)


def _to_drops(table: pa.Table, source: str, options: TableOptions, notes: list[str]) -> Drops:
    """Read a table that has a `trial` column. The first rows decide what the columns mean."""
    sample = _to_raw_table(table.slice(0, SAMPLE_ROWS), options)
    headings = read_headings(sample, options, notes)

    columns: dict[str, Floats] = {}
    for header, heading in zip(sample.headers, headings, strict=True):
        if heading.key in columns:
            raise BadInputError(f"column {heading.key!r} appears twice")
        if heading.holds_numbers:
            with prefix_input_errors(f"column {header}"):
                columns |= _read_column(table[header], heading)
    trial_labels = columns.pop(TRIAL)
    return group_by_trial(trial_labels, columns, scalars={}, notes=notes, source=source)


def _read_column(column: pa.ChunkedArray, heading: Heading) -> dict[str, Floats]:
    """Return a column's values by key. Caps give two arrays, as `CAP_PERCENT` explains."""
    key = heading.key
    is_cap = key == "max_hz"
    if column.null_count and not is_cap:
        empty_rows = np.flatnonzero(column.is_null().to_numpy())
        raise BadInputError(f"these rows are empty: {join_with_and(empty_rows[:1000].tolist())}")

    is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if not is_numeric or heading.unit is None or (is_cap and is_convertible(heading.unit, "%")):
        return _read_distinct_entries(column, heading)

    # Only a cap can be null here. Like infinity, that means that there is no cap.
    numbers = column.cast(pa.float64(), safe=False).fill_null(np.inf).to_numpy()
    if key == TRIAL:
        _check_rows(numbers, is_valid=np.isfinite(numbers), requirement="a number")
        return {key: numbers}

    values = _in_unit_of_key(numbers, heading.unit, key)
    allowed = PARAMETERS[key].allowed
    if not is_cap:
        _check_rows(values, is_valid=allowed.holds(values), requirement=allowed.words)
        return {key: values}

    has_no_cap = values == np.inf
    _check_rows(values, is_valid=allowed.holds(values) | has_no_cap, requirement=allowed.words)
    return {
        key: np.where(has_no_cap, np.nan, values),
        CAP_PERCENT: np.where(has_no_cap, 100.0, np.nan),
    }


def _in_unit_of_key(numbers: Floats, written_unit: str, key: str) -> Floats:
    """Convert a column to its parameter's unit. A channel gain in dB becomes an amplitude."""
    with np.errstate(all="ignore"):  # The caller refuses results that are not finite.
        if key in CHANNELS and is_convertible(written_unit, "dB"):
            return 10.0 ** (numbers / 20.0)
        return convert_column(numbers, written_unit, PARAMETERS[key].unit)


def _check_rows(values: Floats, is_valid: np.ndarray, requirement: str) -> None:
    """Raise `BadInputError` about the first row that is not valid, if there is one."""
    if not is_valid.all():
        row = is_valid.argmin()
        raise BadInputError(f"row {row}: must be {requirement}, not {values[row]:g}")


def _read_distinct_entries(column: pa.ChunkedArray, heading: Heading) -> dict[str, Floats]:
    """Read a column that needs the rules for single entries, such as text with units.

    Each distinct entry is read only once. Row `i` has the entry `entries[entry_of_row[i]]`.
    """
    if pa.types.is_nested(column.type):  # Arrow cannot find the distinct lists or structs.
        entries = column.to_pylist()
        entry_of_row = np.arange(len(column))
    else:
        encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
        entries = encoded.dictionary.to_pylist()
        entry_of_row = encoded.indices.to_numpy()

    values = []
    for index, entry in enumerate(entries):
        try:
            values.append(parameter_value(as_entry(entry), heading))
        except BadInputError as error:
            first_row = (entry_of_row == index).argmax()
            raise BadInputError(f"row {first_row}: {error}") from None

    arrays = split_caps(values) if heading.key == "max_hz" else {heading.key: np.array(values)}
    return {key: array[entry_of_row] for key, array in arrays.items()}
