"""Decide which columns of a table are read, as which keys and in which units.

`headers.py` reads one header at a time. This module looks at the table as a whole: at the user's
mappings, at a row of units under the headers, and at what the columns contain. An unknown column is
skipped with a note, unless it was probably meant to be read. Then it is an error. A column whose
header is a key is never skipped, unless the user says so.
"""

from djsc_kernel.backend import CHOICES, PER_NODE, SHARED

from ..errors import BadInputError, join_with_and, plural, prefix_input_errors
from .header_hints import find_near_miss, mapping_advice, mapping_hint
from .header_parts import looks_like_unit, split_header
from .headers import (
    NAME,
    NODE_KEYS,
    SERVICE,
    SKIPPED,
    TRIAL,
    ColumnHeading,
    Heading,
    agreed_unit,
    is_abbreviation,
    read_header,
    read_key_and_unit,
    read_unit,
    stem,
    tidy_header,
)
from .mapped_headers import mapped_heading
from .numerals import has_unit, is_numeral
from .raw_table import Entry, RawTable, ShownNumber, TableOptions, is_same_header
from .stored_units import attached_unit, unmapped_heading, with_unit_attached
from .trial_columns import check_for_merged_trials

# The number of rows, from the top, that decide whether a column is numeric.
SAMPLE_ROWS = 200

# The most headers that an error message lists.
_MAX_LISTED_HEADERS = 40

# The keys that have one value for the whole system.
_SYSTEM_KEYS = (*SHARED, *CHOICES)

_DASHES = ("-", "–")


def read_headings(table: RawTable, options: TableOptions, notes: list[str]) -> list[Heading]:
    """Return a heading for each column of `table`, which is `SKIPPED` if the column is not read.

    This changes `table`: a row of units is removed, and a column without a header gets its number
    as a header. The unknown columns are named in `notes`.
    """
    _number_columns_without_header(table)
    _check_mapped_headers_exist(table, options)
    column_headings = [
        _column_heading(table, index, options, notes) for index in range(len(table.headers))
    ]
    row_count = len(table.rows)
    headings = _apply_units_row(table, column_headings)
    has_units_row = len(table.rows) < row_count

    unknown_columns = []
    keys_with_unit = {heading.key for heading in headings if heading.unit is not None}
    for index, header in enumerate(table.headers):
        if headings[index].key == SERVICE:
            headings[index] = Heading(SERVICE)  # Without a unit, even a number is read as a name.
            continue
        if options.mapping_for(header) is not None:
            if column_headings[index].unit_is_assumed and not has_units_row:
                _note_assumed_unit(table, index, headings[index], notes)
            continue
        if not header:
            continue
        _check_not_system_key(table, index, headings[index])
        if _matches_by_accident(table, index, headings[index], keys_with_unit):
            headings[index] = SKIPPED
        if headings[index] == SKIPPED:
            unknown_columns.append(index)
        elif headings[index].key == "radar_snr_db":
            notes.append(
                f"{header!r} is read as radar_snr_db, which is the estimation gain ν·B. If it is "
                "the SNR that the radar equation gives, name it echo_snr_db."
            )

    check_for_merged_trials(table, headings, unknown_columns, notes)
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


def _column_heading(
    table: RawTable, index: int, options: TableOptions, notes: list[str]
) -> ColumnHeading:
    """Return what a header means by the user's mapping, or by itself if it is not mapped."""
    header = table.headers[index]
    target = options.mapping_for(header)
    # Only at the start of a line of text is `%` the mark of a comment.
    is_start_of_line = index == 0 and table.delimiter != ""
    if header.startswith("%") and header != "%" and not is_start_of_line:
        header = with_unit_attached(f"{tidy_header(header)} (%)", attached_unit(header))
    if target is not None:
        return mapped_heading(header, target, NODE_KEYS, notes)

    return unmapped_heading(header, read_key_and_unit(header, NODE_KEYS) or SKIPPED)


