"""Decide which columns of a table are read, as which keys and in which units.

`headers.py` reads one header at a time. This module looks at the table as a whole: at the user's
mappings, at a row of units under the headers, and at what the columns contain. An unknown column is
skipped with a note, unless it was probably meant to be read. Then it is an error.
"""

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, join_with_and, plural, prefix_input_errors
from .header_hints import find_near_miss, mapping_advice
from .headers import (
    NAME,
    NODE_KEYS,
    SKIPPED,
    TRIAL,
    ColumnHeading,
    Heading,
    agreed_unit,
    has_unit_suffix,
    mapped_heading,
    read_header,
    read_unit,
    split_trailing_unit,
    stem,
    tidy_header,
)
from .numerals import is_numeral
from .raw_table import RawTable, TableOptions, is_same_header

# The number of rows, from the top, that decide whether a column is numeric.
SAMPLE_ROWS = 200

# The most headers that an error message lists.
_MAX_LISTED_HEADERS = 40

# Headers that often stand above words. A `priority` of "high" and "low" is only a remark.
_KEYS_OFTEN_ABOVE_WORDS = ("priority", TRIAL)


def read_headings(table: RawTable, options: TableOptions, notes: list[str]) -> list[Heading]:
    """Return a heading for each column of `table`, which is `SKIPPED` if the column is not read.

    This changes `table`: a row of units is removed, and a column without a header gets its number
    as a header. The unknown columns are named in `notes`.
    """
    _number_columns_without_header(table)
    _check_mapped_headers_exist(table, options)
    column_headings = [_column_heading(header, options) for header in table.headers]
    headings = _apply_units_row(table, column_headings)

    unknown_columns = []
    keys_with_unit = {heading.key for heading in headings if heading.unit is not None}
    for index, header in enumerate(table.headers):
        if headings[index] == SKIPPED:
            if header and options.mapping_for(header) is None:
                unknown_columns.append(index)
        elif _matches_by_accident(table, index, headings[index], keys_with_unit):
            headings[index] = SKIPPED
            unknown_columns.append(index)

    _report_unknown_columns(table, unknown_columns, headings, notes)
    return headings


def _number_columns_without_header(table: RawTable) -> None:
    """Give each column that has entries but no header its number, from 1, as a header.

    The first column is left alone, because without a header it is an index.
    """
    for index, header in enumerate(table.headers):
        if not header and index > 0 and any(entry != "" for entry in table.column(index)):
            table.headers[index] = str(index + 1)


def _check_mapped_headers_exist(table: RawTable, options: TableOptions) -> None:
    """Raise `BadInputError` if the user maps a header that the file does not have."""
    headers = [*table.headers, *table.scalars]
    for mapped_header in options.columns:
        if not any(is_same_header(mapped_header, header) for header in headers):
            raise BadInputError(
                f"there is no {table.column_word} {mapped_header!r} to map, only "
                f"{join_with_and(map(repr, table.headers), _MAX_LISTED_HEADERS)}"
            )


def _column_heading(header: str, options: TableOptions) -> ColumnHeading:
    """Return what `header` means by the user's mapping, or by itself if it is not mapped."""
    target = options.mapping_for(header)
    if target is not None:
        return mapped_heading(header, target, NODE_KEYS)
    return ColumnHeading(read_header(header, NODE_KEYS) or SKIPPED)


def _apply_units_row(table: RawTable, column_headings: list[ColumnHeading]) -> list[Heading]:
    """Return the headings with the units from the first row, and remove that row from `table`.

    If the first row is not a row of units, the headings and the table stay as they are.
    """
    headings = [column.heading for column in column_headings]
    if not table.is_sheet or not table.rows:
        return headings
    # A dash is how the unit of a plain number is written.
    texts = ["" if entry in ("-", "–") else tidy_header(entry) for entry in table.rows[0]]
    units = {
        index: read_unit(texts[index], heading.key)
        for index, heading in enumerate(headings)
        if heading.holds_numbers and texts[index]
    }
    if not _is_units_row(texts, units):
        return headings

    with prefix_input_errors(f"row {table.row_numbers[0]}"):
        for index, unit in units.items():
            if unit is None:
                raise BadInputError(f"{texts[index]!r} is no unit of {stem(headings[index].key)}")
            headings[index] = _with_unit(table.headers[index], column_headings[index], unit)
    table.remove_rows({0})
    return headings


