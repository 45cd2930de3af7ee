"""Turn the entries of a raw table into the nodes' names and the values of their parameters.

`values.py` reads one entry. This module adds what depends on the whole table: the decimal mark,
the defaults for keys that only some nodes have, and messages that list every row with a gap.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from djsc_kernel.backend import PARAMETERS, PER_NODE

from ..errors import BadInputError, join_with_and, plural, prefix_input_errors
from ..number_text import with_unit
from .headers import NAME, SCALAR_KEYS, SERVICE, SKIPPED, TRIAL, Heading, read_header
from .mapped_headers import mapped_heading
from .names import name_text, service_code
from .numerals import is_numeral, proven_decimal_marks
from .raw_table import Entry, Gap, RawTable, TableOptions, entry_array
from .signed_channels import heading_for_signs
from .stored_units import unmapped_heading
from .values import LIMITS, MAY_BE_BLANK, ParameterValue, is_missing_limit, parameter_value

# The most row numbers that one message lists.
_MAX_LISTED_ROWS = 100

# For `str.translate`: makes all digits alike.
_DIGITS_AS_ONES = str.maketrans("0123456789", "1" * 10)

_BLANK_MESSAGE = "the cell is empty; fill it, or remove the whole column"
_UNCALCULATED_MESSAGE = (
    "the cell is a formula with no cached value. Open the workbook in a spreadsheet "
    "program and save it, so that its formulas are calculated"
)


@dataclass
class NodeValues:
    """What the entries of a table say about the nodes. It is valid only if there are no errors."""

    names: list[str]  # Empty text for a node without a name.
    # For each key, a value for each row. It is NaN where the entry could not be read.
    columns: dict[str, list[ParameterValue]] = field(default_factory=dict)
    default_caps: list[int] = field(default_factory=list)  # The rows that got the default cap.
    errors: list[str] = field(default_factory=list)


class _KeyColumn(NamedTuple):
    """The entry that each row has for one key, and the heading under which it was written."""

    entries: list[Entry]
    headings: list[Heading]


def remove_comment_rows(table: RawTable, headings: list[Heading], notes: list[str]) -> None:
    """Remove the rows of a text file that are comments, and name them in `notes`.

    A comment begins with `#`, but so can a node's name, such as `#1`. Such a row is therefore a
    comment only if the `#` is in a column of numbers, or if the row has no number that is read.
    """
    if not table.delimiter:
        return
    number_columns = _number_columns(headings)
    comment_rows = []
    for row_index, row in enumerate(table.rows):
        if not str(row[0]).startswith("#"):
            continue
        if 0 in number_columns or not any(is_numeral(row[index]) for index in number_columns):
            comment_rows.append(row_index)
    if comment_rows:
        numbers = join_with_and(table.row_numbers[row_index] for row_index in comment_rows)
        notes.append(f"skipping the comment in {plural('row', len(comment_rows))} {numbers}.")
        table.remove_rows(set(comment_rows))


def read_node_values(table: RawTable, headings: list[Heading], notes: list[str]) -> NodeValues:
    """Read every entry of the columns that have a key.

    A bad entry raises nothing here. It is recorded in the result's `errors`, so that the user
    learns of all the gaps at once.
    """
    key_columns = _columns_by_key(table, headings)
    if NAME in key_columns:
        names = [name_text(entry) for entry in key_columns.pop(NAME).entries]
    else:
        names = [""] * len(table.rows)

    number_columns = [table.column(index) for index in _number_columns(headings)]
    reader = _ColumnReader(table, decimal_mark_of(table, number_columns), names, notes)
    if SERVICE in key_columns:
        read_service = service_code if TRIAL in key_columns else name_text
        entries = key_columns.pop(SERVICE).entries
        reader.result.columns[SERVICE] = [read_service(entry) for entry in entries]
    for key, column in key_columns.items():
        reader.read_column(key, column)
    return reader.result


def read_scalars(table: RawTable, options: TableOptions) -> dict[str, ParameterValue]:
    """Return, by key, the values that the file states once for the whole system or all nodes."""
    all_keys = (*SCALAR_KEYS, *PER_NODE)
    number_keys = tuple(key for key in all_keys if key in PARAMETERS)
    scalars: dict[str, ParameterValue] = {}
    for header, entry in table.scalars.items():
        # With a number, `path_loss` is a loss. With a word, it names a scenario.
        keys = number_keys if is_numeral(entry) and read_header(header, number_keys) else all_keys
        target = options.mapping_for(header)
        if target is None:
            heading = unmapped_heading(header, read_header(header, keys) or SKIPPED).heading
        else:
            heading = mapped_heading(header, target, all_keys).heading
        if heading == SKIPPED:
            continue
        if heading.key in scalars:
            raise BadInputError(f"key {heading.key!r} appears twice")
        with prefix_input_errors(header):
            scalars[heading.key] = parameter_value(entry, heading)
    return scalars


def decimal_mark_of(table: RawTable, columns: Sequence[Iterable[Entry]]) -> str | None:
    """Return the decimal mark of a table's columns of numbers, or None if that is in doubt."""
    if not table.is_sheet:
        return "."
    # Apart from a leading zero, only the places of the digits matter. So few texts are examined.
    patterns = {
        entry[:2] + entry[2:].translate(_DIGITS_AS_ONES)
        for column in columns
        for entry in column
        if isinstance(entry, str)
    }
    marks = proven_decimal_marks(patterns)
    if marks:
        return marks.pop() if len(marks) == 1 else None
    # No entry proves a mark. Semicolons are the usual delimiter where the mark is a comma.
    has_several_columns = len(table.headers) > 1 or len(columns) > 1
    return None if table.delimiter == ";" and has_several_columns else "."


