"""Find the table in a sheet, which is the rows of a worksheet or of a text file.

People put titles, remarks and empty rows above a table. A file also offers several sheets: a
workbook has its worksheets, and a text file gives one sheet for each delimiter that it might use.
The header is the row with the most known headers in any of the sheets. If no header is known, the
table is found by its numbers, so that the user can be shown the headers and can map them.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError, join_with_and
from .headers import NODE_KEYS, read_header
from .numerals import is_numeral
from .raw_table import Entry, RawTable, TableOptions
from .units import parse_unit

# The header must be among this many filled rows at the top of a sheet.
HEADER_WITHIN_ROWS = 50

# As a delimiter, this stands for any amount of white space.
SPACE = " "

# A number as `numpy.savetxt` writes it: with an exponent, with a decimal point, or `inf`.
_SAVETXT_NUMBER = re.compile(r"\(?[+-]?\d+(\.\d+)?e[+-]\d+\S*|[+-]?\d+\.\d+|inf")


class Row(NamedTuple):
    """A row of a sheet that has at least one entry."""

    number: int  # As the user sees it in the file, from 1.
    entries: list[Entry]  # A blank entry is "". Those at the end of the row are left out.


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or a text file under one delimiter."""

    rows: Iterator[Row]  # Can be consumed only once.
    title: str = ""  # Empty for a text file.
    delimiter: str = ""  # Empty for a worksheet.
    notes: Sequence[str] = ()  # To be shown to the user if this sheet is the one that is read.


class _Candidate(NamedTuple):
    """The best guess at the table in one sheet."""

    sheet: Sheet
    header: Sequence[Entry]
    first_rows: list[Row]  # The rows under the header that were already taken from `sheet.rows`.
    header_score: float = 0.0  # How many of the headers are known.
    numbers_in_row: int = 0  # The most numbers in one row. Counted only if no header is known.


