"""The multiple-choice knapsack solver that `fptas` uses, for any items."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .compiled.jit import Floats, Ints, entry
from .compiled.mckp import Classes, choose, drop_unfitting
from .errors import InfeasibleError, InputError, LimitError
from .instance import is_number
from .settings import check_epsilon, check_table_size

__all__ = ["solve_mckp"]


@entry
def _choose(classes: Classes, capacity: float, epsilon: float, choice: Ints) -> None:
    drop_unfitting(classes.weight, classes.first, classes.stop, capacity)
    choose(classes, capacity, epsilon, 0.0, choice)


def _items(name: str, index: int, values: ArrayLike) -> Floats:
    try:
        items = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"class {index}: {name} must be numbers") from None
    if items.ndim != 1 or items.size == 0:
        raise InputError(f"class {index}: {name} must be a sequence of at least one number")
    for item in np.flatnonzero(~((items >= 0.0) & (items <= 1e100))):
        raise InputError(
            f"class {index}, item {item}: {name} must be from 0 to 1e100, not {items[item]}"
        )
    return items


def _undominated(weights: Floats, profits: Floats) -> Ints:
    """The items, lightest first, that are more profitable than every lighter one."""
    order = np.lexsort((-profits, weights))
    return order[np.append(True, profits[order][1:] > np.maximum.accumulate(profits[order])[:-1])]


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
    check_epsilon(epsilon)
    if not (is_number(capacity) and 0.0 <= capacity < math.inf):
        raise InputError(f"capacity must be finite and not negative, not {capacity!r}")
    if len(weights) != len(profits):
        raise InputError(f"weights has {len(weights)} classes but profits has {len(profits)}")
    if len(weights) == 0:
        return []
    kept, kept_weights, kept_profits = [], [], []
    for index, pair in enumerate(zip(weights, profits, strict=True)):
        weight, profit = _items("weights", index, pair[0]), _items("profits", index, pair[1])
        if len(weight) != len(profit):
            raise InputError(f"class {index} has {len(weight)} weights but {len(profit)} profits")
        kept.append(_undominated(weight, profit))
        kept_weights.append(weight[kept[-1]])
        kept_profits.append(profit[kept[-1]])
    starts = np.cumsum([0, *map(len, kept)])
    classes = Classes(
        np.concatenate(kept_weights), np.concatenate(kept_profits), starts[:-1], starts[1:].copy()
    )
    room = float(capacity) * (1.0 + 2e-16 * len(kept) if (classes.weight % 1.0).any() else 1.0)
    if (lightest := math.fsum(classes.weight[classes.first])) > room:
        raise InfeasibleError(f"the lightest items weigh {lightest:g}, above capacity {capacity:g}")
    choice = np.empty(len(kept), np.int64)
    try:
        # Finer than this is lost in rounding, and the scaled profits would overflow.
        _choose(classes, room, max(float(epsilon), 1e-16 * len(kept)), choice)
    except LimitError:  # Raised before the table is made. Say what is sure to fit.
        check_table_size(len(kept), epsilon, 0.0, "fewer classes")
        raise
    return [int(items[k]) for items, k in zip(kept, choice - classes.first, strict=True)]
