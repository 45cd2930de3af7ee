"""Quantities such as `10 MHz` or `43 dBm`. The case of m and M is never ignored."""

import functools
import math
from decimal import Decimal
from typing import Any

import numpy as np

from ..errors import BadInputError
from .numerals import read_numeral

_PREFIXES = {"": 0, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "k": 3, "K": 3}
_PREFIXES |= {"M": 6, "G": 9, "g": 9, "T": 12}

# Spelling in lower case → the unit, and the prefixes it takes.
_SPELLINGS = {
    "hz": ("Hz", "kKMGgT"),
    "m": ("m", "mckK"),
    "s": ("s", "nuµμm"),
    "w": ("W", "nuµμmkKMG"),
    "k": ("K", ""),
    **dict.fromkeys(("m2", "m^2", "m²", "sqm"), ("m²", "")),
    **dict.fromkeys(("bit/s", "bps", "b/s", "bit_s"), ("bit/s", "kKMGgT")),
    **dict.fromkeys(("db", "dbi"), ("dB", "")),
    **dict.fromkeys(("1/hz", "/hz", "hz^-1", "hz-1"), ("1/Hz", "")),
    **dict.fromkeys(("dbhz", "db-hz"), ("dBHz", "")),
    "dbm": ("dBm", ""),
    "dbw": ("dBW", ""),
    "dbsm": ("dBsm", ""),
    "%": ("%", ""),
}
# A word → its unit, and how many of those it is.
_WORDS = {
    **dict.fromkeys(("metre", "meter"), ("m", "1")),
    **dict.fromkeys(("kilometre", "kilometer"), ("m", "1e3")),
    **dict.fromkeys(("ft", "feet"), ("m", "0.3048")),
    **dict.fromkeys(("mi", "mile"), ("m", "1609.344")),
    "nmi": ("m", "1852"),
    "hertz": ("Hz", "1"),
    "watt": ("W", "1"),
    "kelvin": ("K", "1"),
    "second": ("s", "1"),
    **dict.fromkeys(("percent", "pct"), ("%", "1")),
}
# A logarithmic unit → its linear unit, and its value at one of those.
_LOGARITHMIC = {"dBm": ("W", 30.0), "dBW": ("W", 0.0), "dBsm": ("m²", 0.0), "dBHz": ("Hz", 0.0)}
QUANTITY_DESCRIPTIONS = {
    "Hz": "a frequency (Hz, kHz, MHz, GHz)",
    "1/Hz": "a plain number (per Hz)",
    "m": "a length (m, km, ft, mi, nmi)",
    "s": "a time (s, ms, us, ns)",
    "W": "a power (mW, W, kW, MW, dBm, dBW)",
    "dBm": "a power (dBm, dBW, mW, W, kW, MW)",
    "dB": "a ratio in decibels (dB, dBi)",
    "m²": "an area (m2, dBsm)",
    "K": "a temperature (K)",
    "bit/s": "a rate (bit/s, kbit/s, Mbit/s)",
    "%": "a percentage",
    "": "a plain number",
}


@functools.lru_cache(maxsize=256)
def parse_unit(written: str) -> tuple[str | None, Decimal]:
    """The unit that a spelling is a multiple of, or None, and the multiple."""
    if word := _WORDS.get(written.lower().removesuffix("s")):
        return word[0], Decimal(word[1])
    for prefix, rest in ("", written), (written[:1], written[1:]):
        unit, prefixes = _SPELLINGS.get(rest.lower(), (None, ""))
        if unit and prefix in prefixes:
            return unit, Decimal(1).scaleb(_PREFIXES[prefix])
    return (None if written else ""), Decimal(1)


def _linear(unit: str | None) -> tuple[str | None, float | None]:
    return _LOGARITHMIC.get(unit or "", (unit, None))


def is_convertible(written: str, unit: str) -> bool:
    return _linear(parse_unit(written)[0])[0] == _linear(unit)[0]


def _convert(number: Decimal, written: str, unit: str, shown: Any) -> float:
    if not is_convertible(written, unit):
        raise BadInputError(f"{shown!r} is not {QUANTITY_DESCRIPTIONS[unit]}")
    given, multiple = parse_unit(written)
    value = float(number if multiple == 1 else number * multiple)
    if given == unit:
        return value
    given_offset, offset = _linear(given)[1], _linear(unit)[1]
    if given_offset is not None:
        decibels = value - given_offset
        return 10.0 ** (decibels / 10.0) if offset is None else decibels + offset
    if value <= 0.0:
        raise BadInputError(f"{shown!r} must be positive to be expressed in {unit}")
    return 10.0 * math.log10(value) + (offset or 0.0)


def quantity(value: Any, unit: str, mark: str | None = ".", bare: str | None = None) -> float:
    """A finite number in `unit`. A value that names no unit is in `bare`, or else in `unit`."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise BadInputError(f"{value!r:.60} is not {QUANTITY_DESCRIPTIONS[unit]}")
    try:
        if isinstance(value, str):
            digits, written = read_numeral(value, mark)
            number = _convert(digits, written or bare or unit, unit, value)
        elif bare and bare != unit and math.isfinite(value):
            number = _convert(Decimal(repr(float(value))), bare, unit, value)
        else:
            number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise BadInputError(f"{str(value)[:40]} is not a finite number")
    return number + 0.0


def difference_unit(unit: str) -> str:
    return "dB" if unit == "dBm" else unit


def convert_column(values: np.ndarray, written: str, unit: str) -> np.ndarray:
    """`quantity` for a whole column that is known to be in `written`."""
    given, multiple = parse_unit(written)
    values = values * float(multiple) if multiple >= 1 else values / float(1 / multiple)
    given_offset, offset = _linear(given)[1], _linear(unit)[1]
    if given == unit:
        return values
    decibels = 10.0 * np.log10(values) if given_offset is None else values - given_offset
    return 10.0 ** (decibels / 10.0) if offset is None else decibels + offset
