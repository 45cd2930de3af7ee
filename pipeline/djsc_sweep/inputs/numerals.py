"""Read numbers as people write them, with a decimal point or comma and with grouped digits.

A *numeral* is a number written as text, such as `0.25`, `0,25` or `1 000`. Most numerals have only
one possible value. `1,000` and `1.000` have two, so the functions here take a `decimal_mark`: it is
"." or ",", or None if the file does not show which of the two it uses.
"""

import functools
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..errors import BadInputError

_NUMERAL = re.compile(
    r"(?P<digits>[+-]?(?:\d[\d.,' ]*|[.,]\d+))"
    r"(?:[eE](?P<exponent>[+-]?\d{1,4}))?"
    r"\s*(?P<unit>.*)",
    re.DOTALL | re.ASCII,
)

# For `str.translate`: replaces typographic signs and spaces, and then the full-width characters of
# East Asian text, by their ASCII forms.
_TO_ASCII = str.maketrans({"−": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_TO_ASCII |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}


class NumberWithUnit(NamedTuple):
    """A number, and the text that was written after it."""

    number: Decimal
    unit: str  # Empty if nothing follows the number. It may be no valid unit.


class _NumeralParts(NamedTuple):
    """The three parts of a text such as `-1,5e3 kHz`."""

    digits: str  # With the sign and all separators.
    exponent: str  # "0" if there is none.
    unit: str


def is_numeral(entry: object) -> bool:
    """Return whether an entry is a number, or is text that begins with a number."""
    if isinstance(entry, str):
        text = entry.translate(_TO_ASCII).strip().lstrip("(")
        return bool(_NUMERAL.fullmatch(text))
    return isinstance(entry, int | float | complex) and not isinstance(entry, bool)


def has_unit(entry: object) -> bool:
    """Return whether an entry is text in which something follows the number, as in `5 km`."""
    match = _NUMERAL.fullmatch(str(entry).translate(_TO_ASCII).strip())
    return isinstance(entry, str) and match is not None and match["unit"] != ""


def is_counting(entries: Sequence[object]) -> bool:
    """Return whether several entries are 0, 1, 2, … or 1, 2, 3, …, in any notation."""
    try:
        numbers = [complex(str(entry)) for entry in entries]
    except ValueError:
        return False
    is_consecutive = all(number - numbers[0] == index for index, number in enumerate(numbers))
    return len(numbers) > 1 and numbers[0] in (0, 1) and is_consecutive


def read_numeral(text: str, decimal_mark: str | None = ".") -> NumberWithUnit:
    """Return the number at the start of `text`, and the unit after it.

    In `1,000` or `1.000` the separator is read as a decimal mark if it equals `decimal_mark`.
    Otherwise the text is refused: the separator is never guessed to be a thousands separator.
    """
    parts = _split_numeral(text)
    readings = _possible_readings(parts)
    if not readings:
        raise BadInputError(f"{text!r} is not a number")

    distinct_readings = set(readings.values())
    if len(distinct_readings) == 1:
        reading = distinct_readings.pop()
    elif decimal_mark is not None and decimal_mark in parts.digits:
        reading = readings[decimal_mark]
    else:
        raise BadInputError(f"{text!r} is ambiguous: write {_clear_spellings(distinct_readings)}")
    return NumberWithUnit(Decimal(f"{reading}e{parts.exponent}"), parts.unit)


def read_complex(text: str, decimal_mark: str | None) -> complex | None:
    """Return the complex number in `text`, or None if `text` is not one.

    Both Python's `(1+2j)` and MATLAB's `1 + 2i` are understood.
    """
    compact = text.translate(_TO_ASCII).replace(" ", "").replace("+-", "-").strip("()")
    if not compact.endswith(("i", "j")):
        return None
    if decimal_mark != ".":
        compact = compact.replace(",", ".")
    try:
        return complex(compact[:-1] + "j")
    except ValueError:
        return None


def proven_decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that `texts` prove to be in use.

    For example, `0,25` proves the comma, but `1,000` and `7` prove nothing.
    """
    marks: set[str] = set()
    for text in texts:
        try:
            parts = _split_numeral(text)
        except BadInputError:
            continue
        readings = _possible_readings(parts)
        if len(readings) == 1:
            marks.update(readings.keys())
    return marks


def _split_numeral(text: str) -> _NumeralParts:
    """Split `text` into digits, exponent and unit, or raise if it does not begin with a number."""
    match = _NUMERAL.fullmatch(text.translate(_TO_ASCII).strip())
    if not match:
        raise BadInputError(f"{text!r} is not a number")
    return _NumeralParts(match["digits"].strip(), match["exponent"] or "0", match["unit"])


def _possible_readings(parts: _NumeralParts) -> dict[str, str]:
    """Return the digits in Python's notation, for each decimal mark under which they are valid.

    For example, `1,000` gives {".": "1000", ",": "1.000"}, and `0,25` gives {",": "0.25"}.
    """
    may_be_grouped = parts.exponent == "0"
    readings = {}
    for decimal_mark, thousands_mark in ((".", ","), (",", ".")):
        if _digits_pattern(decimal_mark, thousands_mark, may_be_grouped).fullmatch(parts.digits):
            ungrouped = parts.digits.replace(thousands_mark, "").replace("'", "").replace(" ", "")
            readings[decimal_mark] = ungrouped.replace(decimal_mark, ".")
    return readings


@functools.cache
def _digits_pattern(
    decimal_mark: str, thousands_mark: str, may_be_grouped: bool
) -> re.Pattern[str]:
    """Return the pattern of valid digits: a sign, a whole part and a fraction, each optional.

    If `may_be_grouped`, the whole part may be in groups of three, which are separated by
    `thousands_mark`, an apostrophe or a space.
    """
    whole_part = r"\d*"
    if may_be_grouped:
        whole_part += rf"|[1-9]\d{{0,2}}(?:[{thousands_mark}' ]\d{{3}})+"
    return re.compile(rf"[+-]?(?:{whole_part})(?:[{decimal_mark}]\d*)?")


def _clear_spellings(readings: set[str]) -> str:
    """Return advice such as `1500 or 1.5` for the two readings of an ambiguous numeral."""
    whole = next(reading for reading in readings if "." not in reading)
    fraction = next(reading for reading in readings if "." in reading)
    # With exactly three decimals, the fraction would again look like a group of thousands.
    if fraction.endswith("0"):
        fraction = fraction.rstrip("0").rstrip(".")
    else:
        fraction += "0"
    return f"{whole} or {fraction}"
