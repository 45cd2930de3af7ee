"""Node tables in Parquet. One with a `trial` column is read by whole columns, not cell by cell."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from djsc_kernel.backend import CHANNELS, PARAMETERS, Floats

from ..errors import BadInputError, listed, located
from .columns import read_headings
from .documents import as_entry, dict_without_repeats, table_from_columns
from .drops import CAP_PERCENT, Drops, group_by_trial, split_caps
from .headers import NAME, NODE_KEYS, TRIAL, Heading, read_header
from .raw_table import RawTable, TableOptions, check_node_count, check_unpacked_size
from .units import convert_column, is_convertible
from .values import parameter_value

SAMPLE_ROWS = 200
MAX_ROWS = 20_000_000
MAX_DROPS_BYTES = 4 * 1024**3
_UNNAMED_INDEX = "__index_level_0__"


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        raise BadInputError(f"cannot be read as Parquet ({error})") from None


def _raw(table: pa.Table, options: TableOptions) -> RawTable:
    pairs = [(n, c.to_pylist()) for n, c in zip(table.column_names, table.columns, strict=True)]
    return table_from_columns(
        dict_without_repeats([p for p in pairs if p[0] != _UNNAMED_INDEX]), options
    )


def _has_trials(file: pq.ParquetFile, options: TableOptions) -> bool:
    targets = (options.mapping_for(name) for name in file.schema_arrow.names)
    names = (
        own if to is None else to for own, to in zip(file.schema_arrow.names, targets, strict=True)
    )
    return any(read_header(name, NODE_KEYS) == Heading(TRIAL, "") for name in names)


def _by_distinct_cells(column: pa.ChunkedArray, heading: Heading) -> dict[str, Floats]:
    """Text with units, and whatever else takes the rules for a single cell."""
    if pa.types.is_nested(column.type):
        cells, places = column.to_pylist(), np.arange(len(column))
    else:
        encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
        cells, places = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    values = []
    for index, cell in enumerate(cells):
        try:
            values.append(parameter_value(as_entry(cell), heading))
        except BadInputError as error:
            raise BadInputError(f"row {(places == index).argmax()}: {error}") from None
    columns = split_caps(values) if heading.key == "max_hz" else {heading.key: np.array(values)}
    return {key: distinct[places] for key, distinct in columns.items()}


def _column(column: pa.ChunkedArray, heading: Heading) -> dict[str, Floats]:
    key, unit = heading
    if column.null_count and key != "max_hz":
        rows = np.flatnonzero(column.is_null().to_numpy())
        raise BadInputError(f"these rows are empty: {listed(rows[:1000].tolist())}")
    numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if not numeric or unit is None or (key == "max_hz" and is_convertible(unit, "%")):
        return _by_distinct_cells(column, heading)
    values: Any = column.cast(pa.float64(), safe=False).fill_null(np.inf).to_numpy()
    if key == TRIAL:
        good, words = np.isfinite(values), "a number"
    else:
        in_db = key in CHANNELS and is_convertible(unit, "dB")
        with np.errstate(all="ignore"):
            values = (
                10.0 ** (values / 20.0)
                if in_db
                else convert_column(values, unit, PARAMETERS[key].unit)
            )
        words, holds = PARAMETERS[key].allowed
        good = holds(values) | ((values == np.inf) & (key == "max_hz"))
    if not good.all():
        raise BadInputError(f"row {good.argmin()}: must be {words}, not {values[good.argmin()]:g}")
    if key != "max_hz":
        return {key: values}
    uncapped = np.isinf(values)
    return {key: np.where(uncapped, np.nan, values), CAP_PERCENT: np.where(uncapped, 100.0, np.nan)}


def _drops(table: pa.Table, source: str, options: TableOptions, notes: list[str]) -> Drops:
    sample = _raw(table.slice(0, SAMPLE_ROWS), options)
    columns: dict[str, Floats] = {}
    for header, heading in zip(sample.headers, read_headings(sample, options, notes), strict=True):
        if heading.key in columns:
            raise BadInputError(f"column {heading.key!r} appears twice")
        if heading.key not in ("", NAME):
            with located(f"column {header}"):
                columns |= _column(table[header], heading)
    return group_by_trial(columns.pop(TRIAL), columns, {}, notes, source)


def read_parquet_table(
    content: bytes, source: str, options: TableOptions, notes: list[str]
) -> RawTable | Drops:
    with _reading():
        file = pq.ParquetFile(pa.BufferReader(content))
        rows, groups = (
            file.metadata.num_rows,
            map(file.metadata.row_group, range(file.num_row_groups)),
        )
        size = sum(group.total_byte_size for group in groups)
        if not (rows and _has_trials(file, options)):
            check_node_count(rows)
            check_unpacked_size(size)
            return _raw(file.read(), options)
        if rows > MAX_ROWS or size > MAX_DROPS_BYTES:
            raise BadInputError(
                f"is past the limit of {MAX_ROWS:,} rows, or {MAX_DROPS_BYTES >> 30} GiB unpacked"
            )
        return _drops(file.read(), source, options, notes)
