"""Read the worksheets of an XLSX file as the person who saved it sees them.

A formula gives its saved value, a number that is shown as a percentage is read as one, and hidden
worksheets are skipped. `sheets.py` then finds the table. This module imports openpyxl, so it is
imported only when a workbook is read.
"""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError, join_with_and, plural
from .raw_table import Gap, Percent, check_unpacked_size
from .sheets import Sheet, filled_rows

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

# How much of a worksheet is read. The rows are enough to notice that there are too many nodes.
MAX_ROWS = 2 * MAX_NODES
MAX_COLUMNS = 256

# The XML tag of a hidden row.
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')

# Quoted text or an escaped character in a number format. A `%` there does not scale the number.
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')


def read_worksheets(content: bytes, title: str | None, notes: list[str]) -> list[Sheet]:
    """Return the worksheet called `title`, or all visible worksheets if `title` is None."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):
            # openpyxl gives either the saved values or the formulas, so the file is opened twice.
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
            hidden_rows = _hidden_rows_by_title(content, archive)
            return [
                _to_sheet(sheet, formulas[sheet.title], hidden_rows.get(sheet.title, set()))
                for sheet in _choose_worksheets(values, title, notes)
            ]
    except BadInputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways, in zipfile and in XML.
        raise BadInputError(f"cannot be read as an XLSX workbook ({error})") from None


def _choose_worksheets(
    workbook: openpyxl.Workbook, title: str | None, notes: list[str]
) -> list["ReadOnlyWorksheet"]:
    """Return the worksheet called `title`, ignoring case, or else the visible worksheets."""
    sheets = workbook.worksheets
    if title is None:
        hidden = [repr(sheet.title) for sheet in sheets if sheet.sheet_state != "visible"]
        if hidden:
            notes.append(
                f"skipping the hidden {plural('sheet', len(hidden))} {join_with_and(hidden)}."
            )
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]

    matching = [sheet for sheet in sheets if sheet.title.casefold() == title.casefold()]
    if not matching:
        titles = join_with_and(repr(sheet.title) for sheet in sheets)
        raise BadInputError(f"there is no sheet {title!r}, only {titles}")
    return matching


def _hidden_rows_by_title(content: bytes, archive: zipfile.ZipFile) -> dict[str, set[int]]:
    """Return the numbers of the hidden rows of each worksheet, or {} if no row is hidden.

    openpyxl tells which rows are hidden only after a full load, which is slow. So the XML is first
    searched for any hidden row.
    """
    xml_names = [name for name in archive.namelist() if "worksheets/" in name]
    if not any(_HIDDEN_ROW.search(archive.read(name)) for name in xml_names):
        return {}
    return {
        sheet.title: {number for number, row in sheet.row_dimensions.items() if row.hidden}
        for sheet in openpyxl.load_workbook(io.BytesIO(content)).worksheets
    }


def _to_sheet(
    values: "ReadOnlyWorksheet", formulas: "ReadOnlyWorksheet", hidden_rows: set[int]
) -> Sheet:
    """Read one worksheet, which is passed once with its saved values and once with its formulas."""
    rows = list(itertools.islice(filled_rows(_numbered_rows(values, formulas)), MAX_ROWS))
    hidden_but_read = [row.number for row in rows if row.number in hidden_rows]
    notes = []
    if hidden_but_read:
        notes.append(f"hidden or filtered rows are read too: {join_with_and(hidden_but_read)}.")
    return Sheet(rows=iter(rows), title=values.title, notes=notes)


def _numbered_rows(
    values: "ReadOnlyWorksheet", formulas: "ReadOnlyWorksheet"
) -> Iterator[tuple[int, list[object]]]:
    """Yield the number and the values of each row of a worksheet."""
    # Some programs state the dimensions of a worksheet wrongly.
    values.reset_dimensions()
    formulas.reset_dimensions()
    row_pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for number, (value_row, formula_row) in enumerate(row_pairs, start=1):
        yield number, list(map(_shown_value, value_row[:MAX_COLUMNS], formula_row))


def _shown_value(saved: ReadOnlyCell, formula: ReadOnlyCell) -> object:
    """Return the value of one entry as the user sees it, or None if the entry is empty."""
    value = saved.value
    if value is None:
        # "f" is a formula and "n" a number. A formula that gave empty text has the type "str".
        is_uncalculated = formula.data_type == "f" and saved.data_type == "n"
        return Gap.UNCALCULATED if is_uncalculated else None
    if isinstance(value, int | float) and "%" in _LITERAL_IN_FORMAT.sub("", saved.number_format):
        return Percent(f"{100 * value:.15g}")  # Rounded, since 100 * 0.07 is not exactly 7.
    return value
