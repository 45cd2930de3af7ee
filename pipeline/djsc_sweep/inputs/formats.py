"""Recognise the format of a node table's file, and hand the file to the reader of that format."""

from pathlib import PurePath

from ..errors import BadInputError
from .array_table import ArrayTable
from .delimited_text import text_sheets
from .json_file import read_json_table
from .numpy_file import is_npz, read_npy_table, read_npz_table
from .raw_table import RawTable, TableOptions
from .sheets import find_table
from .text import decode

# The bytes with which the binary formats begin.
_XLSX_SIGNATURE = b"PK\x03\x04"
_OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1"
_NPY_SIGNATURE = b"\x93NUMPY"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

# Bytes 124 to 127 of a MATLAB file, which give its version and its byte order.
_MATLAB_SIGNATURES = (b"\0\1IM", b"\1\0MI", b"\0\2IM")

# The bytes that may come before or between the opening brackets of JSON: the zeros of UTF-16 and
# UTF-32, the bytes of byte-order marks, and white space.
_JSON_PADDING = b"\0\xef\xbb\xbf\xff\xfe \t\r\n"


def is_json(content: bytes, source: str) -> bool:
    """Return whether a file is JSON, by its name or by its first characters in any encoding."""
    opening = content[:256].translate(None, delete=_JSON_PADDING)
    return source.lower().endswith(".json") or opening.startswith((b"{", b"[{"))


def read_file(
    content: bytes, source: str, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Recognise the format of a file, and read it.

    The readers that need a large library are imported only when their format is met.
    """
    suffix = PurePath(source).suffix.lower()
    if content.startswith(_NPY_SIGNATURE) or suffix == ".npy":
        return read_npy_table(content, source, options, notes)

    if is_npz(content) or suffix == ".npz":
        return read_npz_table(content, options, notes)

    if content.startswith(_XLSX_SIGNATURE):
        from .workbook import read_worksheets

        return find_table(read_worksheets(content, options.sheet, notes), options, notes)

    if content.startswith(_OLD_WORKBOOK_SIGNATURE):
        raise BadInputError("is an old or encrypted workbook; save it as XLSX or CSV")

    is_matlab = content[124:128] in _MATLAB_SIGNATURES
    if not is_matlab and (content.startswith(_HDF5_SIGNATURE) or suffix in (".h5", ".hdf5")):
        from .hdf5 import read_hdf5_table

        return read_hdf5_table(content, options, notes)

    if is_matlab or suffix == ".mat":
        from .matlab import read_matlab_table

        return read_matlab_table(content, options, notes)

    if is_json(content, source):
        return read_json_table(decode(content, notes, options.encoding), source, options, notes)

    if options.sheet is not None:
        raise BadInputError(f"has no sheets, so there is no sheet {options.sheet!r}")

    # A text file could also begin with "PAR1", but it would have no zero byte.
    if content.startswith(_PARQUET_SIGNATURE) and b"\0" in content:
        from .parquet import read_parquet_table

        return read_parquet_table(content, options, notes)

    text = decode(content, notes, options.encoding)
    return find_table(text_sheets(text), options, notes)
