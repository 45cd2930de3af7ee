"""Expands an axis that is written as a range into the list of its values.

A range has a step, as in `{ from = 1, to = 9, step = 2 }`, or a number of values, as in
`{ from = "1 MHz", to = "1 GHz", count = 7, log = true }`. Both of its ends are included.
A power in watts may have its step in dB.
"""

import math
from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError, did_you_mean
from ..inputs.units import read_difference, read_quantity
from ..inputs.values import whole_number

# The most values that one range may have. A whole sweep may have no more grid points than this.
MAX_VALUES = 100_000
_KEYS = ("from", "to", "step", "count", "log")
# The names that `numpy.linspace` uses are accepted too.
_SYNONYMS = {"start": "from", "stop": "to", "num": "count"}


def is_range(value: object) -> TypeGuard[dict[str, object]]:
    """Return whether a value of a spec is meant as a range. It may still be an invalid one."""
    return isinstance(value, dict) and bool(value.keys() & {"from", "to", *_SYNONYMS})


def range_values(written: Mapping[str, object], unit: str) -> list[float]:
    """Return the values of a range, as numbers in `unit`."""
    table = {_SYNONYMS.get(key, key): value for key, value in written.items()}
    _check_keys(table)
    first = read_quantity(table["from"], unit)
    last = read_quantity(table["to"], unit)

    is_log = table.get("log", False)
    may_be_log = "count" in table and min(first, last) > 0.0
    if not isinstance(is_log, bool) or (is_log and not may_be_log):
        raise BadInputError("log = true goes with count, and with positive ends")

    if unit == "W" and str(table.get("step")).rstrip().endswith("dB"):
        return _powers_by_decibels(first, last, table["step"])
    if "count" in table:
        count = whole_number(table["count"], 2, MAX_VALUES)
        values = np.geomspace(first, last, count) if is_log else np.linspace(first, last, count)
    else:
        step = read_difference(table["step"], unit)
        values = _values_by_step(first, last, step)

    # Remove the rounding errors, so that 0.1 × 3 is the 0.3 that a list would hold, and a value
    # that should be 0 is exactly 0.
    rounding_error = 0.0 if is_log else 1e-13 * max(abs(first), abs(last))
    return [float(f"{value:.12g}") if abs(value) > rounding_error else 0.0 for value in values]


def _powers_by_decibels(first_w: float, last_w: float, step: object) -> list[float]:
    """Return powers in watts that are a step in dB apart, exactly as a list in dBm gives them."""
    if min(first_w, last_w) <= 0.0:
        raise BadInputError("a step in dB needs positive ends")
    first_dbm, last_dbm = (10.0 * math.log10(watts) + 30.0 for watts in (first_w, last_w))
    powers_dbm = _values_by_step(first_dbm, last_dbm, read_difference(step, "dBm"))
    return [read_quantity(f"{power_dbm:.11f} dBm", "W") for power_dbm in powers_dbm]


def _check_keys(table: Mapping[str, object]) -> None:
    """Raise BadInputError if a range has an unknown key, or lacks a key that it needs."""
    for key in table:
        if key not in _KEYS:
            raise BadInputError(f"a range has no key {key!r}; {did_you_mean(key, _KEYS)}")
    has_both_ends = "from" in table and "to" in table
    has_one_spacing = ("step" in table) != ("count" in table)
    if not (has_both_ends and has_one_spacing):
        raise BadInputError("a range needs from, to, and either step or count")


def _values_by_step(first: float, last: float, step: float) -> Floats:
    """Return first, first + step, and so on, as far as `last`."""
    steps = (last - first) / step if step else math.inf
    if not 0.0 <= steps < MAX_VALUES:
        raise BadInputError(f"step must lead from one end to the other in under {MAX_VALUES:,}")
    # The margin keeps `last` in the range if the division falls just short of a whole number.
    whole_steps = math.floor(steps + 1e-9)
    return first + step * np.arange(whole_steps + 1)
