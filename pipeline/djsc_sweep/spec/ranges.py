"""An axis written as a range: `{ from = 1, to = 9, step = 2 }`, or with `count` and `log`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import BadInputError, suggestion
from ..inputs.units import difference_unit, quantity
from .system import whole_number

MAX_VALUES = 100_000
_KEYS = ("from", "to", "step", "count", "log")
_OTHER_NAMES = {"start": "from", "stop": "to", "num": "count"}


def is_range(value: Any) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"from", "to", *_OTHER_NAMES})


def range_values(written: Mapping[str, Any], unit: str) -> list[float]:
    """Both ends are included."""
    given = {_OTHER_NAMES.get(key, key): value for key, value in written.items()}
    if unknown := [key for key in given if key not in _KEYS]:
        raise BadInputError(f"a range has no key {unknown[0]!r}; {suggestion(unknown[0], _KEYS)}")
    log = given.get("log", False)
    if not given.keys() >= {"from", "to"} or ("step" in given) == ("count" in given):
        raise BadInputError("a range needs from, to, and either step or count")
    first, last = quantity(given["from"], unit), quantity(given["to"], unit)
    if not isinstance(log, bool) or (log and ("step" in given or min(first, last) <= 0.0)):
        raise BadInputError("log = true goes with count, and with positive ends")
    if "count" in given:
        count = whole_number(given["count"], 2, MAX_VALUES)
        values = (np.geomspace if log else np.linspace)(first, last, count)
    else:
        step = quantity(given["step"], difference_unit(unit))
        steps = (last - first) / step if step else -1.0
        if not 0.0 <= steps < MAX_VALUES:
            raise BadInputError(f"step must lead from one end to the other in under {MAX_VALUES:,}")
        values = first + step * np.arange(math.floor(steps + 1e-9) + 1)
    # Rounded, so that 0.1 × 3 is the 0.3 that a list would hold.
    noise = 0.0 if log else 1e-13 * max(abs(first), abs(last))
    return [float(f"{value:.12g}") if abs(value) > noise else 0.0 for value in values]
