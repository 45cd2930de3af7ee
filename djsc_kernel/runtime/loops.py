"""Replacements for a few NumPy functions, for use in compiled code.

Numba needs seconds to compile NumPy's own versions, and some of those allocate memory.
"""

import numpy as np
from numba import types

from .datatypes import Floats
from .jit import leaf, native

# This is the C library's pow. LLVM believes that its own is cheap, and would compute that one
# even where a shortcut in `power` applies.
_c_pow = native(
    types.ExternalFunction("pow", types.float64(types.float64, types.float64)), np.power
)


@leaf
def total(values: np.ndarray) -> float:
    """Return the sum of the values."""
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@leaf
def smallest(values: Floats) -> float:
    """Return the smallest of the values, or infinity if there are none."""
    result = np.inf
    for i in range(len(values)):
        result = min(result, values[i])
    return result


@leaf
def largest(values: np.ndarray) -> float:
    """Return the largest of the values, or minus infinity if there are none."""
    result = -np.inf
    for i in range(len(values)):
        result = max(result, values[i])
    return result


@leaf
def assign(target: np.ndarray, source: np.ndarray) -> None:
    """Copy `source` into `target`, as `target[:] = source` would."""
    for i in range(len(source)):
        target[i] = source[i]


@leaf
def clip(value: float, low: float, high: float) -> float:
    """Return the number from `low` to `high` that is nearest to `value`."""
    return max(low, min(value, high))


@leaf
def power(base: float, exponent: float) -> float:
    """Return base ** exponent, with shortcuts for the exponents that p = 1 and p = 2 need."""
    if exponent == 2.0:
        return base * base
    if exponent == 1.0:
        return base
    if exponent == 0.5:
        return np.sqrt(base)
    return _c_pow(base, exponent)


@leaf
def first_above(values: Floats, start: int, stop: int, limit: float) -> int:
    """Return the index of the first value above `limit` in the sorted values[start:stop].

    If there is none, return `stop`.
    """
    index = int(start)
    count = int(stop) - int(start)
    if count <= 0 or values[index] > limit:
        return index
    # This binary search has no `if` on the values, because the processor could not predict one.
    while count > 1:
        half = count >> 1
        index += half * (values[np.uint64(index + half)] <= limit)
        count -= half
    return index + 1
