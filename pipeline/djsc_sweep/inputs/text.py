"""Read a user's file within a limit on its size, and decode the bytes to text.

This is the one place where the encoding of a spec or a node table is decided. An encoding that the
user states comes first, then a byte-order mark, then UTF-16 or UTF-8. As a last resort, a Windows
code page is guessed, and a note tells the user which one.
"""

import codecs
import os
import re
from pathlib import Path

from ..errors import BadInputError

# The largest files that are read. A file of arrays may be larger, as it can hold the nodes of many
# trials, or a whole workspace of which only a part is loaded.
MAX_FILE_BYTES = 32 * 1024**2
MAX_ARRAY_FILE_BYTES = 2 * 1024**3
_ARRAY_SUFFIXES = (".parquet", ".pq", ".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf")

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# The Windows code pages among which the guess is made.
_WESTERN_PAGE = "cp1252"
_ALPHABETIC_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"]
_ASIAN_PAGES = ["cp874", "cp932", "cp949", "cp950", "gbk"]

# Matches signs that a text was wrongly decoded as Western. In Western text, three accented letters
# seldom follow each other, every byte can be decoded, and symbols do not stand inside words.
_NOT_WESTERN = re.compile("[^\x00-\x7f]{3}|\ufffd|[£¥¯³¹¼½¾¿][A-Za-zÀ-ÿ]")

# Matches an entry of a delimited file that has at least one byte outside ASCII.
_NON_ASCII_ENTRY = re.compile(rb"[^,;\t\r\n\"]*[\x80-\xff][^,;\t\r\n\"]*")

_NOT_TEXT_MESSAGE = "is not a text file, or is damaged; save it as UTF-8"


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of a file, or raise `BadInputError` if it is unreadable or too large."""
    too_large = f"{path} is past the limit of {max_bytes >> 20} MiB"
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > max_bytes:
                raise BadInputError(too_large)
            # A pipe reports a size of 0. One extra byte shows whether it is past the limit.
            content = file.read((size or max_bytes) + 1)
    except OSError as error:
        raise BadInputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > max_bytes:
        raise BadInputError(too_large)
    return content


def read_table_bytes(path: Path) -> bytes:
    """Return the content of a node table's file, with the higher limit if it holds arrays."""
    holds_arrays = path.suffix.lower() in _ARRAY_SUFFIXES
    return read_bytes(path, MAX_ARRAY_FILE_BYTES if holds_arrays else MAX_FILE_BYTES)


def decode(content: bytes, notes: list[str], encoding: str | None = None) -> str:
    """Return `content` as text, without a byte-order mark and with \\n for every kind of line end.

    Without an `encoding`, it is detected. If it has to be guessed, a note is appended to `notes`.
    """
    try:
        text = content.decode(encoding or _detect_encoding(content, notes))
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise BadInputError(f"cannot be read as {encoding} ({error})") from None
        raise BadInputError(_NOT_TEXT_MESSAGE) from None
    text = text.lstrip("\ufeff")  # The byte-order mark.
    text = text.rstrip("\x1a")  # The end-of-file character of DOS.
    return re.sub("\r+\n?", "\n", text)


def _detect_encoding(content: bytes, notes: list[str]) -> str:
    """Return the name of the encoding of `content`, or raise if it is binary data."""
    for byte_order_mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(byte_order_mark):
            return encoding

    # In UTF-16, one of the two bytes of every ASCII character is zero.
    zeros_at_even = content[0::2].count(0)
    zeros_at_odd = content[1::2].count(0)
    if max(zeros_at_even, zeros_at_odd) > len(content) / 8:
        return "utf-16-be" if zeros_at_even > zeros_at_odd else "utf-16-le"

    if _is_utf8(content):
        return "utf-8"
    if b"\0" in content:
        raise BadInputError(_NOT_TEXT_MESSAGE)

    code_page = _guess_code_page(content)
    notes.append(
        f"it is not UTF-8 and was read as {code_page}. If names look wrong, save it as UTF-8 or "
        "state its encoding."
    )
    return code_page


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(content: bytes) -> str:
    """Return the Windows code page that suits `content` best, and the Western one if in doubt."""
    if not _NOT_WESTERN.search(content.decode(_WESTERN_PAGE, errors="replace")):
        return _WESTERN_PAGE

    from charset_normalizer import from_bytes

    sample = b" ".join(_NON_ASCII_ENTRY.findall(content))
    # A short text fits many code pages, so the East Asian ones are ruled out where possible.
    pages = _ALPHABETIC_PAGES if _looks_alphabetic(sample) else _ALPHABETIC_PAGES + _ASIAN_PAGES
    guess = from_bytes(sample, cp_isolation=pages, threshold=0.5).best()
    return guess.encoding if guess else _WESTERN_PAGE


def _looks_alphabetic(sample: bytes) -> bool:
    """Return whether `sample`, read as Cyrillic, has only words with no capital inside them.

    East Asian text that is read in this way gives a mix of symbols, capitals and small letters.
    """
    words = re.findall("[^\x00-\x7f]+", sample.decode("cp1251", errors="replace"))
    return all(word.isalpha() and word[1:] == word[1:].lower() for word in words)
