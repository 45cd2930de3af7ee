"""Turn one entry of a node table, or one value of a spec, into the value of a parameter.

The result is a number in the unit that the parameter is declared with, and within the parameter's
allowed range. The special ways to write caps, channel gains and a line of sight are handled here.
`whole_number` checks a count, such as that of the trials.
"""

import functools
import math
from typing import TypeAlias

import numpy as np

from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS

from ..errors import BadInputError
from .caps import NO_CAP, percent_cap, relative_cap, says_no_limit
from .headers import PATH_GAIN, SERVICE, TRIAL, Heading, read_unit, stem, unsuitable_unit_advice
from .names import service_code
from .numerals import is_numeral, read_complex, read_numeral
from .raw_table import ShownNumber
from .units import (
    AMPLITUDE,
    CHANNEL_UNITS,
    LINEAR,
    POWER_RATIO,
    is_convertible,
    is_in_decibels,
    parse_unit,
    read_quantity,
)

# A number in the parameter's unit. It is text only for a relative cap, such as `none` or `25 %`,
# and for a choice, such as the `link_budget`.
ParameterValue: TypeAlias = float | str

# The words that may stand for `line_of_sight`, with the probability that each means.
_LINE_OF_SIGHT_WORDS = {
    **dict.fromkeys(("true", "yes", "los"), 1.0),
    **dict.fromkeys(("false", "no", "nlos"), 0.0),
}

# The upper limits, other than the cap, that a node need not have. They are then infinite.
LIMITS = tuple(name for name, parameter in PARAMETERS.items() if parameter.allowed.is_limit)
UPPER_LIMITS = ("max_hz", *LIMITS)
# The keys whose entry in a table may be blank, which means that the node has no such thing.
MAY_BE_BLANK = (*UPPER_LIMITS, SERVICE)

_ADVICE_ON_CHANNEL = (
    "It is the amplitude of the fading, unless it has the unit dB. For real coefficients, whose "
    f"sign does not count, state the unit ({AMPLITUDE})"
)

# What a negative value, or for a gain a positive one, was probably meant to be.
_ADVICE_ON_SIGN = {
    "comm_path_loss_db": (
        "A negative number of dB, or a linear ratio below 1, is a gain, whose key is "
        "comm_path_gain_db"
    ),
    "comm_path_gain_db": (
        "A positive number of dB, or a linear ratio above 1, is a loss, whose key is "
        "comm_path_loss_db. For gains that are not in dB, write the header or the mapping as "
        "'comm_path_gain (power)' or 'comm_path_gain (amplitude)'"
    ),
    "comm_channel": (
        f"{_ADVICE_ON_CHANNEL}. The key for the gain of the whole path is comm_path_gain_db"
    ),
    "radar_channel": _ADVICE_ON_CHANNEL,
}

# A higher channel gain is lowered to this one. Its amplitude, 1e300, still fits in a float.
_MAX_GAIN_DB = 6000.0


def parameter_value(
    entry: object, heading: Heading, decimal_mark: str | None = "."
) -> ParameterValue:
    """Return the value that `entry` gives the parameter `heading.key`, or raise `BadInputError`.

    A unit in the entry itself is used in preference to `heading.unit`.
    """
    key = heading.key
    if key in CHOICES:
        return str(entry)
    if key == SERVICE:
        return service_code(entry)
    if key == TRIAL:
        if not is_numeral(entry):
            raise BadInputError(f"{entry!r:.60} is not a number. Give each trial a number")
        return read_quantity(entry, "", decimal_mark)
    if key == "line_of_sight" and str(entry).strip().lower() in _LINE_OF_SIGHT_WORDS:
        return _LINE_OF_SIGHT_WORDS[str(entry).strip().lower()]
    if key == "priority" and isinstance(entry, str) and not is_numeral(entry):
        raise BadInputError(
            f"{entry!r:.60} is not a number. Write how much each node counts, such as 2 for a high "
            f"priority and 1 for a low one"
        )
    if key in LIMITS and (entry == "" or says_no_limit(entry)):
        return math.inf
    if key == "max_hz":
        cap = NO_CAP if entry == "" else relative_cap(entry, decimal_mark)
        if cap is not None:
            return cap

    unit = _unit_of_entry(entry, heading, decimal_mark)
    if key == "max_hz" and is_convertible(unit, "%"):
        return percent_cap(read_quantity(entry, "%", decimal_mark))
    if key in CHANNELS:
        amplitude = _channel_amplitude(entry, key, unit, decimal_mark)
        return checked_in_range(key, amplitude, _as_written(entry, unit, key))
    if key == PATH_GAIN and unit == AMPLITUDE:
        amplitude = _channel_amplitude(entry, key, unit, decimal_mark)
        if amplitude == 0.0:
            raise BadInputError("an amplitude of 0 cannot be expressed in dB")
        return checked_in_range(key, 20.0 * math.log10(amplitude), _as_written(entry, unit, key))

    # NumPy saves a whole table as complex if one column is, so real values may look complex.
    if isinstance(entry, str):
        complex_number = read_complex(entry, decimal_mark)
        if complex_number is not None:
            return parameter_value(complex_number, heading, decimal_mark)
    if isinstance(entry, complex) and entry.imag == 0.0:
        entry = entry.real
    if isinstance(entry, complex) and key == PATH_GAIN:
        raise BadInputError(
            f"{entry!r} is a complex coefficient. To use its magnitude, write the header or the "
            f"mapping as '{stem(key)} ({AMPLITUDE})'"
        )
    value = read_quantity(entry, PARAMETERS[key].unit, decimal_mark, default_unit=unit)
    return checked_in_range(key, value, _as_written(entry, unit, key))