def filled_rows(numbered_rows: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    """Yield the rows that are not empty, from pairs of a row's number and its values."""
    for number, values in numbered_rows:
        entries = [_tidy_entry(value) for value in values]
        while entries and entries[-1] == "":
            entries.pop()
        if entries:
            yield Row(number, entries)


def find_table(sheets: list[Sheet], options: TableOptions, notes: list[str]) -> RawTable:
    """Return the table under the best header row in any of `sheets`. A tie goes to the first."""
    guesses = [_find_candidate(sheet, options) for sheet in sheets]
    candidates = [guess for guess in guesses if guess is not None]
    if not candidates:
        raise BadInputError(f"no header row was found; the columns are {', '.join(NODE_KEYS)}")
    best = max(candidates, key=lambda candidate: (candidate.header_score, candidate.numbers_in_row))

    sheet = best.sheet
    if sheet.title and len(candidates) > 1:
        others = join_with_and(repr(other.sheet.title) for other in candidates if other is not best)
        notes.append(f"reading the sheet {sheet.title!r} and not {others}; --sheet chooses.")
    notes.extend(sheet.notes)

    # This many rows are enough to notice that there are too many nodes.
    rows = best.first_rows + list(itertools.islice(sheet.rows, MAX_NODES + HEADER_WITHIN_ROWS))
    width = len(best.header)
    if sheet.delimiter:
        rows = _split_savetxt_rows(best.header, rows)
    _check_row_widths(rows, width, sheet.delimiter)
    return RawTable(
        headers=[str(entry) for entry in best.header],
        rows=[(row.entries + [""] * width)[:width] for row in rows],
        row_numbers=[row.number for row in rows],
        is_sheet=True,
        delimiter=sheet.delimiter,
    )


def _tidy_entry(value: object) -> Entry:
    """Return text without the spaces around it, and None as a blank entry."""
    if isinstance(value, str):
        return value.strip()
    return "" if value is None else value


def _find_candidate(sheet: Sheet, options: TableOptions) -> _Candidate | None:
    """Return the best guess at the table in `sheet`, or None if it has no header and no number."""
    top_rows = list(itertools.islice(sheet.rows, HEADER_WITHIN_ROWS))
    candidate = _candidate_by_headers(sheet, top_rows, options)
    return candidate or _candidate_by_numbers(sheet, top_rows)


def _candidate_by_headers(
    sheet: Sheet, top_rows: list[Row], options: TableOptions
) -> _Candidate | None:
    """Return the table under the row with the most known headers, or None if no row has one."""
    scores = [_header_score(row, options) for row in top_rows]
    if sheet.delimiter == SPACE:
        # Any sentence splits into words, but a header has numbers in the next two rows.
        for index in range(len(top_rows) - 1):
            if not any(_count_numbers(row) for row in top_rows[index + 1 : index + 3]):
                scores[index] = 0.0
    if not any(scores):
        return None
    header_index = scores.index(max(scores))
    return _Candidate(
        sheet=sheet,
        header=top_rows[header_index].entries,
        first_rows=top_rows[header_index + 1 :],
        header_score=scores[header_index],
    )


def _header_score(row: Row, options: TableOptions) -> float:
    """Return how many known headers a row has. A header that is repeated counts once."""
    weights = {
        entry.casefold(): _header_weight(entry, options)
        for entry in row.entries
        if isinstance(entry, str) and not is_numeral(entry)
    }
    return sum(weights.values())


def _header_weight(text: str, options: TableOptions) -> float:
    """Return 1 for a known or mapped header, 0.5 for one that lacks its unit, and else 0."""
    if options.mapping_for(text) is not None:
        return 1.0
    try:
        heading = read_header(text, NODE_KEYS)
    except BadInputError:
        return 1.0  # A header that is refused is still a header.
    if heading is None:
        return 0.0
    return 0.5 if heading.unit is None else 1.0


def _candidate_by_numbers(sheet: Sheet, top_rows: list[Row]) -> _Candidate | None:
    """Return the table around the row with the most numbers, or None if no row has a number."""
    number_counts = [_count_numbers(row) for row in top_rows]
    if not any(number_counts):
        return None

    # Go up from that row for as long as the row above has a number and is wide enough.
    start = number_counts.index(max(number_counts))
    while start > 0:
        is_wide_enough = len(top_rows[start - 1].entries) >= number_counts[start]
        if number_counts[start - 1] == 0 or not is_wide_enough:
            break
        start -= 1
    if start > 1 and _has_only_units(top_rows[start - 1]):
        start -= 1

    # The row above is the header, unless it is a title: one entry above several columns.
    width = len(top_rows[start].entries)
    header: Sequence[Entry]
    if start > 0 and len(top_rows[start - 1].entries) >= min(width, 2):
        header = top_rows[start - 1].entries
    else:
        header = [str(column_number) for column_number in range(1, width + 1)]

    # The count of numbers tells the delimiters apart. Under a wrong one, `1,2,3` is one entry
    # that begins as a number. Under the right one, it is three numbers.
    return _Candidate(
        sheet=sheet, header=header, first_rows=top_rows[start:], numbers_in_row=max(number_counts)
    )


def _count_numbers(row: Row) -> int:
    return sum(is_numeral(entry) for entry in row.entries)


def _has_only_units(row: Row) -> bool:
    """Return whether each entry of a row is a unit, a dash or blank."""
    texts = [str(entry).strip("#()[] -") for entry in row.entries]
    return all(parse_unit(text).base is not None for text in texts)


def _split_savetxt_rows(header: Sequence[Entry], rows: list[Row]) -> list[Row]:
    """Split the rows anew if `numpy.savetxt` wrote them with another delimiter than the header.

    `savetxt` writes its header as it was passed, so `tau,nu` may stand above `1.0 2.0`. Each row
    then arrives here as a single entry. In any other case the rows are returned unchanged.
    """
    if len(header) == 1 or any(len(row.entries) != 1 for row in rows):
        return rows
    split_rows = [
        Row(row.number, list(re.split(r"\s*[,;]\s*|\s+", str(row.entries[0])))) for row in rows
    ]
    is_from_savetxt = str(header[0]).startswith("#") or all(
        _SAVETXT_NUMBER.fullmatch(str(entry)) for row in split_rows for entry in row.entries
    )
    fits_header = all(len(row.entries) == len(header) for row in split_rows)
    return split_rows if is_from_savetxt and fits_header else rows


def _check_row_widths(rows: list[Row], width: int, delimiter: str) -> None:
    """Raise `BadInputError` if the entries of a row cannot be matched to the `width` headers."""
    for row in rows:
        entry_count = len(row.entries)
        is_too_long = entry_count > width
        # Between spaces, nothing shows which entry of a short row is the blank one.
        is_too_short = entry_count < width and delimiter == SPACE
        if not (is_too_long or is_too_short):
            continue
        is_comment = str(row.entries[0]).startswith("#")
        if not is_comment:
            raise BadInputError(
                f"row {row.number} has {entry_count} cells under {width} headers; fill each, and "
                f"put a value that holds a {delimiter or ','!r} in quotes"
            )
