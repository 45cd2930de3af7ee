"""Read quantities such as `10 MHz` or `43 dBm`, and convert them to the unit that is wanted.

Specs, flags and node tables all use `read_quantity`. The case of a unit is ignored, but the case of
the prefixes m and M never is: `mW` is not `MW`. Nor is that of b and B: `Mb/s` is not `MB/s`.

In this module, `written_unit` is a unit as the user spelled it, such as `khz`. `unit` is the unit
that the caller wants, and is one of the keys of `QUANTITY_DESCRIPTIONS`. The empty string is the
unit of a plain number. To accept a new spelling, add it to `_SYMBOLS` or to `_WORDS`.
"""

import functools
import math
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..errors import BadInputError
from .numerals import read_numeral


class ParsedUnit(NamedTuple):
    """A unit as a multiple of a base unit. For example, `km` is 1000 times `m`."""

    base: str | None  # None if the spelling is unknown, and "" for a plain number.
    multiple: Decimal


class _Symbol(NamedTuple):
    """What a symbol such as `hz` stands for."""

    base: str
    prefixes: str = ""  # Each letter is a prefix that the symbol may take.


class _DecibelUnit(NamedTuple):
    """A logarithmic unit. For example, 1 W is 30 dBm."""

    linear_unit: str
    offset: float  # The value of one `linear_unit` in this unit.


# The unit of a plain ratio, in which a value in dB may be written too.
LINEAR = "linear"

# The words that say what a plain number is for a channel, where `linear` could mean either.
AMPLITUDE = "amplitude"
POWER_RATIO = "power"
CHANNEL_UNITS = {
    **dict.fromkeys((AMPLITUDE, "magnitude", "linear amplitude"), AMPLITUDE),
    **dict.fromkeys((POWER_RATIO, "power ratio", "linear power"), POWER_RATIO),
}

# The power of ten for which each prefix stands. Unicode has two characters for micro.
_PREFIX_EXPONENTS = {
    "n": -9,
    **dict.fromkeys(("u", "µ", "μ"), -6),
    "m": -3,
    "c": -2,
    "": 0,
    **dict.fromkeys(("k", "K"), 3),
    "M": 6,
    **dict.fromkeys(("G", "g"), 9),
    "T": 12,
}

# The symbols of units, in lower case and without a prefix.
_SYMBOLS = {
    "hz": _Symbol("Hz", prefixes="kKMGgT"),
    "m": _Symbol("m", prefixes="mckK"),
    "s": _Symbol("s", prefixes="nuµμm"),
    "w": _Symbol("W", prefixes="nuµμmkKMG"),
    "k": _Symbol("K"),
    **dict.fromkeys(("m2", "m^2", "m²", "sqm"), _Symbol("m²")),
    **dict.fromkeys(("db", "dbi"), _Symbol("dB")),
    **dict.fromkeys(("1/hz", "/hz", "hz^-1", "hz-1"), _Symbol("1/Hz")),
    **dict.fromkeys(("dbhz", "db-hz"), _Symbol("dBHz")),
    **dict.fromkeys(("dbm", "dbmw"), _Symbol("dBm")),
    "dbw": _Symbol("dBW"),
    "dbsm": _Symbol("dBsm"),
    "%": _Symbol("%"),
}

# Units that are written as words, in lower case. They take no prefix, but may take a plural s.
_WORDS = {
    **dict.fromkeys(("metre", "meter"), ParsedUnit("m", Decimal(1))),
    **dict.fromkeys(("kilometre", "kilometer"), ParsedUnit("m", Decimal("1e3"))),
    **dict.fromkeys(("ft", "feet"), ParsedUnit("m", Decimal("0.3048"))),
    **dict.fromkeys(("mi", "mile"), ParsedUnit("m", Decimal("1609.344"))),
    "nmi": ParsedUnit("m", Decimal(1852)),
    "hertz": ParsedUnit("Hz", Decimal(1)),
    "watt": ParsedUnit("W", Decimal(1)),
    "kelvin": ParsedUnit("K", Decimal(1)),
    **dict.fromkeys(("second", "sec"), ParsedUnit("s", Decimal(1))),
    "decibel": ParsedUnit("dB", Decimal(1)),
    **dict.fromkeys((LINEAR, "lin"), ParsedUnit(LINEAR, Decimal(1))),
    **dict.fromkeys(("percent", "pct"), ParsedUnit("%", Decimal(1))),
}

