"""The cells of a CSV, TSV or XLSX file."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from djsc_kernel.instance import MAX_NODES

from ..errors import BadInputError
from .text import decode

MAX_ROWS = 2 * MAX_NODES
MAX_COLUMNS = 256
MAX_UNPACKED_BYTES = 256 * 1024**2

Row = tuple[int, list[Any]]  # Its number in the file, and its cells. An empty cell is "".


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or a text file under one delimiter."""

    title: str
    delimiter: str
    rows: Iterator[Row]


def _filled(rows: Iterator[tuple[int, Any]]) -> Iterator[Row]:
    for number, raw in rows:
        cells = [c.strip() if isinstance(c, str) else "" if c is None else c for c in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _text_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise BadInputError(f"row {reader.line_num}: {error}") from None


def _worksheets(content: bytes) -> list[Sheet]:
    import openpyxl

    sheets = []
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise BadInputError(f"unpacks past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some writers state them wrongly.
                cells = sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True)
                rows = list(itertools.islice(_filled(enumerate(cells, 1)), MAX_ROWS))
                sheets.append(Sheet(sheet.title, "", iter(rows)))
    except BadInputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways, in zipfile and in XML.
        raise BadInputError(f"cannot be read as an XLSX workbook ({error})") from None
    return sheets


def read_sheets(content: bytes, name: str) -> list[Sheet]:
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInputError("is an old or encrypted workbook; save it as XLSX or CSV")
    text = decode(content, name)
    return [Sheet("", delimiter, _filled(_text_rows(text, delimiter))) for delimiter in ";\t,|"]
