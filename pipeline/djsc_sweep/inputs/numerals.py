"""Numbers as people write them, with either decimal mark and with grouped digits."""

import re
from collections.abc import Iterable
from decimal import Decimal

from ..errors import BadInputError

_NUMERAL = re.compile(r"([+-]?(?:\d[\d.,' ]*|[.,]\d+))(?:[eE]([+-]?\d{1,4}))?\s*(.*)", re.S | re.A)
_TIDY = str.maketrans({"−": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_TIDY |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # Full-width characters.


def _split(text: str) -> tuple[str, str, str]:
    found = _NUMERAL.fullmatch(text.translate(_TIDY).strip())
    if not found:
        raise BadInputError(f"{text!r} is not a number")
    return found[1].strip(), found[2] or "0", found[3]


def _readings(digits: str, exponent: str) -> dict[str, str]:
    """The plain numeral for each decimal mark under which `digits` is well formed."""
    readings = {}
    for mark, other in (".", ","), (",", "."):
        grouped = rf"|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+" if exponent == "0" else ""
        if re.fullmatch(rf"[+-]?(?:\d*{grouped})(?:[{mark}]\d*)?", digits):
            readings[mark] = re.sub(f"[{other}' ]", "", digits).replace(mark, ".")
    return readings


def is_numeral(cell: object) -> bool:
    """Whether a cell is a number, or text that begins as one."""
    if isinstance(cell, str):
        return bool(_NUMERAL.fullmatch(cell.translate(_TIDY).strip().lstrip("(")))
    return isinstance(cell, int | float | complex) and not isinstance(cell, bool)


def read_complex(text: str, mark: str | None) -> complex | None:
    """`(1+2j)` as Python writes it, `1 + 2i` as MATLAB does, or None for anything else."""
    compact = text.translate(_TIDY).replace(" ", "").replace("+-", "-").strip("()")
    if not compact.endswith(("i", "j")):
        return None
    try:
        return complex(compact[:-1].replace(",", "." if mark != "." else ",") + "j")
    except ValueError:
        return None


def proven_decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[str] = set()
    for text in texts:
        try:
            readings = _readings(*_split(text)[:2])
        except BadInputError:
            continue
        if len(readings) == 1:
            marks.update(readings)
    return marks


def read_numeral(text: str, mark: str | None = ".") -> tuple[Decimal, str]:
    """The number, and the unit after it.

    In `1,000` or `1.000` the separator is taken for a decimal mark only if it is `mark`. It is
    never guessed to be a thousands separator.
    """
    digits, exponent, unit = _split(text)
    readings = _readings(digits, exponent)
    if not readings:
        raise BadInputError(f"{text!r} is not a number")
    values = set(readings.values())
    if len(values) > 1:
        if mark is None or mark not in digits:
            fraction, whole = sorted(values, key=lambda value: "." not in value)
            fraction = f"{fraction}0" if fraction[-1] != "0" else fraction.rstrip("0").rstrip(".")
            raise BadInputError(f"{text!r} is ambiguous: write {whole} or {fraction}")
        values = {readings[mark]}
    return Decimal(f"{values.pop()}e{exponent}"), unit