def is_missing_limit(entry: object, key: str) -> bool:
    """Return whether an entry is NaN for an upper limit, which is how an array leaves it blank."""
    return key in UPPER_LIMITS and isinstance(entry, float) and math.isnan(entry)


def checked_in_range(name: str, value: float, written: str | None = None) -> float:
    """Return `value`, or raise `BadInputError` if the parameter `name` does not allow it.

    `written` is what the user wrote, if `value` was converted from another unit.
    """
    parameter = PARAMETERS[name]
    if not _is_allowed(name, value):
        where = f" in {parameter.unit}" if written and parameter.unit == "dB" else ""
        problem = f"must be {parameter.allowed.words}{where}, not {written or format(value, 'g')}"
        advice = _ADVICE_ON_SIGN.get(name)
        raise BadInputError(f"{problem}. {advice}" if advice else problem)
    return value


@functools.lru_cache(maxsize=4096)
def _is_allowed(name: str, value: float) -> bool:
    """Return whether a parameter may have a value. A large grid asks this often for each value."""
    return bool(PARAMETERS[name].allowed.holds(np.asarray(value)))


def _as_written(entry: object, unit: str, key: str) -> str | None:
    """Return an entry with its unit for a message, or None if it is in the unit of its key."""
    if unit == PARAMETERS[key].unit:
        return None
    text = str(entry).strip()
    return text if text.endswith(unit) else f"{text} {unit}"


def _unit_of_entry(entry: object, heading: Heading, decimal_mark: str | None) -> str:
    """Return the unit that the entry states, or else the heading's. Raise if neither has one."""
    if isinstance(entry, ShownNumber):
        if read_unit(entry.unit, heading.key) is None:
            advice = unsuitable_unit_advice(entry.unit, heading.key)
            raise BadInputError(f"its number format shows it as {entry!r}, but {advice}")
        return entry.unit
    if isinstance(entry, str) and is_numeral(entry) and read_complex(entry, decimal_mark) is None:
        written_unit = read_numeral(entry.strip("()"), decimal_mark).unit
        if written_unit:
            return written_unit
    if heading.unit is None:
        if isinstance(entry, str) and not is_numeral(entry):
            raise BadInputError(f"{entry!r:.60} is not a number")
        key_unit = PARAMETERS[heading.key].unit
        units = (key_unit, LINEAR) if key_unit == "dB" else (key_unit,)
        examples = " or ".join(f"'{stem(heading.key)} ({unit})'" for unit in units)
        raise BadInputError(f"{entry!r} has no unit; state it in the header, as in {examples}")
    return heading.unit


def _channel_amplitude(entry: object, key: str, unit: str, decimal_mark: str | None) -> float:
    """Return the amplitude of a channel gain.

    The gain may be written as an amplitude, as a complex coefficient, or as a ratio of powers,
    which may be in decibels.
    """
    is_linear = parse_unit(unit).base == LINEAR
    channel_unit = CHANNEL_UNITS.get(unit.lower())
    coefficient = read_complex(entry, decimal_mark) if isinstance(entry, str) else entry
    if isinstance(coefficient, complex):
        if not unit or channel_unit == AMPLITUDE or (is_linear and coefficient.imag != 0.0):
            return abs(coefficient)
        if coefficient.imag != 0.0:
            raise BadInputError(f"{entry!r} is a complex coefficient, so it cannot be in {unit}")
        entry = coefficient.real
    if is_in_decibels(unit):
        gain_db = min(read_quantity(entry, "dB", decimal_mark), _MAX_GAIN_DB)
        return 10.0 ** (gain_db / 20.0)
    if is_linear:
        raise BadInputError(
            f"{LINEAR} may mean the amplitude |h| of a channel or its power |h|². Say which, with "
            f"the unit {AMPLITUDE} or {POWER_RATIO}, as in the header or the mapping "
            f"'{key} ({POWER_RATIO})'"
        )
    if channel_unit is None:
        return read_quantity(entry, "", decimal_mark, default_unit=unit)

    number = read_quantity(
        entry.removesuffix(unit) if isinstance(entry, str) else entry, "", decimal_mark
    )
    if channel_unit == AMPLITUDE:
        return abs(number)
    if number < 0.0:
        raise BadInputError(f"{entry!r} is negative, so it is no ratio of powers. Is it in dB?")
    return math.sqrt(number)


def whole_number(value: object, low: int, high: int) -> int:
    """Return a value as an int, or raise BadInputError unless it is whole and in [low, high].

    A float such as `1e6` is accepted, but `true` and `false` are not.
    """
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1 or value < low:
        raise BadInputError(f"must be a whole number of at least {low}, not {value!r}")
    if value > high:
        raise BadInputError(f"{value:,} is past the limit of {high:,}")
    return int(value)
