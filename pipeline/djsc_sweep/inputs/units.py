"""Quantities such as `10 MHz` or `43 dBm`. The case of m and M is never ignored."""

import math
from typing import Any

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
    **dict.fromkeys(("m2", "m^2", "m²"), ("m²", "")),
    **dict.fromkeys(("bit/s", "bps"), ("bit/s", "kKMGgT")),
    **dict.fromkeys(("db", "dbi"), ("dB", "")),
    "dbm": ("dBm", ""),
    "dbw": ("dBW", ""),
    "dbsm": ("dBsm", ""),
}
# A logarithmic unit → its linear unit, and its value at one of those.
_LOGARITHMIC = {"dBm": ("W", 30.0), "dBW": ("W", 0.0), "dBsm": ("m²", 0.0)}
_EXPECTED = {
    "Hz": "a frequency (Hz, kHz, MHz, GHz)",
    "m": "a length (m, km)",
    "s": "a time (s, ms, us, ns)",
    "W": "a power (mW, W, kW, MW, dBm, dBW)",
    "dBm": "a power (dBm, dBW, mW, W, kW, MW)",
    "dB": "a ratio in decibels (dB, dBi)",
    "m²": "an area (m2, dBsm)",
    "K": "a temperature (K)",
    "bit/s": "a rate (bit/s, kbit/s, Mbit/s)",
    "": "a plain number",
}


def _lookup(written: str) -> tuple[str | None, int]:
    for prefix, rest in ("", written), (written[:1], written[1:]):
        unit, prefixes = _SPELLINGS.get(rest.lower(), (None, ""))
        if unit and prefix in prefixes:
            return unit, _PREFIXES[prefix]
    return None, 0


def _convert(text: str, unit: str, mark: str | None) -> float:
    number, written = read_numeral(text, mark)
    given, exponent = _lookup(written) if written else (unit, 0)
    value = float(number.scaleb(exponent))
    if given == unit:
        return value
    given_linear, given_offset = _LOGARITHMIC.get(given or "", (given, None))
    linear, offset = _LOGARITHMIC.get(unit, (unit, None))
    if given_linear != linear:
        raise BadInputError(f"{text!r} is not {_EXPECTED[unit]}")
    if given_offset is not None:
        decibels = value - given_offset
        return 10.0 ** (decibels / 10.0) if offset is None else decibels + offset
    if value <= 0.0:
        raise BadInputError(f"{text!r} must be positive to be expressed in {unit}")
    return 10.0 * math.log10(value) + (offset or 0.0)


def quantity(value: Any, unit: str, mark: str | None = ".") -> float:
    """A finite number in `unit`, from a number already in it or from text with or without one."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise BadInputError(f"{value!r} is not {_EXPECTED[unit]}")
    try:
        number = _convert(value, unit, mark) if isinstance(value, str) else float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise BadInputError(f"{str(value)[:40]} is not a finite number")
    return number + 0.0
