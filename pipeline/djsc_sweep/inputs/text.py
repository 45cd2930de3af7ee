"""The one place where a user's file becomes text."""

import codecs
import os
import re
from pathlib import Path

from ..errors import BadInputError

MAX_FILE_BYTES = 32 * 1024**2
MAX_PARQUET_BYTES = 2 * 1024**3

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ALPHABETIC_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"]
_ASIAN_PAGES = ["cp874", "cp932", "cp949", "cp950", "gbk"]
# In Western text, accented letters seldom run to three, and symbols do not sit inside words.
_NOT_WESTERN = re.compile("[^\x00-\x7f]{3}|\ufffd|[£¥¯³¹¼½¾¿][A-Za-zÀ-ÿ]")


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            content = file.read(min(size or most, most) + 1) if size <= most else b""
    except OSError as error:
        raise BadInputError(f"cannot read {path}: {error.strerror}") from None
    if max(size, len(content)) > most:
        raise BadInputError(f"{path} is past the limit of {most >> 20} MiB")
    return content


def read_table_bytes(path: Path) -> bytes:
    return read_bytes(
        path, MAX_PARQUET_BYTES if path.suffix in (".parquet", ".pq") else MAX_FILE_BYTES
    )


def _code_page(content: bytes, notes: list[str]) -> str:
    encoding = "cp1252"
    if _NOT_WESTERN.search(content.decode(encoding, errors="replace")):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^,;\t\r\n\"]*[\x80-\xff][^,;\t\r\n\"]*", content))
        # Short texts fit many pages. Capitalised words of letters are alphabetic, not East Asian.
        as_cyrillic = re.findall("[^\x00-\x7f]+", words.decode("cp1251", errors="replace"))
        alphabetic = all(word.isalpha() and word[1:] == word[1:].lower() for word in as_cyrillic)
        pages = _ALPHABETIC_PAGES + ([] if alphabetic else _ASIAN_PAGES)
        guess = from_bytes(words, cp_isolation=pages, threshold=0.5).best()
        encoding = guess.encoding if guess else encoding
    notes.append(
        f"it is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8 or "
        "state its encoding."
    )
    return encoding


def _encoding(content: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "binary" if 0 in content else _code_page(content, notes)
    return "utf-8"


def decode(content: bytes, notes: list[str], encoding: str | None = None) -> str:
    """Text without a byte-order mark, with \\n for every kind of line end."""
    try:
        text = content.decode(encoding or _encoding(content, notes))
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise BadInputError(f"cannot be read as {encoding} ({error})") from None
        raise BadInputError("is not a text file, or is damaged; save it as UTF-8") from None
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
