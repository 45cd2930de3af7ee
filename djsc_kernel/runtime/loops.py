"""Small loops over arrays. NumPy's own take Numba seconds to compile, or allocate."""

import numpy as np
from numba import types

from .jit import Floats, leaf, native

# LLVM takes its own power for cheap, and would compute it even where a shortcut applies.
_pow = native(types.ExternalFunction("pow", types.float64(types.float64, types.float64)), np.power)


@leaf
def total(values: np.ndarray) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@leaf
def smallest(values: Floats) -> float:
    result = np.inf
    for i in range(len(values)):
        result = min(result, values[i])
    return result


@leaf
def largest(values: np.ndarray) -> float:
    result = -np.inf
    for i in range(len(values)):
        result = max(result, values[i])
    return result


@leaf
def assign(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@leaf
def clip(value: float, low: float, high: float) -> float:
    return max(low, min(value, high))


@leaf
def power(base: float, exponent: float) -> float:
    if exponent == 2.0:
        return base * base
    if exponent == 1.0:
        return base
    if exponent == 0.5:
        return np.sqrt(base)
    return _pow(base, exponent)


@leaf
def first_above(values: Floats, start: int, stop: int, limit: float) -> int:
    """The first index in [start, stop) of a sorted array whose value exceeds `limit`, or stop."""
    place, count = int(start), int(stop) - int(start)
    if count <= 0 or values[place] > limit:
        return place
    while count > 1:  # It has no branch on the values, which the processor could not predict.
        half = count >> 1
        place += half * (values[np.uint64(place + half)] <= limit)
        count -= half
    return place + 1
