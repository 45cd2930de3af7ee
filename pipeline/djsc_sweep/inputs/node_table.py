"""A table with a row per node, from any of the formats that hold one."""

import functools
import hashlib
import json
import math
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from djsc_kernel.backend import PARAMETERS

from ..errors import BadInputError, listed, located, plural
from ..number_text import with_unit
from .caps import cap_hz
from .columns import read_headings
from .delimited_text import text_sheets
from .drops import Drops, group_by_trial, split_caps
from .headers import NAME, NODE_KEYS, SCALAR_KEYS, TRIAL, Heading, mapped_heading, read_header
from .json_file import read_json_table
from .numerals import is_numeral, proven_decimal_marks
from .raw_table import Gap, RawTable, TableOptions, check_node_count
from .sheets import find_table
from .summary_rows import check_summary_rows
from .text import decode
from .values import parameter_value


@dataclass(frozen=True)
class NodeTable:
    names: list[str]
    columns: dict[str, list[Any]]  # Numbers, and among the caps also `none` and `25 %`.
    scalars: dict[str, Any] = field(default_factory=dict)  # Where the file has them.
    default_caps: list[int] = field(default_factory=list)  # The nodes that alone lack a cap.
    notes: list[str] = field(default_factory=list)  # What was skipped or guessed.

    def __post_init__(self) -> None:
        if not self.names:
            raise BadInputError("there are no nodes")

    @property
    def keys(self) -> list[str]:
        return list(self.columns)

    @property
    def nodes(self) -> int:
        return len(self.names)

    most_nodes = nodes

    @functools.cached_property
    def _digests(self) -> dict[tuple[str, ...], str]:
        return {}

    def digest_without(self, ignored: tuple[str, ...]) -> str:
        """Of its names and of all columns but these."""
        if ignored not in self._digests:
            columns = {key: own for key, own in self.columns.items() if key not in ignored}
            content = json.dumps({"names": self.names, "columns": columns}, sort_keys=True)
            self._digests[ignored] = hashlib.sha256(content.encode()).hexdigest()[:12]
        return self._digests[ignored]

    def numbers(self, total_hz: float) -> dict[str, list[float]]:
        """The columns, with every cap in Hz."""
        if "max_hz" not in self.columns:
            return dict(self.columns)
        return self.columns | {"max_hz": [cap_hz(cap, total_hz) for cap in self.columns["max_hz"]]}


