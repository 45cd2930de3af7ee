"""Print a table of any width so that it fits the terminal, without losing an entry.

A table that fits is printed as it is. In a wider one, the columns that are empty or the same in all
rows move into notes below it. What is still too wide is printed in parts, one below the other, in
which the rows are numbered.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len as display_width
from rich.cells import chop_cells

from .terminal import COLUMN_SEPARATOR, on_one_line, print_table, say, say_wrapped, terminal_width


class TextColumn(NamedTuple):
    """Hold one column of a table as text."""

    heading: str
    entries: list[str]
    # Whether all rows have the same value. Equal texts do not prove that, because they are rounded.
    is_constant: bool = False

    @property
    def lines(self) -> list[str]:
        """Return the heading and the entries as they are printed."""
        return [on_one_line(text) for text in (self.heading, *self.entries)]

    @property
    def width(self) -> int:
        """Return how many places the column takes on the terminal."""
        return max(map(display_width, self.lines))


def print_fitted_table(columns: Sequence[TextColumn]) -> None:
    """Print the columns, which all have the same number of entries, within the terminal's width."""
    if _fits(columns):
        _print_columns(columns)
        return
    row_count = len(columns[0].entries)
    if row_count == 0:
        say_wrapped(f"There are no rows. The columns are {_headings_of(columns)}.")
        return

    varying = [column for column in columns if not column.is_constant]
    constant = [column for column in columns if column.is_constant and column.entries[0]]
    empty = [column for column in columns if column.is_constant and not column.entries[0]]
    if varying:
        _print_in_parts(varying)
        say()
    if constant:
        if row_count > 1:
            say(f"The same in all {row_count:,} rows shown:")
        _print_as_assignments(constant)
        say()
    if empty:
        say_wrapped(f"Empty in every row shown: {_headings_of(empty)}.")
        say()
    say_wrapped("The table was rearranged to fit. SELECT fewer columns, or use --format csv.")


def _fits(columns: Sequence[TextColumn]) -> bool:
    separators = len(COLUMN_SEPARATOR) * (len(columns) - 1)
    return sum(column.width for column in columns) + separators <= terminal_width()


def _headings_of(columns: Sequence[TextColumn]) -> str:
    return ", ".join(column.heading for column in columns)


def _print_columns(columns: Sequence[TextColumn]) -> None:
    headings = [column.heading for column in columns]
    rows = zip(*(column.entries for column in columns), strict=True)
    print_table(headings, rows, text_columns=len(columns))


def _print_in_parts(columns: Sequence[TextColumn]) -> None:
    """Print as many columns side by side as fit, and the others in further tables below."""
    if _fits(columns):
        _print_columns(columns)
        return
    row_count = len(columns[0].entries)
    row_numbers = TextColumn("#", [str(number) for number in range(1, row_count + 1)])

    parts = [[columns[0]]]
    for column in columns[1:]:
        if _fits([row_numbers, *parts[-1], column]):
            parts[-1].append(column)
        else:
            parts.append([column])

    for index, part in enumerate(parts):
        if index > 0:
            say()
        if _fits([row_numbers, *part]):
            _print_columns([row_numbers, *part])
        else:
            _print_wrapped_column(row_numbers, part[0])


def _print_wrapped_column(row_numbers: TextColumn, column: TextColumn) -> None:
    """Print a column that is too wide even alone. Each entry goes on in the lines below it."""
    width = terminal_width() - row_numbers.width - len(COLUMN_SEPARATOR)
    lines: list[Sequence[str]] = []
    for number, text in zip(row_numbers.lines, column.lines, strict=True):
        lines.extend(itertools.zip_longest([number], chop_cells(text, width), fillvalue=""))
    print_table(lines[0], lines[1:], text_columns=2)


def _print_as_assignments(columns: Sequence[TextColumn]) -> None:
    """Print "heading = value" for each constant column, with as many on a line as fit."""
    width = terminal_width()
    lines: list[str] = []
    for column in columns:
        assignment = on_one_line(f"{column.heading} = {column.entries[0]}")
        if lines and display_width(f"{lines[-1]};  {assignment}") <= width:
            lines[-1] += f";  {assignment}"
        else:
            lines.extend(chop_cells(assignment, width))
    say("\n".join(lines))
