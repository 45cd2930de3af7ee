"""The forms in which `parameters.py` and `link_parameters.py` declare a parameter.

A definition is shown both as Markdown and as reStructuredText. Write it as plain text, with names
in single backticks. If the default is None, say what happens when the parameter is absent.
"""

import math
from typing import NamedTuple

import numpy as np


class Range(NamedTuple):
    """The values that a parameter may take. NaN is never among them."""

    words: str  # Completes the sentence "... must be" in an error message.
    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = True
    includes_high: bool = True
    whole_numbers: bool = False
    # Whether the parameter is an upper limit. It may then be infinite, which means no limit.
    is_limit: bool = False

    def holds(self, values: np.ndarray | float) -> np.ndarray:
        """Return, for each value, whether it lies in this range."""
        above_low = values >= self.low if self.includes_low else values > self.low
        below_high = values <= self.high if self.includes_high else values < self.high
        inside = (np.isfinite(values) | self.is_limit) & above_low & below_high
        if self.whole_numbers:
            inside &= values == np.floor(values)
        return inside


FINITE = Range("finite")
POSITIVE = Range("positive and finite", low=0.0, includes_low=False)
NOT_NEGATIVE = Range("finite and not negative", low=0.0)
NOT_POSITIVE = Range("finite and not positive", high=0.0)
POSITIVE_LIMIT = Range("positive", low=0.0, includes_low=False, is_limit=True)
NOT_NEGATIVE_LIMIT = Range("not negative", low=0.0, is_limit=True)
PROBABILITY = Range("true, false or a probability", low=0.0, high=1.0)
COUNT = Range("a whole number of at least 1", low=1.0, whole_numbers=True)


class Parameter(NamedTuple):
    """One parameter whose value is a number."""

    name: str
    unit: str
    allowed: Range
    default: float | None  # None if the parameter is not used unless it is stated.
    meaning: str  # A short label, such as that of a figure's axis.
    definition: str  # One to three full sentences for the reference and the docstrings.
    # A value outside this range, other than 0, is warned of: it is probably in another unit.
    usual: tuple[float, float] = (-math.inf, math.inf)


class Choice(NamedTuple):
    """One parameter whose value is a word from a list."""

    values: tuple[str, ...]
    default: str | None
    meaning: str  # A short label, such as that of a figure's axis.
    definition: str  # One to three full sentences for the reference and the docstrings.


_declared_names: set[str] = set()


def by_name(*parameters: Parameter) -> dict[str, Parameter]:
    """Return a group of parameters by name. Raise ValueError if a declaration is not sound."""
    for parameter in parameters:
        if parameter.name in _declared_names:
            raise ValueError(f"the parameter {parameter.name!r} is declared twice")
        if parameter.default is not None and not parameter.allowed.holds(parameter.default):
            raise ValueError(f"the default of {parameter.name!r} is not {parameter.allowed.words}")
        _declared_names.add(parameter.name)
    return {parameter.name: parameter for parameter in parameters}


# The usual ranges that several parameters share.
USUAL_BAND = (1e2, 1e12)
USUAL_DISTANCE = (1.0, 1e9)
USUAL_RATE = (1e2, 1e13)
USUAL_POWER = (1e-9, 1e8)
USUAL_GAIN = (-40.0, 80.0)
USUAL_LOSS = (-60.0, 200.0)
USUAL_SNR = (-80.0, 150.0)
