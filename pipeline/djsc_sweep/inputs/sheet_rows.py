"""Define a sheet, which is the rows of a worksheet or of a text file, as its reader offers it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .numerals import is_numeral
from .raw_table import Entry

# As a delimiter, this stands for any amount of white space.
SPACE = " "


class Row(NamedTuple):
    """A row of a sheet that has at least one entry."""

    number: int  # As the user sees it in the file, from 1.
    entries: list[Entry]  # A blank entry is "". Those at the end of the row are left out.

    def padded(self, width: int) -> list[Entry]:
        """Return exactly `width` entries, with blank ones added if needed."""
        return (self.entries + [""] * width)[:width]

    def count_numbers(self) -> int:
        """Return how many entries are numbers, or begin with one."""
        return sum(is_numeral(entry) for entry in self.entries)


class MergedRange(NamedTuple):
    """Entries of a worksheet that are shown as one. Only the first of them holds the value."""

    rows: range  # The numbers of its rows.
    columns: range  # The indices of its columns, from 0.
    name: str  # Such as `B1:C1`.


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or a text file under one delimiter."""

    rows: Iterator[Row]  # Can be consumed only once.
    title: str = ""  # Empty for a text file.
    delimiter: str = ""  # Empty for a worksheet.
    # To be shown to the user if this sheet is the one that is read. They are complete only once
    # all rows have been consumed.
    notes: Sequence[str] = ()
    merged: Sequence[MergedRange] = ()


def filled_rows(numbered_rows: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    """Yield the rows that are not empty, from pairs of a row's number and its values."""
    for number, values in numbered_rows:
        entries = [_tidy_entry(value) for value in values]
        while entries and entries[-1] == "":
            entries.pop()
        if entries:
            yield Row(number, entries)


def with_merged_values(
    rows: list[Row], merged: Sequence[MergedRange], is_transposed: bool
) -> list[Row]:
    """Return the rows with the value of each merged range in all the entries that it covers.

    Text that spans several keys is a remark, and so it is repeated only for each node.
    """
    if not merged:
        return rows
    entries_by_number = {row.number: row.entries for row in rows}
    for area in merged:
        first_row = entries_by_number.get(area.rows.start, [])
        if area.columns.start >= len(first_row):
            continue
        value = first_row[area.columns.start]
        numbers = area.rows if is_numeral(value) or not is_transposed else area.rows[:1]
        columns = area.columns if is_numeral(value) or is_transposed else area.columns[:1]
        for entries in filter(None, map(entries_by_number.get, numbers)):
            entries.extend([""] * (columns.stop - len(entries)))
            entries[columns.start : columns.stop] = [value] * len(columns)
    return [Row(number, entries) for number, entries in entries_by_number.items()]


def _tidy_entry(value: object) -> Entry:
    """Return text without the spaces around it, and None as a blank entry."""
    if isinstance(value, str):
        return value.strip()
    return "" if value is None else value
