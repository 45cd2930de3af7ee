"""The multiple-choice knapsack solver that `fptas` uses, for any items."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .errors import InfeasibleError, InputError, LimitError
from .model.limits import is_number
from .model.tolerances import ULP
from .numerics.knapsack_lp import Classes
from .runtime.deadline import new_watch
from .runtime.jit import Floats, Ints, entry
from .solvers.fptas import EPSILON, check_table_size
from .solvers.fptas.mckp import choose

__all__ = ["solve_mckp"]

LARGEST_ITEM = 1e100
NEGLIGIBLE = 1e-150  # Of the capacity or the best profit. Below it, a ratio could overflow.


@entry
def _choose(classes: Classes, capacity: float, epsilon: float, choice: Ints) -> None:
    scratch = np.empty((3, len(choice)), np.int64)
    choose(classes, capacity, epsilon, 0.0, new_watch(), scratch, choice)


def _items(name: str, index: int, values: ArrayLike) -> Floats:
    try:
        items = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"class {index}: {name} must be numbers") from None
    if items.ndim != 1 or items.size == 0:
        raise InputError(f"class {index}: {name} must be a sequence of at least one number")
    if (outside := ~((items >= 0.0) & (items <= LARGEST_ITEM))).any():
        item = outside.argmax()
        raise InputError(
            f"class {index}, item {item}: {name} must be from 0 to 1e100, not {items[item]}"
        )
    return items


def _undominated(weights: Floats, profits: Floats) -> Ints:
    """The items, lightest first, that are more profitable than every lighter one."""
    order = np.lexsort((-profits, weights))
    return order[np.append(True, profits[order][1:] > np.maximum.accumulate(profits[order])[:-1])]


def _near_one(values: Floats, largest: float) -> Floats:
    """Scaled without rounding, so that `largest` is from 1/2 to 1."""
    with np.errstate(over="ignore", under="ignore"):
        scaled = np.ldexp(values, -math.frexp(largest)[1])
    return np.where(scaled < NEGLIGIBLE, 0.0, scaled)


def solve_mckp(
    weights: Sequence[ArrayLike],
    profits: Sequence[ArrayLike],
    capacity: float,
    epsilon: float = 0.1,
) -> list[int]:
    """Choose one item from each class, within `capacity`, for at least (1 − ε) of the best profit.

    `weights` and `profits` hold one sequence of non-negative numbers per class. Returns the
    index chosen in each. Fractional weights may exceed the capacity by the rounding of their sum.
    """
    epsilon = EPSILON.checked(epsilon)
    if not (is_number(capacity) and 0.0 <= capacity < math.inf):
        raise InputError(f"capacity must be finite and not negative, not {capacity!r}")
    if len(weights) != len(profits):
        raise InputError(f"weights has {len(weights)} classes but profits has {len(profits)}")
    if len(weights) == 0:
        return []
    given = []
    for index, pair in enumerate(zip(weights, profits, strict=True)):
        weight, profit = _items("weights", index, pair[0]), _items("profits", index, pair[1])
        if len(weight) != len(profit):
            raise InputError(f"class {index} has {len(weight)} weights but {len(profit)} profits")
        given.append((weight, profit))
    fractional = any((weight % 1.0).any() for weight, _ in given)
    lightest = [weight.min() for weight, _ in given]
    rounding = ULP * len(given) * capacity if fractional else 0.0
    if (room := math.fsum([capacity, rounding, *(-weight for weight in lightest)])) < 0.0:
        raise InfeasibleError(
            f"the lightest items weigh {math.fsum(lightest):g}, above capacity {capacity:g}"
        )
    fitting = [np.flatnonzero(weight - weight.min() <= room) for weight, _ in given]
    best = max(profit[items].max() for (_, profit), items in zip(given, fitting, strict=True))
    kept, columns = [], []
    for (weight, profit), items in zip(given, fitting, strict=True):
        scaled = np.array(
            [_near_one(weight[items] - weight.min(), room), _near_one(profit[items], best)]
        )
        order = _undominated(*scaled)
        kept.append(items[order])
        columns.append(scaled[:, order])
    starts, joined = np.cumsum([0, *map(len, kept)]), np.hstack(columns)
    classes = Classes(joined[0].copy(), joined[1].copy(), starts[:-1], starts[1:].copy())
    choice = np.empty(len(kept), np.int64)
    try:
        # Finer than this is lost in rounding, and the scaled profits would overflow.
        _choose(classes, math.frexp(room)[0], max(epsilon, 0.5 * ULP * len(kept)), choice)
    except LimitError:  # Raised before the table is made. Say what is sure to fit.
        check_table_size(len(kept), epsilon, 0.0, "fewer classes")
        raise
    return [int(items[k]) for items, k in zip(kept, choice - classes.first, strict=True)]
