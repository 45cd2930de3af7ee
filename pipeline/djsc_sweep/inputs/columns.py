"""Which of a table's columns are read, as which keys and in which units."""

import difflib
import json

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, listed, located, plural
from .headers import (
    NAME,
    NODE_KEYS,
    TRIAL,
    Heading,
    agreed_unit,
    find_near_miss,
    mapped_heading,
    read_header,
    read_unit,
    snake_case,
    split_trailing_unit,
    stem,
    tidy_header,
)
from .numerals import is_numeral
from .raw_table import RawTable, TableOptions
from .units import parse_unit

_OFTEN_WORDS = ("priority", TRIAL)  # A column of "high" and "low" is a note.


def _is_numeric(table: RawTable, index: int) -> bool:
    """Whether most of the filled cells are numbers, or arrays of them."""
    cells = [
        row[index] for row in table.rows[:200] if isinstance(row[index], str | int | float | list)
    ]
    numbers = [isinstance(cell, list) or is_numeral(cell) for cell in cells if cell != ""]
    return 2 * sum(numbers) >= len(numbers) > 0


def _take_units_row(table: RawTable, headings: list[Heading], open_to: list[bool]) -> None:
    """Apply and drop a first row that holds units. `open_to` marks a unit that may be replaced."""
    if table.row_word != "row" or not table.rows:
        return
    cells = ["" if cell in ("-", "–") else tidy_header(cell) for cell in table.rows[0]]
    read = [i for i, heading in enumerate(headings) if heading.key not in ("", NAME) and cells[i]]
    units = {index: read_unit(cells[index], headings[index].key) for index in read}
    if any(is_numeral(cells[i]) and unit is None for i, unit in units.items()):
        return
    dashes = len(headings) > 1 and not any(cells)  # As the units of plain numbers are written.
    if not dashes and all(unit is None or cells[i] == "1" for i, unit in units.items()):
        return
    for index, unit in units.items():
        (key, stated), header = headings[index], table.headers[index]
        with located(f"row {table.row_numbers[0]}"):
            if unit is None:
                raise BadInputError(f"{cells[index]!r} is no unit of {stem(key)}")
            replaceable = open_to[index] or (
                key == stem(key) and not split_trailing_unit(header)[1]
            )
            headings[index] = Heading(
                key, agreed_unit(header, None if replaceable else stated, unit)
            )
    table.remove_rows({0})


def _likely_key(header: str) -> str:
    """For an example: the likeliest key of those that the header's unit suits."""
    words, unit = split_trailing_unit(header)
    fitting = [key for key in tuple(PER_NODE) if read_unit(unit, key) or not parse_unit(unit)[0]]
    stems = {stem(key): key for key in fitting or tuple(PER_NODE)}
    best = difflib.get_close_matches(snake_case(words), stems, 1, 0.0)[0]
    return best if unit or best == stems[best] else f"{best} (UNIT)"


def _how_to_map(headers: list[str]) -> str:
    pairs = [(header, _likely_key(header)) for header in headers[:2]]
    flags = " ".join(f'--column "{header}={key}"' for header, key in pairs)
    entries = ", ".join(" = ".join(json.dumps(s, ensure_ascii=False) for s in p) for p in pairs)
    return (
        "Rename them, or map each to a key and its unit. For example:\n"
        f"  on the command line  {flags}\n"
        f'  in a spec            node_table = {{ file = "…", columns = {{ {entries} }} }}\n'
        f"Map one to nothing to skip it. The keys are {', '.join(map(stem, NODE_KEYS))}."
    )


def _account_for(table: RawTable, unknown: list[int], keys: set[str], notes: list[str]) -> None:
    """Refuse the unknown columns that must have been meant, and name the others."""
    word, headers = table.column_word, table.headers
    numeric = [index for index in unknown if _is_numeric(table, index)]
    for index in numeric:
        near = find_near_miss(headers[index], tuple(PER_NODE))
        if near and near[0] not in keys:
            raise BadInputError(f"unknown {word} {headers[index]!r}; {near[1]}")
    if numeric and not keys - {NAME, TRIAL}:
        raise BadInputError(
            f"none of its numeric {word}s is known, so every node would be the same default one. "
            f"The {word}s are {listed(map(repr, headers), 40)}. "
            + _how_to_map([headers[index] for index in numeric])
        )
    if unknown:
        names = listed(repr(headers[index]) for index in unknown)
        hint = " --column, or columns in a spec's node_table, maps one." if numeric else ""
        notes.append(f"ignoring the {plural(word, len(unknown))} {names}.{hint}")
    if not keys - {NAME, TRIAL}:
        notes.append("it gives no parameter, so every node is the default one.")


def read_headings(table: RawTable, options: TableOptions, notes: list[str]) -> list[Heading]:
    """One for each column. A row of units is taken out of the table."""
    for index, header in enumerate(table.headers):  # A first column without one is an index.
        if not header and index > 0 and any(cell != "" for cell in table.column(index)):
            table.headers[index] = str(index + 1)
    for own, target in options.columns.items():
        if not any(
            TableOptions({own: target}).mapping_for(h) is not None
            for h in [*table.headers, *table.scalars]
        ):
            raise BadInputError(
                f"there is no {table.column_word} {own!r} to map, only "
                f"{listed(map(repr, table.headers), 40)}"
            )
    headings, open_to, unknown = [], [], []
    for index, header in enumerate(table.headers):
        if (mapped := options.mapping_for(header)) is not None:
            heading, is_open = mapped_heading(header, mapped, NODE_KEYS)
        else:
            heading, is_open = read_header(header, NODE_KEYS) or Heading(""), False
            if header and not heading.key:
                unknown.append(index)
        headings.append(heading)
        open_to.append(is_open)
    _take_units_row(table, headings, open_to)
    stated = {heading.key for heading in headings if heading.unit is not None}
    for index, (key, unit) in enumerate(headings):  # Such as `max` for a count, beside `max_hz`.
        in_words = key in _OFTEN_WORDS and not _is_numeric(table, index)
        if in_words or (
            key
            and unit is None
            and (key in stated or len(stem(key)) == 1 or not _is_numeric(table, index))
        ):
            headings[index] = Heading("")
            unknown.append(index)
    _account_for(table, sorted(unknown), {heading.key for heading in headings} - {""}, notes)
    return headings