# A rate in bits or bytes, such as `kbit/s`, `Mbps` or `MiB/s`.
_RATE = re.compile(
    r"(?P<prefix>[kKMGgT]?|[KMGT]i)"
    r"(?P<amount>(?i:bits?|bytes?|b))"
    r"(?P<per_second>(?i:ps|(?:/|_|[ _]per[ _])(?:s|sec|second)))"
)
# A spectral efficiency, such as `bit/s/Hz`, `bps/Hz` or `bit/(s·Hz)`.
_SPECTRAL_EFFICIENCY = re.compile(
    r"(?i:bits?|b(?=ps)|(?-i:b))"
    r"(?i:(ps|(/|_|[ _]per[ _])(s|sec|second))(/|_|[ _]per[ _])?(hz|hertz)|/\(s[ ·*]hz\))"
)
_BINARY_PREFIXES = {"Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}
_BITS_PER_BYTE = 8

# The ways to write a plain number, each with the number by which a value is then divided.
_DIVISORS_OF_PLAIN_NUMBERS = {LINEAR: 1, "%": 100}

# The logarithmic units, each with the linear unit to which it can be converted.
_DECIBEL_UNITS = {
    "dB": _DecibelUnit(LINEAR, offset=0.0),
    "dBm": _DecibelUnit("W", offset=30.0),
    "dBW": _DecibelUnit("W", offset=0.0),
    "dBsm": _DecibelUnit("m²", offset=0.0),
    "dBHz": _DecibelUnit("Hz", offset=0.0),
}

# For each unit that a caller may want, how an error message describes the expected value.
QUANTITY_DESCRIPTIONS = {
    "Hz": "a frequency (Hz, kHz, MHz, GHz)",
    "1/Hz": "a plain number (per Hz)",
    "m": "a length (m, km, ft, mi, nmi)",
    "s": "a time (s, ms, us, ns)",
    "W": "a power (mW, W, kW, MW, dBm, dBW)",
    "dBm": "a power (dBm, dBW, mW, W, kW, MW)",
    "dB": "a ratio (dB, dBi, linear)",
    "m²": "an area (m2, dBsm)",
    "K": "a temperature (K)",
    "bit/s": "a rate (bit/s, kbit/s, Mbit/s, kB/s, MB/s)",
    "bit/s/Hz": "a spectral efficiency (bit/s/Hz, bps/Hz)",
    "%": "a percentage",
    "": "a plain number",
}


def read_quantity(
    value: object, unit: str, decimal_mark: str | None = ".", default_unit: str | None = None
) -> float:
    """Return `value` as a finite number in `unit`, or raise `BadInputError`.

    `value` is a number, or text such as `10 MHz`. If it names no unit, it is taken to be in
    `default_unit`, or in `unit` if there is no default. `numerals.py` explains `decimal_mark`.
    """
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise BadInputError(f"{value!r:.60} is not {QUANTITY_DESCRIPTIONS[unit]}")
    try:
        if isinstance(value, str):
            written = read_numeral(value, decimal_mark)
            written_unit = written.unit or default_unit or unit
            number = _convert(written.number, written_unit, unit, original=value)
        elif default_unit and default_unit != unit and math.isfinite(value):
            number = _convert(Decimal(repr(float(value))), default_unit, unit, original=value)
        else:
            number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise BadInputError(f"{str(value)[:40]} is not a finite number")
    return number + 0.0  # The addition turns -0.0 into 0.0.


def read_difference(value: object, unit: str) -> float:
    """Return a difference between two values in `unit`, such as a step or a standard deviation.

    Values in dB are spaced and drawn in dB, so a difference of them cannot be a linear ratio.
    """
    written_unit = read_numeral(value).unit if isinstance(value, str) else ""
    if difference_unit(unit) == "dB" and parse_unit(written_unit).base == LINEAR:
        raise BadInputError(f"{value!r} is a difference of values in dB, so write it in dB")
    return read_quantity(value, difference_unit(unit))


def convert_column(values: np.ndarray, written_unit: str, unit: str) -> np.ndarray:
    """Convert a whole column from `written_unit` to `unit`, as `read_quantity` converts one value.

    Nothing is checked: the units must be convertible, and the results may not be finite.
    """
    source = parse_unit(written_unit)
    if source.multiple >= 1:
        values = values * float(source.multiple)
    else:
        values = values / float(1 / source.multiple)
    if source.base == unit:
        return values
    if _is_plain_number(source.base, unit):
        return values / _DIVISORS_OF_PLAIN_NUMBERS[str(source.base)]

    if source.base in _DECIBEL_UNITS:
        decibels = values - _DECIBEL_UNITS[source.base].offset
    else:
        decibels = 10.0 * np.log10(values)
    if unit in _DECIBEL_UNITS:
        return decibels + _DECIBEL_UNITS[unit].offset
    return 10.0 ** (decibels / 10.0)


@functools.lru_cache(maxsize=256)
def parse_unit(written_unit: str) -> ParsedUnit:
    """Return the base unit and the multiple for which a spelling stands."""
    if not written_unit:
        return ParsedUnit("", Decimal(1))
    word = written_unit.lower().removesuffix("s")
    if word in _WORDS:
        return _WORDS[word]
    if _SPECTRAL_EFFICIENCY.fullmatch(written_unit):
        return ParsedUnit("bit/s/Hz", Decimal(1))
    if rate := _RATE.fullmatch(written_unit):
        return _parse_rate(rate["prefix"], rate["amount"], rate["per_second"])
    for prefix_length in (0, 1):
        prefix = written_unit[:prefix_length]
        symbol = _SYMBOLS.get(written_unit[prefix_length:].lower())
        if symbol and (not prefix or prefix in symbol.prefixes):
            return ParsedUnit(symbol.base, Decimal(1).scaleb(_PREFIX_EXPONENTS[prefix]))
    return ParsedUnit(None, Decimal(1))


def is_known_unit(text: str) -> bool:
    """Return whether `text` spells a unit of any quantity. The empty string does not."""
    return bool(parse_unit(text).base)


def is_convertible(written_unit: str, unit: str) -> bool:
    """Return whether both units measure the same quantity, as `dBm` and `W` do."""
    base = parse_unit(written_unit).base
    return _is_plain_number(base, unit) or _linear_unit(base) == _linear_unit(unit)


def is_in_decibels(written_unit: str) -> bool:
    """Return whether `written_unit` is a spelling of dB."""
    return parse_unit(written_unit).base == "dB"


def difference_unit(unit: str) -> str:
    """Return the unit of a difference between two values in `unit`, such as a range's step."""
    return "dB" if unit == "dBm" else unit


def _parse_rate(prefix: str, amount: str, per_second: str) -> ParsedUnit:
    """Return the unit for the three parts of a rate, such as `M`, `B` and `/s`."""
    if amount == "B" and per_second.isupper():
        # In capitals, a B does not show that bytes are meant. Only `BPS` is customary, for bits.
        if per_second != "PS":
            return ParsedUnit(None, Decimal(1))
        amount = "bit"
    if prefix in _BINARY_PREFIXES:
        multiple = Decimal(_BINARY_PREFIXES[prefix])
    else:
        multiple = Decimal(1).scaleb(_PREFIX_EXPONENTS[prefix])
    is_in_bytes = amount == "B" or amount.lower().startswith("byte")
    return ParsedUnit("bit/s", multiple * _BITS_PER_BYTE if is_in_bytes else multiple)


def _is_plain_number(base: str | None, unit: str) -> bool:
    """Return whether a plain number is wanted, and `base` is a way to write one."""
    return unit == "" and base in _DIVISORS_OF_PLAIN_NUMBERS


def _linear_unit(unit: str | None) -> str | None:
    """Return the linear unit behind a logarithmic unit, and any other unit unchanged."""
    return _DECIBEL_UNITS[unit].linear_unit if unit in _DECIBEL_UNITS else unit


def _convert(number: Decimal, written_unit: str, unit: str, original: str | float) -> float:
    """Convert `number` from `written_unit` to `unit`. Error messages quote `original`."""
    if not is_convertible(written_unit, unit):
        raise BadInputError(f"{original!r} is not {QUANTITY_DESCRIPTIONS[unit]}")
    source = parse_unit(written_unit)
    value = float(number if source.multiple == 1 else number * source.multiple)
    if source.base == unit:
        return value
    if _is_plain_number(source.base, unit):
        return float(number / _DIVISORS_OF_PLAIN_NUMBERS[str(source.base)])

    # The base units differ, so at least one of them is logarithmic.
    if source.base in _DECIBEL_UNITS:
        decibels = value - _DECIBEL_UNITS[source.base].offset
    elif value > 0.0:
        decibels = 10.0 * math.log10(value)
    else:
        raise BadInputError(f"{original!r} must be positive to be expressed in {unit}")
    if unit in _DECIBEL_UNITS:
        return decibels + _DECIBEL_UNITS[unit].offset
    return 10.0 ** (decibels / 10.0)
