"""One cell of a node table, or one value of a spec, as a number in its key's own unit."""

from typing import Any

import numpy as np

from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS

from ..errors import BadInputError
from .caps import NO_CAP, percent_cap, relative_cap
from .headers import TRIAL, Heading, stem
from .numerals import is_numeral, read_complex, read_numeral
from .raw_table import Percent
from .units import is_convertible, quantity

_SIGHT = dict.fromkeys(("true", "yes", "los"), 1.0) | dict.fromkeys(("false", "no", "nlos"), 0.0)


def in_range(name: str, value: float) -> float:
    allowed = PARAMETERS[name].allowed
    if not allowed.holds(np.asarray(value)):
        raise BadInputError(f"must be {allowed.words}, not {value:g}")
    return value


def _amplitude(cell: Any, unit: str, mark: str | None) -> float:
    """A channel gain: an amplitude, a complex coefficient, or its power in decibels."""
    coefficient = read_complex(cell, mark) if isinstance(cell, str) else cell
    if isinstance(coefficient, complex):
        return abs(coefficient)
    if is_convertible(unit, "dB"):
        return 10.0 ** (min(quantity(cell, "dB", mark), 6000.0) / 20.0)
    return quantity(cell, "", mark)


def parameter_value(cell: Any, heading: Heading, mark: str | None = ".") -> float | str:
    """A unit in the cell comes before the header's. Only a cap can be text, such as `none`."""
    key, unit = heading
    if key in CHOICES:
        return str(cell)
    if key == TRIAL:
        return quantity(cell, "", mark)
    if key == "line_of_sight":
        cell = _SIGHT.get(str(cell).strip().lower(), cell)
    if isinstance(cell, Percent):
        cell, unit = float(cell), "%"
    if key == "max_hz" and (cap := NO_CAP if cell == "" else relative_cap(cell, mark)):
        return cap
    if isinstance(cell, str) and is_numeral(cell) and not read_complex(cell, mark):
        unit = read_numeral(cell.strip("()"), mark)[1] or unit
    if unit is None:
        own = PARAMETERS[key].unit
        raise BadInputError(
            f"{cell!r} has no unit; state it in the header, as in '{stem(key)} ({own})'"
        )
    if key == "max_hz" and is_convertible(unit, "%"):
        return percent_cap(quantity(cell, "%", mark))
    if key in CHANNELS:
        return in_range(key, _amplitude(cell, unit, mark))
    if isinstance(cell, complex) and cell.imag == 0.0:  # NumPy saves a whole table as complex.
        cell = cell.real
    elif isinstance(cell, str) and (number := read_complex(cell, mark)) is not None:
        return parameter_value(number, heading, mark)
    return in_range(key, quantity(cell, PARAMETERS[key].unit, mark, unit))