def _apply_units_row(table: RawTable, column_headings: list[ColumnHeading]) -> list[Heading]:
    """Return the headings with the units from the first row, and remove that row from `table`.

    If the first row is not a row of units, the headings and the table stay as they are.
    """
    headings = [column.heading for column in column_headings]
    if not table.is_sheet or not table.rows:
        return headings
    texts = [
        _unit_text(entry, column)
        for entry, column in zip(table.rows[0], column_headings, strict=True)
    ]
    units = {
        index: read_unit(texts[index], heading.key)
        for index, heading in enumerate(headings)
        if heading.holds_numbers and heading.key != SERVICE and texts[index]
    }
    if not _is_units_row(texts, units):
        return headings

    with prefix_input_errors(f"row {table.row_numbers[0]}"):
        for index, unit in units.items():
            key = headings[index].key
            if unit is None:
                raise BadInputError(f"{texts[index]!r} is no unit of {stem(key)}")
            if not column_headings[index].unit_is_assumed:
                headings[index] = Heading(
                    key, agreed_unit(table.headers[index], headings[index].unit, unit)
                )
            else:
                headings[index] = Heading(key, unit)
    table.remove_rows({0})
    return headings


def _unit_text(entry: Entry, column: ColumnHeading) -> str:
    """Return an entry of a row of units as text, which is empty if it states nothing.

    A dash usually states nothing. Where dB are only assumed, however, it may mean a plain ratio.
    """
    may_mean_ratio = column.unit_is_assumed and column.heading.unit == "dB"
    return "" if entry in _DASHES and not may_mean_ratio else tidy_header(entry)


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
    has_clear_unit = any(
        texts[index] != "1" and (unit is not None or looks_like_unit(texts[index].strip("()[]")))
        for index, unit in units.items()
    )
    return has_only_dashes or has_clear_unit


def _note_assumed_unit(table: RawTable, index: int, heading: Heading, notes: list[str]) -> None:
    """Say in which unit a mapped column is read, if a word of its header may be an unknown unit."""
    header = table.headers[index]
    has_several_words = " " in split_header(header).words
    if heading.unit and has_several_words and not _entries_have_units(table, index):
        notes.append(f"no unit is recognised in {header!r}, so it is read in {heading.unit}.")


def _entries_have_units(table: RawTable, index: int) -> bool:
    """Return whether some entries of a column state their own unit."""
    entries = (row[index] for row in table.rows[:SAMPLE_ROWS])
    return any(has_unit(entry) or isinstance(entry, ShownNumber) for entry in entries)


def _check_not_system_key(table: RawTable, index: int, heading: Heading) -> None:
    """Raise `BadInputError` if a column that is not read as numbers has a key of the system."""
    if heading != SKIPPED and _is_numeric(table, index):
        return
    header = table.headers[index]
    system_heading = read_header(header, _SYSTEM_KEYS)
    if system_heading is None or system_heading.unit is None:
        return
    # `blocks` is an ordinary word. It may be an allocation, or any variable of a workspace.
    is_constant_column = table.is_sheet and len(set(map(str, table.column(index)))) == 1
    if system_heading.key == "blocks" and not is_constant_column:
        return
    raise BadInputError(
        f"{system_heading.key} has one value for the whole system, so it cannot be a "
        f"{table.column_word} of the nodes. State it with a flag or under [system], and "
        f'skip it here with --column "{header}=", or with columns in a spec\'s node_table'
    )


def _matches_by_accident(
    table: RawTable, index: int, heading: Heading, keys_with_unit: set[str]
) -> bool:
    """Return whether a column's header matches a stem although the column means something else.

    A header that is a whole key, or that has a unit, never matches by accident.
    """
    if heading == SKIPPED or heading.unit is not None:
        return False
    if heading.key in keys_with_unit:  # Such as `max` beside `max_hz`.
        return True
    header = table.headers[index]
    if is_abbreviation(header):
        return not _entries_have_units(table, index)
    is_ordinary_word = "_" not in stem(heading.key)  # Such as `carrier`, above names of companies.
    return is_ordinary_word and not _is_numeric(table, index)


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
    parameter_keys = {heading.key for heading in headings} - {SKIPPED.key, NAME, SERVICE, TRIAL}
    numeric_headers = [
        table.headers[index] for index in unknown_columns if _is_numeric(table, index)
    ]

    for header in numeric_headers:
        near_miss = find_near_miss(header, tuple(PER_NODE))
        if near_miss and near_miss.key not in parameter_keys:
            raise BadInputError(
                f"unknown {word} {header!r}; {near_miss.hint}\n"
                f"  Rename it, or map it with --column, or with columns in a spec's node_table. "
                "Map it to nothing to skip it."
            )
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
            note += " To use one, map it with --column, or with columns in a spec's node_table."
            note += mapping_hint(numeric_headers, parameter_keys)
        notes.append(note)
    if not parameter_keys and Heading(SERVICE) not in headings:
        notes.append("it gives no parameter, so every node is the default one.")
