"""Find the table in a file that has sheets, and take all of its rows.

A file offers several sheets: a workbook has its worksheets, and a text file gives one sheet for
each delimiter that it might use. `header_search.py` guesses at the table in each. The sheet with
the most known headers is read to its end, or else refused. It is never cut short.
"""

import itertools
import re
from collections.abc import Sequence

from ..errors import BadInputError, join_with_and, plural
from .column_keys import row_limit
from .header_search import Candidate, find_candidate, header_weight
from .headers import NODE_KEYS
from .raw_table import MAX_ROWS, Entry, RawTable, TableOptions, check_row_count
from .sheet_rows import SPACE, Row, Sheet, with_merged_values

# A number as `numpy.savetxt` writes it: with an exponent, with a decimal point, or `inf`.
_SAVETXT_NUMBER = re.compile(r"\(?[+-]?\d+(\.\d+)?e[+-]\d+\S*|[+-]?\d+\.\d+|inf")

# How many rows beyond the limit are taken before a table is refused. Some may prove to be no nodes.
_SPARE_ROWS = 50


def find_table(sheets: list[Sheet], options: TableOptions, notes: list[str]) -> RawTable:
    """Return the table under the best header in any of `sheets`. A tie goes to the first."""
    guesses = [find_candidate(sheet, options) for sheet in sheets]
    candidates = [guess for guess in guesses if guess is not None]
    if not candidates:
        raise BadInputError(f"no header row was found; the columns are {', '.join(NODE_KEYS)}")
    best = max(candidates, key=lambda candidate: (candidate.header_score, candidate.numbers_in_row))

    sheet = best.sheet
    if sheet.title and len(candidates) > 1:
        others = join_with_and(repr(other.sheet.title) for other in candidates if other is not best)
        notes.append(f"reading the sheet {sheet.title!r} and not {others}; --sheet chooses.")
    if best.note:
        notes.append(best.note)

    rows = _take_rows(best, options, notes)
    notes.extend(sheet.notes)
    rows = with_merged_values(rows, sheet.merged, best.is_transposed)
    if best.is_transposed:
        return _transposed_table(rows, sheet.delimiter, options)

    _check_merged_headers(best, options, notes)
    width = len(best.header.entries)
    if sheet.delimiter:
        rows = _split_savetxt_rows(best.header.entries, rows)
    _check_row_widths(rows, width, sheet.delimiter)
    return RawTable(
        headers=[str(entry) for entry in best.header.entries],
        rows=[row.padded(width) for row in rows],
        row_numbers=[row.number for row in rows],
        is_sheet=True,
        delimiter=sheet.delimiter,
    )


def _take_rows(candidate: Candidate, options: TableOptions, notes: list[str]) -> list[Row]:
    """Return all rows under the header, or raise `BadInputError` as soon as they are too many.

    A file that was written trial by trial may repeat its header. Those rows are left out.
    """
    header = candidate.header
    headers = [str(entry) for entry in header.entries]
    may_be_matrix = all(text.isdecimal() for text in headers[1:]) and len(headers) > 1
    limit = MAX_ROWS if may_be_matrix else row_limit(headers, options)
    can_repeat = header.number > 0

    rows = []
    repeats = []
    comment_count = 0
    for row in itertools.chain(candidate.first_rows, candidate.sheet.rows):
        if can_repeat and row.entries == header.entries:
            repeats.append(row.number)
        else:
            rows.append(row)
            comment_count += str(row.entries[0]).startswith("#")
        if len(rows) - comment_count > limit + _SPARE_ROWS:
            check_row_count(len(rows), limit)
        if len(repeats) + comment_count > MAX_ROWS:
            check_row_count(len(repeats) + comment_count, MAX_ROWS)
    if repeats:
        numbers = join_with_and(repeats, max_items=3)
        notes.append(f"skipping the repeated header in {plural('row', len(repeats))} {numbers}.")
    return rows


def _transposed_table(rows: list[Row], delimiter: str, options: TableOptions) -> RawTable:
    """Return the table that has a column of the sheet for each node."""
    # A title or a remark has only one entry.
    rows = [row for row in rows if len(row.entries) > 1 or header_weight(row.entries[0], options)]
    key_rows = [row for row in rows if header_weight(row.entries[0], options)]
    width = max(len(row.entries) for row in key_rows)
    if delimiter == SPACE:
        _check_row_widths(key_rows, width, delimiter)
    headers, *nodes = zip(*(row.padded(width) for row in rows), strict=True)
    numbered = [(number, node) for number, node in enumerate(nodes, start=2) if set(node) != {""}]
    return RawTable(
        headers=[str(header) for header in headers],
        rows=[list(node) for _, node in numbered],
        row_numbers=[number for number, _ in numbered],
        is_sheet=True,
        delimiter=delimiter,
        is_transposed=True,
    )


def _check_merged_headers(candidate: Candidate, options: TableOptions, notes: list[str]) -> None:
    """Refuse a key that is merged across columns. If no key is known, name any merged header."""
    header = candidate.header
    wide_ranges = [area for area in candidate.sheet.merged if len(area.columns) > 1]
    for area in wide_ranges:
        text = header.padded(area.columns.stop)[area.columns.start]
        if area.rows.start == header.number and header_weight(text, options):
            raise BadInputError(
                f"the header {text!r} is merged across {area.name}; give each column a header of "
                "its own"
            )
    near_header = [
        area.name for area in wide_ranges if header.number - 1 <= area.rows[-1] <= header.number
    ]
    spans_part = any(len(area.columns) < len(header.entries) for area in wide_ranges)
    if near_header and spans_part and not candidate.note:
        notes.append(
            f"the merged header in {join_with_and(near_header)} is not understood, so only row "
            f"{header.number} is read as the header."
        )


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