def _number_columns(headings: list[Heading]) -> list[int]:
    """Return the indices of the columns whose entries are written as numbers."""
    return [
        index
        for index, heading in enumerate(headings)
        if heading.holds_numbers and heading.key != SERVICE
    ]


def _columns_by_key(table: RawTable, headings: list[Heading]) -> dict[str, _KeyColumn]:
    """Merge the columns that have the same key, or raise if some node has a key twice.

    In JSON each node may spell a key in its own way, such as `max_hz` and `max_mhz`.
    """
    row_count = len(table.rows)
    key_columns: dict[str, _KeyColumn] = {}
    for index, heading in enumerate(headings):
        if not heading.key:
            continue
        if heading.key not in key_columns:
            key_columns[heading.key] = _KeyColumn([Gap.ABSENT] * row_count, [heading] * row_count)
        merged = key_columns[heading.key]
        for row, entry in enumerate(table.column(index)):
            if entry is Gap.ABSENT:
                continue
            if merged.entries[row] is not Gap.ABSENT:
                raise BadInputError(f"{table.column_word} {heading.key!r} appears twice")
            merged.entries[row] = entry
            merged.headings[row] = heading
    return key_columns


def _advice_on_words(entry: Entry) -> str:
    """Return what to add to the error about an entry, if its column may hold only remarks."""
    if isinstance(entry, str) and not is_numeral(entry):
        return ". If the column is not meant to be read, map it to nothing"
    return ""


class _ColumnReader:
    """Read the columns of one table, and collect their values and errors in `result`."""

    def __init__(
        self, table: RawTable, decimal_mark: str | None, names: list[str], notes: list[str]
    ) -> None:
        self._table = table
        self._decimal_mark = decimal_mark
        self._notes = notes
        self.result = NodeValues(names)

    def read_column(self, key: str, column: _KeyColumn) -> None:
        """Add the values of `key` to the result. Report all gaps, and the first bad value."""
        values: list[ParameterValue] = [math.nan] * len(column.entries)
        blank_rows = []
        uncalculated_rows = []
        absent_rows = []
        has_bad_value = False
        headings = self._headings_for_signs(column)
        for row, written in enumerate(column.entries):
            entry = "" if is_missing_limit(written, key) else written
            if entry is Gap.ABSENT:
                absent_rows.append(row)
            elif entry is Gap.UNCALCULATED:
                uncalculated_rows.append(row)
            elif entry == "" and key not in MAY_BE_BLANK:
                blank_rows.append(row)
            else:
                try:
                    values[row] = parameter_value(entry, headings[row], self._decimal_mark)
                except BadInputError as error:
                    if not has_bad_value:
                        self._add_error([row], key, str(error) + _advice_on_words(entry))
                    has_bad_value = True
        self.result.columns[key] = values

        if blank_rows:
            self._add_error(blank_rows, key, _BLANK_MESSAGE)
        if uncalculated_rows:
            self._add_error(uncalculated_rows, key, _UNCALCULATED_MESSAGE)
        if absent_rows:
            self._fill_with_default(absent_rows, key)

    def _headings_for_signs(self, column: _KeyColumn) -> list[Heading]:
        """Return the heading of each row, once the signs of a channel have been considered."""
        entries = entry_array(column.entries)
        decided = {}
        for heading in dict.fromkeys(column.headings):
            rows = [row for row, other in enumerate(column.headings) if other == heading]
            decided[heading] = heading_for_signs(heading, entries[rows], self._notes)
        return [decided[heading] for heading in column.headings]

    def _fill_with_default(self, rows: list[int], key: str) -> None:
        """Give `key` its default in the rows that lack it, or add an error if it has no default."""
        if key in LIMITS:
            for row in rows:
                self.result.columns[key][row] = math.inf
            self._notes.append(f"{key} is absent from {self._describe(rows)}, so none holds there.")
            return
        parameter = PARAMETERS.get(key)
        if parameter is None or parameter.default is None:
            self.result.errors.append(f"{self._describe(rows)}: {key} is missing")
            return
        for row in rows:
            self.result.columns[key][row] = parameter.default
        if key == "max_hz":
            self.result.default_caps = rows
        default = with_unit(parameter.default, parameter.unit)
        self._notes.append(f"{key} is absent from {self._describe(rows)}, and is {default} there.")

    def _add_error(self, rows: list[int], key: str, problem: str) -> None:
        location = f"{self._describe(rows)}, {self._table.column_word} {key}"
        self.result.errors.append(f"{location}: {problem}")

    def _describe(self, rows: list[int]) -> str:
        """Return words such as "rows 2 and 4" for these indices into the table's rows."""
        numbers = join_with_and((self._table.row_numbers[row] for row in rows), _MAX_LISTED_ROWS)
        return f"{plural(self._table.row_word, len(rows))} {numbers}"
