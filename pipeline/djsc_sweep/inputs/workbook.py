"""Read the worksheets of an XLSX file as the person who saved it sees them.

A formula gives its saved value, a number keeps the unit that it is shown with, and hidden
worksheets are skipped. `sheets.py` then finds the table. This module imports openpyxl, so it is
imported only when a workbook is read.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.formula import ArrayFormula

from ..errors import BadInputError, join_with_and, plural
from .number_formats import shown_number
from .raw_table import Gap, check_unpacked_size, damage_as_bad_input
from .sheet_rows import MergedRange, Row, Sheet, filled_rows

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_FORMAT_NAME = "an XLSX workbook"

# The XML tags of a hidden row or of merged entries, and the tag of a formula.
_HIDDEN_OR_MERGED = re.compile(rb'<(?:\w+:)?(?:row [^>]*hidden="(?:1|true)"|mergeCell )')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")

# How a workbook says that the saved results of its formulas are not to be trusted. XlsxWriter
# cannot calculate, so it saves 0 for each formula and says this.
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')


class _Layout(NamedTuple):
    """What a worksheet shows differently from how it stores it."""

    hidden_rows: frozenset[int] = frozenset()
    merged: tuple[MergedRange, ...] = ()


def read_worksheets(content: bytes, title: str | None, notes: list[str]) -> list[Sheet]:
    """Return the worksheet called `title`, or all visible worksheets if `title` is None."""
    with damage_as_bad_input(_FORMAT_NAME), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        # openpyxl gives either the saved values or the formulas, so the file is opened twice.
        formulas = None
        if _any_part_matches(archive, "worksheets/", _FORMULA):
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        is_calculated = not _any_part_matches(archive, "workbook.xml", _NOT_CALCULATED)
        layouts = _layouts_by_title(content, archive)

        sheets = []
        for worksheet in _choose_worksheets(values, title, notes):
            layout = layouts.get(worksheet.title, _Layout())
            reader = _WorksheetReader(
                worksheet, formulas and formulas[worksheet.title], is_calculated, layout
            )
            sheets.append(
                Sheet(reader.rows(), worksheet.title, notes=reader.notes, merged=layout.merged)
            )
        return sheets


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


def _any_part_matches(archive: zipfile.ZipFile, part_name: str, pattern: re.Pattern[bytes]) -> bool:
    """Return whether `pattern` is in any XML file whose path contains `part_name`."""
    paths = [path for path in archive.namelist() if part_name in path]
    return any(pattern.search(archive.read(path)) for path in paths)


def _layouts_by_title(content: bytes, archive: zipfile.ZipFile) -> dict[str, _Layout]:
    """Return the layout of each worksheet, or {} if no row is hidden and nothing is merged.

    openpyxl tells these only after a full load, which is slow. So the XML is searched first.
    """
    if not _any_part_matches(archive, "worksheets/", _HIDDEN_OR_MERGED):
        return {}
    layouts = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(content)).worksheets:
        hidden_rows = (number for number, row in sheet.row_dimensions.items() if row.hidden)
        areas = sorted(sheet.merged_cells.ranges, key=lambda area: (area.min_row, area.min_col))
        layouts[sheet.title] = _Layout(frozenset(hidden_rows), tuple(map(_merged_range, areas)))
    return layouts


def _merged_range(area: CellRange) -> MergedRange:
    """Return a range of openpyxl, whose columns count from 1, as a `MergedRange`."""
    rows = range(area.min_row, area.max_row + 1)
    return MergedRange(rows, columns=range(area.min_col - 1, area.max_col), name=area.coord)


class _WorksheetReader:
    """Read the rows of one worksheet as they are needed, and collect the notes about them.

    The worksheet is passed once with its saved values, and once with its formulas if there are any.
    """

    def __init__(
        self,
        values: "ReadOnlyWorksheet",
        formulas: "ReadOnlyWorksheet | None",
        is_calculated: bool,
        layout: _Layout,
    ) -> None:
        self._values = values
        self._formulas = formulas
        self._is_calculated = is_calculated
        self._layout = layout
        self._array_ranges: list[CellRange] = []  # The entries that array formulas fill.
        self._zero_formulas: list[str] = []
        self._has_other_formula = False
        self.notes: list[str] = []

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty. After the last one, `notes` is complete."""
        hidden_but_read = []
        rows = filled_rows(self._numbered_rows())
        while True:
            with damage_as_bad_input(_FORMAT_NAME), warnings.catch_warnings(action="ignore"):
                row = next(rows, None)
            if row is None:
                break
            if row.number in self._layout.hidden_rows:
                hidden_but_read.append(row.number)
            yield row

        if hidden_but_read:
            self.notes.append(
                f"hidden or filtered rows are read too: {join_with_and(hidden_but_read)}."
            )
        if self._zero_formulas and not self._has_other_formula:
            self.notes.append(
                f"every formula was saved with the result 0: {join_with_and(self._zero_formulas)}. "
                "If that is wrong, have a spreadsheet program calculate them again, and save it."
            )

    def _numbered_rows(self) -> Iterator[tuple[int, list[object]]]:
        """Yield the number and the values of each row."""
        self._values.reset_dimensions()  # Some programs state the dimensions wrongly.
        if self._formulas is None:
            for number, row in enumerate(self._values.iter_rows(), start=1):
                yield number, list(map(_shown_value, row))
            return
        self._formulas.reset_dimensions()
        row_pairs = zip(self._values.iter_rows(), self._formulas.iter_rows(), strict=True)
        for number, (value_row, formula_row) in enumerate(row_pairs, start=1):
            yield number, list(map(self._value_or_gap, value_row, formula_row))

    def _value_or_gap(self, saved: ReadOnlyCell, written: ReadOnlyCell) -> object:
        """Return the value of an entry, or a gap if it is a formula that was never calculated."""
        if isinstance(written.value, ArrayFormula):
            self._array_ranges.append(CellRange(written.value.ref))
        is_zero = saved.value == 0
        is_in_array = is_zero and any(
            area.issuperset(CellRange(saved.coordinate)) for area in self._array_ranges
        )
        if written.data_type != "f" and not is_in_array:  # "f" is a formula.
            return _shown_value(saved)

        # "n" is a number. A formula that gave empty text has the type "str".
        has_no_result = saved.value is None and saved.data_type == "n"
        if has_no_result or (is_zero and not self._is_calculated):
            return Gap.UNCALCULATED
        if is_zero:
            self._zero_formulas.append(saved.coordinate)
        else:
            self._has_other_formula = True
        return _shown_value(saved)


def _shown_value(saved: ReadOnlyCell) -> object:
    """Return the value of one entry as the user sees it, or None if the entry is empty."""
    value = saved.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return shown_number(value, saved.number_format)
    return value
