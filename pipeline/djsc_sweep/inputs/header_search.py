"""Find the headers in one sheet, by looking at its first rows.

People put titles, remarks and empty rows above a table. The header is the row with the most known
headers. It may also be two rows, where the upper one names groups of columns, or the first column,
if the table is transposed. If no header is known, the table is found by its numbers, so that the
user can be shown the headers and can map them.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..errors import BadInputError
from .column_keys import is_numbered_header, node_key
from .headers import NODE_KEYS, read_header
from .numerals import is_counting, is_numeral, read_complex
from .raw_table import Entry, TableOptions
from .sheet_rows import SPACE, Row, Sheet
from .units import parse_unit

# The header must be among this many filled rows at the top of a sheet.
HEADER_WITHIN_ROWS = 50


class Candidate(NamedTuple):
    """The best guess at the table in one sheet."""

    sheet: Sheet
    header: Row  # Its number is 0 if the file has none, and the columns are numbered instead.
    first_rows: list[Row]  # The rows under the header that were already taken from `sheet.rows`.
    header_score: float = 0.0  # How many of the headers are known.
    numbers_in_row: int = 0  # The most numbers in one row. Counted only if no header is known.
    is_transposed: bool = False  # If so, `header` is empty and `first_rows` begin at the top.
    note: str = ""  # Says how an unusual header was read.


def find_candidate(sheet: Sheet, options: TableOptions) -> Candidate | None:
    """Return the best guess at the table in `sheet`, or None if it has no header and no number."""
    top_rows = list(itertools.islice(sheet.rows, HEADER_WITHIN_ROWS))
    candidates = [
        *_candidates_by_one_row(sheet, top_rows, options),
        *_candidates_by_two_rows(sheet, top_rows, options),
    ]
    best = max(candidates, key=lambda candidate: candidate.header_score, default=None)
    transposed = _transposed_candidate(sheet, top_rows, options)
    if transposed and _is_transposed(transposed, best, options):
        return transposed
    return best or _candidate_by_numbers(sheet, top_rows, options)


def header_weight(entry: Entry, options: TableOptions) -> float:
    """Return 1 for a known or mapped header, 0.5 for one that lacks its unit, and else 0."""
    if not isinstance(entry, str) or is_numeral(entry):
        return 0.0
    if options.mapping_for(entry) is not None or is_numbered_header(entry, options):
        return 1.0
    try:
        heading = read_header(entry, NODE_KEYS)
    except BadInputError:
        return 1.0  # A header that is refused is still a header.
    if heading is None:
        return 0.0
    return 0.5 if heading.unit is None else 1.0


def _header_score(entries: Sequence[Entry], options: TableOptions) -> float:
    """Return how many known headers there are. A header that is repeated counts once."""
    weights = {str(entry).casefold(): header_weight(entry, options) for entry in entries}
    return sum(weights.values())


def _candidates_by_one_row(
    sheet: Sheet, top_rows: list[Row], options: TableOptions
) -> Iterator[Candidate]:
    """Yield the table under each row that has a known header."""
    widths_of_text_rows = set()
    for index, row in enumerate(top_rows):
        score = _header_score(row.entries, options)
        number_count = row.count_numbers()
        # A row of numbers under a row of text is a node, even if a word in it is also a key.
        is_node = number_count >= score and len(row.entries) in widths_of_text_rows
        if number_count == 0:
            widths_of_text_rows.add(len(row.entries))
        # Any sentence splits into words, but a header has numbers in the next two rows.
        next_rows = top_rows[index + 1 : index + 3]
        is_sentence = (
            sheet.delimiter == SPACE and next_rows and not any(map(Row.count_numbers, next_rows))
        )
        if score and not is_node and not is_sentence:
            yield Candidate(sheet, row, top_rows[index + 1 :], score)


def _candidates_by_two_rows(
    sheet: Sheet, top_rows: list[Row], options: TableOptions
) -> Iterator[Candidate]:
    """Yield the table under each pair of rows that gives known headers when it is joined."""
    if sheet.delimiter == SPACE:  # Nothing shows which columns a group spans.
        return
    for index, (upper, lower) in enumerate(itertools.pairwise(top_rows)):
        if upper.count_numbers() or lower.count_numbers() or lower.number != upper.number + 1:
            continue
        header = Row(lower.number, _joined_headers(upper, lower, options))
        score = _header_score(header.entries, options)
        known = ", ".join(repr(text) for text in header.entries[:8] if header_weight(text, options))
        note = (
            f"rows {upper.number} and {lower.number} are read as one merged header, with {known}."
        )
        if score:
            yield Candidate(sheet, header, top_rows[index + 2 :], score, note=note)


def _joined_headers(upper: Row, lower: Row, options: TableOptions) -> list[Entry]:
    """Return the headers of two rows, such as `comm range (m)` for `range (m)` under `comm`."""
    width = max(len(upper.entries), len(lower.entries))
    headers: list[Entry] = []
    group: Entry = ""
    for above, below in zip(upper.padded(width), lower.padded(width), strict=True):
        group = above or group
        joined = f"{group} {below}"
        if not below:
            headers.append(above)
        elif is_numbered_header(joined, options) or (
            _is_read(joined, options) and not header_weight(group, options)
        ):
            headers.append(joined)
        else:
            headers.append(below)
    return headers


def _is_read(header: str, options: TableOptions) -> bool:
    """Return whether a header gives a key, and is not refused."""
    try:
        return node_key(header, options) is not None
    except BadInputError:
        return False


def _transposed_candidate(
    sheet: Sheet, top_rows: list[Row], options: TableOptions
) -> Candidate | None:
    """Return the table whose headers go down the first column, or None if none is known there."""
    first_column = [row.entries[0] for row in top_rows if len(row.entries) > 1]
    score = _header_score(first_column, options)
    if not score:
        return None
    note = "the table is transposed, so each column is read as a node, and each row as a key."
    return Candidate(sheet, Row(0, []), top_rows, score, is_transposed=True, note=note)


def _is_transposed(transposed: Candidate, usual: Candidate | None, options: TableOptions) -> bool:
    """Return whether the headers in the first column are more convincing than those in a row."""
    known_rows = [row for row in transposed.first_rows if header_weight(row.entries[0], options)]
    # Under a header in a row, the first column has numbers or names. A key has values beside it.
    has_values_beside = any(row.count_numbers() for row in known_rows)
    if not has_values_beside:
        return False
    if usual is None:
        return len(known_rows) * 2 >= sum(map(bool, map(Row.count_numbers, transposed.first_rows)))
    has_other_headers = _header_score(usual.header.entries[1:], options) > 0
    if has_other_headers or any(is_numeral(row.entries[0]) for row in usual.first_rows):
        return False
    if transposed.header_score == usual.header_score:
        return usual.header.count_numbers() == len(usual.header.entries) - 1 > 0
    return transposed.header_score > usual.header_score


def _candidate_by_numbers(
    sheet: Sheet, top_rows: list[Row], options: TableOptions
) -> Candidate | None:
    """Return the table around the row with the most numbers, or None if no row has a number."""
    number_counts = [row.count_numbers() for row in top_rows]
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
    above = top_rows[start - 1] if start > 0 else Row(0, [])
    is_remark = bool(above.entries) and _is_comment(above) and len(above.entries) != width
    note = ""
    has_header_above = len(above.entries) >= min(width, 2) and not is_remark
    if _is_numbering(top_rows[start:], has_header_above, options):
        header = top_rows[start]
        note = f"row {header.number} is read as the numbers of the columns, and not as values."
        start += 1
    elif has_header_above:
        header = above
    else:
        header = Row(0, [str(column_number) for column_number in range(1, width + 1)])

    # The count of numbers tells the delimiters apart. Under a wrong one, `1,2,3` is one entry
    # that begins as a number. Under the right one, it is three numbers.
    most_numbers = max(map(_weight_of_numbers, top_rows))
    return Candidate(sheet, header, top_rows[start:], numbers_in_row=most_numbers, note=note)


def _is_comment(row: Row) -> bool:
    """Return whether a row begins with the comment mark of NumPy or of MATLAB."""
    return str(row.entries[0]).startswith(("#", "%"))


def _is_numbering(rows: list[Row], has_header_above: bool, options: TableOptions) -> bool:
    """Return whether the first of `rows` numbers the columns, as pandas does above a matrix.

    The numbers 1, 2, 3 may well be values. They need an index, or other kinds of numbers below.
    """
    corner = rows[0].entries[0]
    has_index = not is_numeral(corner)
    texts = [str(entry) for entry in rows[0].entries[has_index:]]
    if not all(map(str.isdecimal, texts)) or not is_counting(texts):
        return False
    if texts[0] == "0" and (corner == "" or not has_index):
        return not options.maps_by_number
    if has_header_above or len(rows) < 2:
        return False
    if options.maps_by_number and (has_index or len(texts) < 3):
        return False
    below = (str(entry).lstrip("+-") for row in rows[1:] for entry in row.entries[has_index:])
    has_other_numbers = any(is_numeral(text) and not text.isdecimal() for text in below)
    is_corner = has_index and (corner == "" or is_numeral(rows[1].entries[0]))
    return is_corner or has_other_numbers


def _weight_of_numbers(row: Row) -> int:
    """Return how well the entries of a row read as numbers, to tell the delimiters apart.

    A complex number counts twice, as a space may split it. An entry such as `5;20` does not count.
    """
    texts = [str(entry) for entry in row.entries if is_numeral(entry)]
    whole_texts = [text for text in texts if not any(mark in text for mark in ";|\t")]
    return len(whole_texts) + sum(read_complex(text, ".") is not None for text in whole_texts)


def _has_only_units(row: Row) -> bool:
    """Return whether each entry of a row is a unit, a dash or blank."""
    texts = [str(entry).strip("#()[] -") for entry in row.entries]
    return all(parse_unit(text).base is not None for text in texts)