def _is_units_row(texts: list[str], units: dict[int, str | None]) -> bool:
    """Return whether a row holds units, rather than a node.

    `texts` are the row's entries, with dashes made empty. `units` has the index of each filled
    entry that is read, with its unit, or with None if the entry is not a unit of its column.
    """
    has_number = any(unit is None and is_numeral(texts[index]) for index, unit in units.items())
    if has_number:
        return False
    has_only_dashes = len(texts) > 1 and not any(texts)
    # "1" can be the unit of a plain number, but it can also be a node's value.
    has_clear_unit = any(unit is not None and texts[index] != "1" for index, unit in units.items())
    return has_only_dashes or has_clear_unit


def _with_unit(header: str, column: ColumnHeading, unit: str) -> Heading:
    """Return the column's heading with `unit`, or raise if the header states another unit."""
    key = column.heading.key
    # A header such as `tau` has the key's unit by default, but does not state it.
    states_no_unit = not has_unit_suffix(key) and not split_trailing_unit(header).unit
    if column.unit_is_assumed or states_no_unit:
        return Heading(key, unit)
    return Heading(key, agreed_unit(header, column.heading.unit, unit))


def _matches_by_accident(
    table: RawTable, index: int, heading: Heading, keys_with_unit: set[str]
) -> bool:
    """Return whether a column's header matches a key although the column means something else."""
    if heading.key in _KEYS_OFTEN_ABOVE_WORDS and not _is_numeric(table, index):
        return True
    if heading.unit is not None:
        return False
    # The header is a stem without a unit, which is weak evidence.
    is_also_in_another_column = heading.key in keys_with_unit  # Such as `max` beside `max_hz`.
    is_single_letter = len(stem(heading.key)) == 1
    return is_also_in_another_column or is_single_letter or not _is_numeric(table, index)


def _is_numeric(table: RawTable, index: int) -> bool:
    """Return whether at least half of a column's filled entries are numbers or arrays."""
    entries = [row[index] for row in table.rows[:SAMPLE_ROWS]]
    filled = [
        entry for entry in entries if isinstance(entry, str | int | float | list) and entry != ""
    ]
    numeric_count = sum(isinstance(entry, list) or is_numeral(entry) for entry in filled)
    return len(filled) > 0 and 2 * numeric_count >= len(filled)


def _report_unknown_columns(
    table: RawTable, unknown_columns: list[int], headings: list[Heading], notes: list[str]
) -> None:
    """Raise if an unknown column was probably meant to be read, and else name them in `notes`."""
    word = table.column_word
    parameter_keys = {heading.key for heading in headings} - {SKIPPED.key, NAME, TRIAL}
    numeric_headers = [
        table.headers[index] for index in unknown_columns if _is_numeric(table, index)
    ]

    for header in numeric_headers:
        near_miss = find_near_miss(header, tuple(PER_NODE))
        if near_miss and near_miss.key not in parameter_keys:
            raise BadInputError(f"unknown {word} {header!r}; {near_miss.hint}")
    if numeric_headers and not parameter_keys:
        raise BadInputError(
            f"none of its numeric {word}s is known, so every node would be the same default one. "
            f"The {word}s are {join_with_and(map(repr, table.headers), _MAX_LISTED_HEADERS)}. "
            + mapping_advice(numeric_headers)
        )

    if unknown_columns:
        names = join_with_and(repr(table.headers[index]) for index in unknown_columns)
        note = f"ignoring the {plural(word, len(unknown_columns))} {names}."
        if numeric_headers:
            note += " --column, or columns in a spec's node_table, maps one."
        notes.append(note)
    if not parameter_keys:
        notes.append("it gives no parameter, so every node is the default one.")
