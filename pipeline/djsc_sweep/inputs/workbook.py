"""The sheets of an XLSX file, as the person who saved it sees them."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError, listed, plural
from .raw_table import Gap, Percent, check_unpacked_size
from .sheets import Sheet, filled_rows

MAX_ROWS = 2 * MAX_NODES
MAX_COLUMNS = 256
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')


def _value(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None:  # A formula whose saved value is the empty text has the type "str".
        return Gap.UNCALCULATED if formula.data_type == "f" and cell.data_type == "n" else None
    if isinstance(value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Percent(f"{100 * value:.15g}")
    return value


def _cells(values: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some writers state them wrongly.
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        yield number, list(itertools.islice(map(_value, *pair), MAX_COLUMNS))


def _hidden_rows(content: bytes, archive: zipfile.ZipFile) -> dict[str, list[int]]:
    """Only a full load tells which rows are hidden, and it is slow, so the XML is asked first."""
    parts = (name for name in archive.namelist() if "worksheets/" in name)
    if not any(_HIDDEN_ROW.search(archive.read(name)) for name in parts):
        return {}
    return {
        sheet.title: [number for number, row in sheet.row_dimensions.items() if row.hidden]
        for sheet in openpyxl.load_workbook(io.BytesIO(content)).worksheets
    }


def _chosen(sheets: list[Any], wanted: str | None, notes: list[str]) -> list[Any]:
    if wanted is None:
        if hidden := [repr(sheet.title) for sheet in sheets if sheet.sheet_state != "visible"]:
            notes.append(f"skipping the hidden {plural('sheet', len(hidden))} {listed(hidden)}.")
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    if not named:
        titles = listed(repr(sheet.title) for sheet in sheets)
        raise BadInputError(f"there is no sheet {wanted!r}, only {titles}")
    return named


def read_worksheets(content: bytes, wanted: str | None, notes: list[str]) -> list[Sheet]:
    """The sheet called `wanted`, or else the visible ones."""
    sheets = []
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            hidden = _hidden_rows(content, archive)
            for sheet in _chosen(values.worksheets, wanted, notes):
                rows = list(
                    itertools.islice(filled_rows(_cells(sheet, formulas[sheet.title])), MAX_ROWS)
                )
                unseen = sorted({*hidden.get(sheet.title, ())} & {number for number, _ in rows})
                said = (
                    [f"hidden or filtered rows are read too: {listed(unseen)}."] if unseen else []
                )
                sheets.append(Sheet(sheet.title, "", iter(rows), said))
    except BadInputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways, in zipfile and in XML.
        raise BadInputError(f"cannot be read as an XLSX workbook ({error})") from None
    return sheets
