"""Finds the table in rows of cells: those of a worksheet, or of text under some delimiter."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError, listed
from .headers import NODE_KEYS, read_header
from .numerals import is_numeral
from .raw_table import RawTable, TableOptions
from .units import parse_unit

HEADER_WITHIN_ROWS = 50
SPACE = " "
# Quoted text, or a word with the unit in brackets that may follow it.
_WORD = re.compile(
    r'"([^"]*)"|((?:[^\W\d]|[#%])\S*\s+[(\[](?:1/)?[^\d()\[\]+-][^()\[\]]*[)\]]|\S+)'
)
_SAVED_NUMBER = re.compile(r"\(?[+-]?\d+(\.\d+)?e[+-]\d+\S*|[+-]?\d+\.\d+|inf")

Row = tuple[int, list[Any]]  # Its number in the file, and its cells. An empty cell is "".


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or a text file under one delimiter."""

    title: str
    delimiter: str
    rows: Iterator[Row]
    notes: Sequence[str] = ()  # To be said if this one is read.


def filled_rows(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for number, raw in rows:
        cells = [c.strip() if isinstance(c, str) else "" if c is None else c for c in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(re.sub(r"^\s*([#%])\s+", r"\1", line))]


def _text_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == SPACE:
        yield from enumerate(map(_words, io.StringIO(text)), 1)
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise BadInputError(f"row {reader.line_num}: {error}") from None


def text_sheets(text: str) -> list[Sheet]:
    return [Sheet("", mark, filled_rows(_text_rows(text, mark))) for mark in (*";\t,|", SPACE)]


def _known_headers(cells: list[Any], options: TableOptions) -> float:
    """How many of a row's cells are headers. One that leaves its unit open counts half."""
    weights: dict[str, float] = {}
    for cell in cells:
        if not isinstance(cell, str) or is_numeral(cell):
            continue
        weight = 1.0  # A header that is refused is a header all the same.
        with contextlib.suppress(BadInputError):
            if options.mapping_for(cell) is None:
                heading = read_header(cell, NODE_KEYS)
                weight = 0.0 if not heading else 0.5 if heading.unit is None else 1.0
        weights[cell.casefold()] = weight
    return sum(weights.values())


class _Candidate(NamedTuple):
    merit: tuple[float, int]  # Known headers, and then numbers under unknown ones.
    sheet: Sheet
    header: list[Any]
    below: list[Row]


def _is_units(cells: list[Any]) -> bool:
    return all(parse_unit(str(cell).strip("#()[] -"))[0] is not None for cell in cells)


def _candidate(sheet: Sheet, options: TableOptions) -> _Candidate | None:
    top = list(itertools.islice(sheet.rows, HEADER_WITHIN_ROWS))
    counts = [_known_headers(cells, options) for _, cells in top]
    if sheet.delimiter == SPACE:  # Any sentence splits into words; a header has numbers below.
        for place in range(len(top) - 1):
            if not any(is_numeral(c) for _, cells in top[place + 1 : place + 3] for c in cells):
                counts[place] = 0.0
    if any(counts):
        place = counts.index(max(counts))
        return _Candidate((max(counts), 0), sheet, top[place][1], top[place + 1 :])
    numbers = [sum(map(is_numeral, cells)) for _, cells in top]
    if not any(numbers):
        return None
    first = numbers.index(max(numbers))
    while first > 0 and numbers[first - 1] and len(top[first - 1][1]) >= numbers[first]:
        first -= 1
    if first > 1 and _is_units(top[first - 1][1]):
        first -= 1
    width = len(top[first][1])
    named = first > 0 and len(top[first - 1][1]) >= min(width, 2)
    header = top[first - 1][1] if named else [str(place + 1) for place in range(width)]
    # A cell such as `1,2,3` begins as a number, but under the right delimiter it is three.
    return _Candidate((0.0, max(numbers)), sheet, header, top[first:])


def _split_again(header: list[Any], rows: list[Row]) -> list[Row]:
    """`numpy.savetxt` does not make the header's delimiter that of the numbers."""
    if len(header) == 1 or any(len(cells) != 1 for _, cells in rows):
        return rows
    again = [(number, re.split(r"\s*[,;]\s*|\s+", str(cells[0]))) for number, cells in rows]
    saved = str(header[0]).startswith("#") or all(
        _SAVED_NUMBER.fullmatch(cell) for _, cells in again for cell in cells
    )
    return again if saved and all(len(cells) == len(header) for _, cells in again) else rows


def find_table(sheets: list[Sheet], options: TableOptions, notes: list[str]) -> RawTable:
    """The rows under the one with the most known headers."""
    found = [candidate for sheet in sheets if (candidate := _candidate(sheet, options))]
    if not found:
        raise BadInputError(f"no header row was found; the columns are {', '.join(NODE_KEYS)}")
    _, sheet, header, rows = max(found, key=lambda candidate: candidate.merit)
    if sheet.title and len(found) > 1:
        others = listed(repr(other.sheet.title) for other in found if other.sheet is not sheet)
        notes.append(f"reading the sheet {sheet.title!r} and not {others}; --sheet chooses.")
    notes += sheet.notes
    rows += itertools.islice(sheet.rows, MAX_NODES + HEADER_WITHIN_ROWS)
    rows = _split_again(header, rows) if sheet.delimiter else rows
    for number, cells in rows:
        misaligned = len(cells) > len(header) or (
            sheet.delimiter == SPACE and len(cells) < len(header)
        )
        if misaligned and not str(cells[0]).startswith("#"):
            raise BadInputError(
                f"row {number} has {len(cells)} cells under {len(header)} headers; fill each, and "
                f"put a value that holds a {sheet.delimiter or ','!r} in quotes"
            )
    return RawTable(
        list(map(str, header)),
        [(cells + [""] * len(header))[: len(header)] for _, cells in rows],
        [number for number, _ in rows],
        is_sheet=True,
        delimiter=sheet.delimiter,
    )
