"""A table with a row per node."""

import difflib
import itertools
import logging
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from djsc_kernel.instance import MAX_NODES

from ..errors import BadInputError, located
from .numerals import decimal_marks
from .parameters import BESIDE_DIRECT, DIRECT, PER_NODE, check_node_value
from .sheets import Row, Sheet, read_sheets
from .units import quantity

NUMERIC = {**DIRECT, **PER_NODE}
HEADERS = ("name", *NUMERIC)
HEADER_WITHIN_ROWS = 50
_UNIT_ENDING = re.compile(r"_([kmg]?hz|k?m|m2|[mk]?w|db[imw]?|dbsm|k)$")
_TOTAL = re.compile(r"(grand_|sub_?)?(totals?|totale|totaal|sum|summe|suma|gesamt|итого|合计|合計)")

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class NodeTable:
    names: list[str]
    columns: dict[str, list[float]]

    def __post_init__(self) -> None:
        if not self.names:
            raise BadInputError("there are no nodes")
        if len(self.names) > MAX_NODES:
            raise BadInputError(f"there are more nodes than the limit of {MAX_NODES:,}")
        if self.columns.keys() & DIRECT:
            for missing in DIRECT.keys() - self.columns:
                raise BadInputError(f"tau and nu go together, and {missing} is missing")
            for unused in sorted(self.columns.keys() - {*DIRECT, *BESIDE_DIRECT}):
                raise BadInputError(f"{unused} would have no effect beside tau and nu; remove one")


def _plain(header: Any) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(header)).casefold()).strip("_")


def _near_miss(word: str, known: Iterable[str]) -> str | None:
    stem = _UNIT_ENDING.sub("", {"τ": "tau", "ν": "nu"}.get(word, word))
    stems = {_UNIT_ENDING.sub("", name): name for name in known}
    for other, name in stems.items():
        if sorted(stem) == sorted(other) or stem in (name, f"{other}_bandwidth", f"{other}_bw"):
            return name
    spellings = {**stems, **{name: name for name in stems.values()}}
    near = difflib.get_close_matches(word, spellings, n=1, cutoff=0.8)
    return spellings[near[0]] if near else None


def match_keys(written: Iterable[Any], known: Iterable[str], what: str, source: str) -> list[str]:
    """The known name of each header or key, or "" for one that is ignored with a warning."""
    known, matched, ignored = tuple(known), [], []
    for key in written:
        word = _plain(key)
        if word in matched and word:
            raise BadInputError(f"{what} {word!r} appears twice")
        if word not in known and word:
            if near := _near_miss(word, known):
                raise BadInputError(f"unknown {what} {key!r}; did you mean {near!r}?")
            ignored.append(repr(key))
        matched.append(word if word in known else "")
    if ignored:
        log.warning(
            "%s: ignoring the %s %s.", source, what + "s"[: len(ignored) - 1], ", ".join(ignored)
        )
    return matched


def node_name(written: Any, index: int) -> str:
    return unicodedata.normalize("NFC", str(written)).strip() or str(index)


def node_value(name: str, cell: Any, mark: str | None = ".") -> float:
    if cell == "":
        raise BadInputError("the cell is empty; fill it, or remove the column for the default")
    return check_node_value(name, quantity(cell, NUMERIC[name].unit, mark))


def _find_header(sheets: list[Sheet], source: str) -> tuple[Sheet, Row, list[Row]]:
    """The sheet and row with the most known headers, and the rows below."""
    found = []
    for sheet in sheets:
        top = list(itertools.islice(sheet.rows, HEADER_WITHIN_ROWS))
        counts = [len({_plain(cell) for cell in cells} & set(HEADERS)) for _, cells in top]
        if any(counts):
            found.append((max(counts), sheet, top[counts.index(max(counts)) :]))
        elif top:
            match_near = [_near_miss(_plain(cell), HEADERS) for cell in top[0][1]]
            found += [(0, sheet, top)] if any(match_near) else []
    if not found:
        raise BadInputError(f"no header row was found; the columns are {', '.join(HEADERS)}")
    _, sheet, (header, *rest) = max(found, key=lambda candidate: candidate[0])
    if sheet.title and len(found) > 1:
        log.warning("%s: several sheets hold nodes; reading %r.", source, sheet.title)
    return sheet, header, rest + list(itertools.islice(sheet.rows, MAX_NODES + 1))


def _decimal_mark(sheet: Sheet, header: list[str], rows: list[Row]) -> str | None:
    marks = decimal_marks(
        cell
        for _, cells in rows
        for name, cell in zip(header, cells, strict=False)
        if name in NUMERIC and isinstance(cell, str)
    )
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return None if sheet.delimiter == ";" and len(header) > 1 else "."


def parse_node_table(content: bytes, source: str) -> NodeTable:
    with located(source):
        sheet, (header_row, written), rows = _find_header(read_sheets(content, source), source)
        if len(rows) > MAX_NODES:
            raise BadInputError(f"there are more nodes than the limit of {MAX_NODES:,}")
        with located(f"row {header_row}"):
            header = match_keys(written, HEADERS, "column", source)
        mark = _decimal_mark(sheet, header, rows)
        names: list[str] = []
        columns: dict[str, list[float]] = {name: [] for name in header if name in NUMERIC}
        for number, cells in rows:
            if len(cells) > len(header):
                raise BadInputError(
                    f"row {number} has {len(cells)} cells under {len(header)} headers; "
                    f"put a number that holds a {sheet.delimiter or ','!r} in quotes"
                )
            row: Mapping[str, Any] = dict(zip(header, cells, strict=False))
            if _TOTAL.fullmatch(_plain(row.get("name", cells[0]))):
                raise BadInputError(
                    f"row {number} looks like a total, not a node; remove or rename it"
                )
            names.append(node_name(row.get("name", ""), len(names)))
            for name, values in columns.items():
                with located(f"row {number}, column {name}"):
                    values.append(node_value(name, row.get(name, ""), mark))
        return NodeTable(names, columns)
