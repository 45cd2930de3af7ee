"""How a solver's options are declared, checked, and handed to compiled code.

From one `Option` follow a keyword of `solve`, a flag, a spec key and a stored column.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ...errors import InputError
from ...model.declaring import Choice
from ...model.number_checks import is_number
from ...runtime.datatypes import dtype_with_fields

MAX_P = 1e15  # With a larger p, the p-norm is the maximum to within rounding. So this is used.
LARGEST_VALUE = 1e308

OptionValue = float | int | bool | None
OptionValues = Mapping[str, OptionValue]  # By the option's name.


class Option(NamedTuple):
    """One setting of a solver."""

    name: str
    kind: type  # float, int or bool
    default: OptionValue  # None means that there is no limit. Compiled code then gets infinity.
    meaning: str  # A short label, such as that of a figure's axis.
    definition: str  # One to three full sentences for the reference and the docstrings.
    low: float = 0.0
    high: float = math.inf
    open_range: bool = False  # Whether `low` and `high` themselves are refused.
    unit: str = ""

    def checked(self, value: object) -> OptionValue:
        """Return a user's value in the option's own type, or raise InputError."""
        if value is None and self.default is None:
            return None
        if self.kind is not bool:
            return self.checked_number(value)
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{self.name} must be true or false, not {value!r}")
        return bool(value)

    def checked_number(self, value: object) -> float:
        """Do the same as `checked`, for an option that must be a number."""
        is_inside = is_number(value) and self.low <= value <= min(self.high, LARGEST_VALUE)
        if not is_inside or (self.open_range and value in (self.low, self.high)):
            raise InputError(f"{self.name} must be {self.range_in_words()}, not {value!r}")
        return self.kind(value) + 0  # Adding 0 turns −0.0 into 0.0.

    def range_in_words(self) -> str:
        """Return the allowed values, in words that complete the sentence "... must be"."""
        if self.open_range:
            below = f" and below {self.high:g}" if self.high < math.inf else ""
            return f"a finite number above {self.low:g}{below}"
        if self.high < math.inf:
            return f"a finite number from {self.low:g} to {self.high:g}"
        return f"a finite number of at least {self.low:g}"


# Every solver gets these two, because they define the objective.
DEFAULT_ALPHA = 0.5
ALPHA = Option(
    "alpha",
    float,
    DEFAULT_ALPHA,
    "Weight of efficiency α",
    "The weight α in the objective α·efficiency + (1 − α)·fairness. At 1 only the efficiency "
    "counts. At 0 only the worst node counts, which is max-min fairness.",
    low=0.0,
    high=1.0,
)
P = Option(
    "p",
    float,
    2.0,
    "Norm p",
    "The order of the norm that turns the nodes' utilities into the efficiency. At p = 1 the "
    "efficiency is their sum, weighted by priority. A larger p rewards a high utility of one "
    "node, so at p = 2 one node often takes most of the band.",
    low=1.0,
)
# Every solver gets this too. With JOINT it sets the powers itself. See `power_rules.py`.
JOINT = "joint"
POWER_RULE = Choice(
    (JOINT, "equal", "flat"),
    JOINT,
    "Rule for the powers",
    "How the nodes' powers are chosen if they share `total_power_w`. With `joint`, the solver "
    "chooses them together with the bandwidths. With `equal` all nodes get the same power as far "
    "as their bounds allow, and with `flat` a node's share of the power is its share of the "
    "band.",
)
# Several solvers list this one among their options.
TIME_LIMIT = Option(
    "time_limit_s",
    float,
    None,
    "Time after which the solver stops",
    "The time after which the solver stops and returns the best allocation that it has found. "
    "The result then depends on the speed of the machine. If it is absent, there is no time "
    "limit.",
    open_range=True,
    unit="s",
)


class Options(Protocol):
    """The record in which a solver gets its settings.

    It also has a field for each option that the solver declares. For mypy, a solver lists those in
    a subclass.
    """

    alpha: float
    p: float


class TimedOptions(Options, Protocol):
    """The settings of a solver that declares TIME_LIMIT."""

    time_limit_s: float


class ProofOptions(TimedOptions, Protocol):
    """The settings of `exact`, which both of its searches get."""

    tolerance: float
    work_limit: float


# An array of one `Options` record. That is the form in which Python can pass it to compiled code.
PackedOptions = np.ndarray


@functools.cache
def _options_dtype(options: tuple[Option, ...]) -> np.dtype:
    """Return the type of the record. Whole numbers are stored as floats, which can be infinite."""
    fields = {option.name: bool if option.kind is bool else float for option in options}
    return dtype_with_fields({"alpha": float, "p": float, **fields})


def pack_options(
    alpha: float, p: float, options: tuple[Option, ...], values: OptionValues
) -> PackedOptions:
    """Return α, p and the values of these options in the form that a solver's `run` takes."""
    fields = [alpha, min(p, MAX_P)]
    for option in options:
        value = values[option.name]
        fields.append(math.inf if value is None else value)
    return np.array([tuple(fields)], _options_dtype(options))