def is_json(content: bytes, source: str) -> bool:
    opening = content[:256].replace(b"\0", b"").translate(None, b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return source.lower().endswith(".json") or opening.startswith((b"{", b"[{"))


def _raw_table(
    content: bytes, source: str, options: TableOptions, notes: list[str]
) -> RawTable | Drops:
    if content.startswith(b"PK\x03\x04"):
        from .workbook import read_worksheets

        return find_table(read_worksheets(content, options.sheet, notes), options, notes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInputError("is an old or encrypted workbook; save it as XLSX or CSV")
    if content[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or source.lower().endswith(".mat"):
        from .matlab import read_matlab_table

        return read_matlab_table(content, options, notes)
    if is_json(content, source):
        return read_json_table(decode(content, notes, options.encoding), options, notes)
    if options.sheet is not None:
        raise BadInputError(f"has no sheets, so there is no sheet {options.sheet!r}")
    if content.startswith(b"PAR1") and b"\0" in content:
        from .parquet import read_parquet_table

        return read_parquet_table(content, source, options, notes)
    return find_table(text_sheets(decode(content, notes, options.encoding)), options, notes)


def _drop_comments(table: RawTable, headings: list[Heading], notes: list[str]) -> None:
    """`#1` can be a node's name, but `# 1` or a `#` among the numbers cannot."""
    if not table.delimiter:
        return
    numeric = [index for index, heading in enumerate(headings) if heading.key not in ("", NAME)]
    comments = {
        place
        for place, row in enumerate(table.rows)
        if row[0].startswith("#")
        and (0 in numeric or not any(is_numeral(row[index]) for index in numeric))
    }
    if comments:
        numbers = listed(table.row_numbers[place] for place in sorted(comments))
        notes.append(f"skipping the comment in {plural('row', len(comments))} {numbers}.")
    table.remove_rows(comments)


def _decimal_mark(table: RawTable, headings: list[Heading]) -> str | None:
    if table.row_word != "row":
        return "."
    marks = proven_decimal_marks(
        cell
        for row in table.rows
        for heading, cell in zip(headings, row, strict=True)
        if heading.key not in ("", NAME) and isinstance(cell, str)
    )
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return None if table.delimiter == ";" and len(headings) > 1 else "."


def _cells_by_key(table: RawTable, headings: list[Heading]) -> dict[str, list[tuple[Any, Heading]]]:
    """JSON's nodes may each spell a key in their own way, but none may have it twice."""
    found: dict[str, list[tuple[Any, Heading]]] = {}
    for index, heading in enumerate(headings):
        if not heading.key:
            continue
        cells = found.setdefault(heading.key, [(Gap.ABSENT, heading)] * len(table.rows))
        for row, cell in enumerate(table.column(index)):
            if cell is not Gap.ABSENT:
                if cells[row][0] is not Gap.ABSENT:
                    raise BadInputError(f"{table.column_word} {heading.key!r} appears twice")
                cells[row] = cell, heading
    return found


class _Reader:
    """Reads every cell, so that all the gaps are reported at once."""

    def __init__(self, table: RawTable, headings: list[Heading], notes: list[str]) -> None:
        self._table, self._notes, self._mark = table, notes, _decimal_mark(table, headings)
        self.faults: list[str] = []
        self.default_caps: list[int] = []

    def places(self, rows: list[int]) -> str:
        numbers = listed((self._table.row_numbers[row] for row in rows), 100)
        return f"{plural(self._table.row_word, len(rows))} {numbers}"

    def _fault(self, rows: list[int], key: str, problem: str) -> None:
        if rows:
            self.faults.append(f"{self.places(rows)}, {self._table.column_word} {key}: {problem}")

    def column(self, key: str, cells: list[tuple[Any, Heading]]) -> list[Any]:
        values: list[Any] = [math.nan] * len(cells)
        gaps: dict[Any, list[int]] = {"": [], Gap.ABSENT: [], Gap.UNCALCULATED: []}
        problem_known = False
        for row, (cell, heading) in enumerate(cells):
            if isinstance(cell, Gap) or (cell == "" and key != "max_hz"):
                gaps[cell].append(row)
                continue
            try:
                values[row] = parameter_value(cell, heading, self._mark)
            except BadInputError as error:
                if not problem_known:
                    self._fault([row], key, str(error))
                problem_known = True
        self._fault(gaps[""], key, "the cell is empty; fill it, or remove the whole column")
        self._fault(
            gaps[Gap.UNCALCULATED],
            key,
            "the cell is a formula with no cached value. Open the workbook in a spreadsheet "
            "program and save it, so that its formulas are calculated",
        )
        self._fill_absent(key, gaps[Gap.ABSENT], values)
        return values

    def _fill_absent(self, key: str, rows: list[int], values: list[Any]) -> None:
        if not rows:
            return
        parameter = PARAMETERS.get(key)
        if parameter is None or parameter.default is None:
            self.faults.append(f"{self.places(rows)}: {key} is missing")
            return
        for row in rows:
            values[row] = parameter.default
        if key == "max_hz":
            self.default_caps = rows
        default = with_unit(parameter.default, parameter.unit)
        self._notes.append(f"{key} is absent from {self.places(rows)}, and is {default} there.")


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():  # MATLAB's numbers are all floats.
        cell = int(cell)
    text = "" if isinstance(cell, Gap) else unicodedata.normalize("NFC", str(cell)).strip()
    return text.encode(errors="replace").decode()  # JSON can hold half of a surrogate pair.


def _labels(table: RawTable, headings: list[Heading]) -> list[list[str]]:
    """Each row's name, or what stands for one, and then its other texts."""
    keys = [heading.key for heading in headings]
    named = [keys.index(NAME)] if NAME in keys else [0] if keys[:1] == [""] else []
    return [
        [_text(row[named[0]]) if named else ""]
        + [cell for cell in row if isinstance(cell, str) and cell and not is_numeral(cell)]
        for row in table.rows
    ]


def _scalars(table: RawTable, options: TableOptions) -> dict[str, float]:
    scalars: dict[str, Any] = {}
    for header, cell in table.scalars.items():
        heading = read_header(header, (*SCALAR_KEYS, *NODE_KEYS[2:]))
        if heading is None or options.mapping_for(header):
            heading = mapped_heading(
                header, options.mapping_for(header) or "", (*SCALAR_KEYS, *NODE_KEYS[2:])
            )[0]
        if heading.key in scalars:
            raise BadInputError(f"key {heading.key!r} appears twice")
        with located(header):
            scalars[heading.key] = parameter_value(cell, heading)
    return scalars


@contextmanager
def _explained_by(notes: list[str]) -> Iterator[None]:
    """What was skipped on the way, such as a hidden sheet, may be the cause of a refusal."""
    try:
        yield
    except BadInputError as error:
        raise BadInputError("\n  Also: ".join([str(error), *notes])) from None


def _as_drops(
    columns: dict[str, list[Any]], scalars: dict[str, Any], notes: list[str], source: str
) -> Drops:
    caps = split_caps(columns.pop("max_hz")) if "max_hz" in columns else {}
    numbers = {key: np.array(values, float) for key, values in columns.items()}
    return group_by_trial(numbers.pop(TRIAL), numbers | caps, scalars, notes, source)


def parse_node_table(
    content: bytes, source: str, options: TableOptions | None = None
) -> NodeTable | Drops:
    options, notes = options or TableOptions(), list[str]()
    with located(source), _explained_by(notes):
        table = _raw_table(content, source, options, notes)
        if isinstance(table, Drops):
            return table
        headings = read_headings(table, options, notes)
        _drop_comments(table, headings, notes)
        check_node_count(len(table.rows))
        cells, reader = _cells_by_key(table, headings), _Reader(table, headings, notes)
        written = [_text(cell) for cell, _ in cells.pop(NAME, [("", None)] * len(table.rows))]
        columns = {key: reader.column(key, own) for key, own in cells.items()}
        numbers = np.array(
            [[math.nan if isinstance(v, str) else v for v in own] for own in columns.values()]
        ).reshape(len(columns), len(written))
        places = [f"{table.row_word} {number}" for number in table.row_numbers]
        labels = _labels(table, headings)
        if TRIAL not in columns and (table.row_word == "row" or any(texts[0] for texts in labels)):
            check_summary_rows(labels, numbers.T, places, notes)
        if reader.faults:
            raise BadInputError("\n  ".join(reader.faults))
        if len(set(columns.get(TRIAL, ()))) > 1:
            return _as_drops(columns, _scalars(table, options), notes, source)
        columns.pop(TRIAL, None)
        return NodeTable(
            [name or str(index) for index, name in enumerate(written)],
            columns,
            _scalars(table, options),
            reader.default_caps,
            [f"{source}: {note}" for note in notes],
        )
