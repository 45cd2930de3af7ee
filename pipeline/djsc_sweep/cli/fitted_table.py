"""Print a table of any width so that it fits the terminal, without losing an entry.

A table that fits is printed as it is. In a wider one, the columns that are empty or the same in all
rows move into notes below it. What is still too wide is printed in parts, one below the other, in
which the rows are numbered. Every part repeats the key columns, which tell the rows apart.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len as display_width
from rich.cells import chop_cells

from .terminal import COLUMN_SEPARATOR, on_one_line, print_table, say, say_wrapped, terminal_width

# The row numbers and the key columns may take this share of the terminal's width.
MAX_KEY_SHARE = 0.6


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


def print_fitted_table(columns: Sequence[TextColumn], key_headings: Sequence[str]) -> None:
    """Print the columns, which all have the same number of entries, within the terminal's width.

    `key_headings` names the columns that may serve as key columns, with the most useful first.
    """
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
        _print_in_parts(varying, key_headings)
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


def _fits(columns: Sequence[TextColumn], share: float = 1.0) -> bool:
    """Return whether the columns fit side by side into this share of the terminal's width."""
    separators = len(COLUMN_SEPARATOR) * (len(columns) - 1)
    return sum(column.width for column in columns) + separators <= share * terminal_width()


def _headings_of(columns: Sequence[TextColumn]) -> str:
    return ", ".join(column.heading for column in columns)


def _print_columns(columns: Sequence[TextColumn]) -> None:
    headings = [column.heading for column in columns]
    rows = zip(*(column.entries for column in columns), strict=True)
    print_table(headings, rows, text_columns=len(columns))


def _print_in_parts(columns: Sequence[TextColumn], key_headings: Sequence[str]) -> None:
    """Print as many columns side by side as fit, and the others in further tables below."""
    if _fits(columns):
        _print_columns(columns)
        return
    row_count = len(columns[0].entries)
    row_numbers = TextColumn("#", [str(number) for number in range(1, row_count + 1)])

    key_positions = _choose_key_positions(columns, key_headings, row_numbers)
    keys = [column for position, column in enumerate(columns) if position in key_positions]
    others = [column for position, column in enumerate(columns) if position not in key_positions]

    # The first part always has the keys, so they are printed even if no column fits beside them.
    parts = [list(keys)] if keys else []
    last_part_has_keys = bool(keys)
    for column in others:
        if not _fits([row_numbers, *keys, column]):
            parts.append([column])
            last_part_has_keys = False
        elif last_part_has_keys and _fits([row_numbers, *parts[-1], column]):
            parts[-1].append(column)
        else:
            parts.append([*keys, column])
            last_part_has_keys = True

    for index, part in enumerate(parts):
        if index > 0:
            say()
        if _fits([row_numbers, *part]):
            _print_columns([row_numbers, *part])
        else:
            _print_wrapped_column(row_numbers, part[0])


def _choose_key_positions(
    columns: Sequence[TextColumn], key_headings: Sequence[str], row_numbers: TextColumn
) -> list[int]:
    """Return the positions of the columns that every part repeats.

    A column is taken if it fits, and if it tells more rows apart than those taken before it.
    """
    headings = [column.heading for column in columns]
    candidates = [headings.index(heading) for heading in key_headings if heading in headings]
    chosen: list[int] = []
    distinct_rows = 1
    for candidate in candidates:
        keys = [columns[position] for position in (*chosen, candidate)]
        rows = set(zip(*(key.entries for key in keys), strict=True))
        if len(rows) > distinct_rows and _fits([row_numbers, *keys], MAX_KEY_SHARE):
            chosen.append(candidate)
            distinct_rows = len(rows)
    return chosen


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
