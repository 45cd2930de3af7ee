"""`solve_mckp`, which offers the multiple-choice knapsack solver of `fptas` for any items.

The compiled solver needs items that are sorted, scaled and known to fit. This module checks a
caller's items and brings them into that form.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import InfeasibleError, InputError, LimitError
from .model.number_checks import is_number
from .model.tolerances import ULP
from .numerics.knapsack_lp import Classes, new_choices
from .runtime.datatypes import Floats, Ints
from .runtime.deadline import new_deadline
from .runtime.jit import entry
from .solvers.fptas import EPSILON, check_memory
from .solvers.fptas.mckp import choose_items

__all__ = ["solve_mckp"]

LARGEST_ITEM = 1e100
# Less than this share of the capacity, or of the best profit, counts as 0. A ratio could overflow.
NEGLIGIBLE = 1e-150


class _Items(NamedTuple):
    """Some items of one class."""

    weights: Floats
    profits: Floats
    indices: Ints  # Where each of them stands in the caller's list.

    def take(self, selection: np.ndarray) -> _Items:
        return _Items(self.weights[selection], self.profits[selection], self.indices[selection])


@entry
def _choose(classes: Classes, capacity: float, epsilon: float, choice: Ints) -> None:
    choose_items(classes, capacity, epsilon, 0.0, new_deadline(), new_choices(len(choice)), choice)


def _checked_numbers(name: str, index: int, values: ArrayLike) -> Floats:
    """Return the weights or the profits of the class with this index, or raise InputError."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"class {index}: {name} must be numbers") from None
    if numbers.ndim != 1 or numbers.size == 0:
        raise InputError(f"class {index}: {name} must be a sequence of at least one number")
    is_allowed = (numbers >= 0.0) & (numbers <= LARGEST_ITEM)
    if not is_allowed.all():
        item = is_allowed.argmin()
        raise InputError(
            f"class {index}, item {item}: {name} must be from 0 to 1e100, not {numbers[item]}"
        )
    return numbers


def _checked_class(index: int, weights: ArrayLike, profits: ArrayLike) -> _Items:
    """Return the items of the class with this index, or raise InputError."""
    weights = _checked_numbers("weights", index, weights)
    profits = _checked_numbers("profits", index, profits)
    if len(weights) != len(profits):
        raise InputError(f"class {index} has {len(weights)} weights but {len(profits)} profits")
    return _Items(weights, profits, np.arange(len(weights)))


def _spare_capacity(classes: list[_Items], capacity: float) -> float:
    """Return the capacity that the lightest items leave, or raise InfeasibleError."""
    has_fractions = any((items.weights % 1.0).any() for items in classes)
    rounding = ULP * len(classes) * capacity if has_fractions else 0.0
    lightest = [items.weights.min() for items in classes]
    spare = math.fsum([capacity, rounding, *(-weight for weight in lightest)])
    if spare < 0.0:
        raise InfeasibleError(
            f"the lightest items weigh {math.fsum(lightest):g}, above capacity {capacity:g}"
        )
    return spare


def _scaled(values: Floats, reference: float) -> Floats:
    """Divide by the power of 2 that brings `reference` between 1/2 and 1. That is exact."""
    with np.errstate(over="ignore", under="ignore"):
        scaled = np.ldexp(values, -math.frexp(reference)[1])
    return np.where(scaled < NEGLIGIBLE, 0.0, scaled)


def _useful_items(items: _Items, spare: float, best_profit: float) -> _Items:
    """Return the items that have more profit than every lighter one, scaled, the lightest first.

    Their weights are counted from that of the lightest.
    """
    weights = _scaled(items.weights - items.weights.min(), spare)
    profits = _scaled(items.profits, best_profit)
    ordered = _Items(weights, profits, items.indices).take(np.lexsort((-profits, weights)))
    best_so_far = np.maximum.accumulate(ordered.profits)
    return ordered.take(np.append(True, ordered.profits[1:] > best_so_far[:-1]))


def solve_mckp(
    weights: Sequence[ArrayLike],
    profits: Sequence[ArrayLike],
    capacity: float,
    epsilon: float = 0.1,
) -> list[int]:
    """Solve a multiple-choice knapsack problem to within the share ε of its optimum.

    The items come in classes, and each item has a weight and a profit. The problem is to choose
    exactly one item k from each class i::

        maximise    Σ profits[i][k]
        subject to  Σ weights[i][k] ≤ capacity

    For example, a class can be a node, and its items can be the bandwidths that it may get. This is
    the routine that the solver `fptas` uses.

    Parameters
    ----------
    weights : sequence of array_like
        For each class, the weights of its items, in the unit of `capacity`. Each is from 0 to
        1e100. A class needs at least one item, and the classes may differ in size.
    profits : sequence of array_like
        For each class, the profits of the same items, in any unit. Each is from 0 to 1e100.
    capacity : float
        The most that the chosen items may weigh together. If the weights are not whole numbers,
        their sum may exceed the capacity by its rounding error.
    epsilon : float, default 0.1
        The accuracy ε, which lies above 0 and below 1. The total profit is at least 1 − ε times the
        highest possible one. A smaller value takes more time and memory.

    Returns
    -------
    list of int
        For each class, the index of the chosen item, counted from 0.

    Raises
    ------
    InfeasibleError
        If even the lightest items of all classes weigh more than `capacity`.
    LimitError
        If ε is so small that the search would need more than 2 GiB. The message says what fits.
    InputError
        If a number is not valid, or if the weights and the profits differ in their lengths.

    Examples
    --------
    The best choice has the weight 3 + 2 and the profit 5 + 6.

    >>> from djsc_kernel.knapsack import solve_mckp
    >>> solve_mckp(weights=[[1, 3], [1, 2, 4]], profits=[[1, 5], [2, 6, 7]], capacity=5)
    [1, 1]
    """
    epsilon = EPSILON.checked_number(epsilon)
    if not (is_number(capacity) and 0.0 <= capacity < math.inf):
        raise InputError(f"capacity must be finite and not negative, not {capacity!r}")
    if len(weights) != len(profits):
        raise InputError(f"weights has {len(weights)} classes but profits has {len(profits)}")
    if len(weights) == 0:
        return []
    stated = [
        _checked_class(index, class_weights, class_profits)
        for index, (class_weights, class_profits) in enumerate(zip(weights, profits, strict=True))
    ]
    spare = _spare_capacity(stated, capacity)
    fitting = [items.take(items.weights - items.weights.min() <= spare) for items in stated]
    best_profit = max(items.profits.max() for items in fitting)
    useful = [_useful_items(items, spare, best_profit) for items in fitting]

    starts = np.cumsum([0, *(len(items.indices) for items in useful)])
    classes = Classes(
        weight=np.concatenate([items.weights for items in useful]),
        profit=np.concatenate([items.profits for items in useful]),
        first=starts[:-1],
        stop=starts[1:].copy(),
    )
    scaled_spare = math.frexp(spare)[0]
    # A finer ε would be lost in rounding, and the profits in its units would overflow.
    usable_epsilon = max(epsilon, 0.5 * ULP * len(useful))
    choice = np.empty(len(useful), np.int64)
    try:
        _choose(classes, scaled_spare, usable_epsilon, choice)
    except LimitError:  # It is raised before the table is made. Name an ε that is sure to fit.
        check_memory(len(useful), epsilon, 0.0, "fewer classes")
        raise
    return np.concatenate([items.indices for items in useful])[choice].tolist()
