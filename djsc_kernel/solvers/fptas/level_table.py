"""Tabulates the bandwidth that each node needs for each of a geometric series of levels.

`numerics/problem.py` defines *level* and *worth*. φ* is the best possible fairness.

The levels are φ*·(1 + ε)^j. The bandwidth at which a node reaches one of them is called a *root*.
The floors φ that the search tries come from the same series. So rounding a node down to one of its
roots never takes it below a floor that it had kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...model.curve import CURVE_FIELDS, Curves, curve_at, derivatives, store_curve
from ...model.roots import find_root, halley_step
from ...model.tolerances import SAME_LEVEL, TINY, ULP
from ...numerics.problem import Problem, efficiency_of, evaluate
from ...runtime.datatypes import Floats, Ints
from ...runtime.jit import inner, leaf
from ...runtime.loops import first_above, largest, power, smallest, total

MAX_ROOTS = 40_000_000  # They take under 2 GiB, with their profits and the knapsack's shortlist.
TOO_MANY_ROOTS = (
    "the utilities span too many orders of magnitude for this epsilon: the root table is limited "
    "to 40 million entries. Use a larger epsilon, or the solver 'exact'"
)
# A root is accepted after a Newton step of relative size below this × ε. The relative error that
# remains is about the square of that.
ACCURACY_PER_EPSILON = 0.01
# Each root is that of a level lower by this factor, so that rounding cannot make it too large.
JUST_UNDER = 1.0 - SAME_LEVEL
VECTOR_WIDTH = 8  # The widest register of a processor holds this many floats.


class LevelTable(NamedTuple):
    """The items among which the nodes choose, and the floors.

    Node i has the items starts[i] to starts[i + 1] − 1: its minimum, its roots and its cap.
    """

    weight: Floats  # [item] The bandwidth above the node's minimum.
    level: Floats  # [item]
    profit: Floats  # [item] (worth·level / scale)^p
    starts: Ints
    floors: Floats  # The grid of φ, from the lowest level at any minimum up to φ*.
    low: Floats  # The minima, from which the weights are counted.
    spare: float  # What those minima leave of the budget.
    scale: float
    neglected: float  # The most efficiency that is lost by rounding tiny levels to the minimum.


class _RootSearches(NamedTuple):
    """One search for a root for each node. The arrays are padded to whole vectors."""

    curves: Curves
    levels: Floats  # The level that each node looks for.
    guesses: Floats
    roots: Floats


@leaf
def _largest_term(problem: Problem) -> float:
    """Return the largest worth × level that any node can reach."""
    term = 0.0
    for i in range(len(problem.high_level)):
        term = max(term, problem.worth[i] * problem.high_level[i])
    return term


@inner
def _geometric_levels(
    problem: Problem, best_fairness: float, epsilon: float
) -> tuple[Floats, float]:
    """Return the series of levels, which includes φ* if that is positive.

    It begins at the lowest level that any node has at its minimum. If that is below the tiny level
    ε²φ*/2, it begins about there instead, and a node below it is rounded down to its minimum. The
    second result is that tiny level, or 0 if it was not needed.
    """
    anchor = best_fairness if best_fairness > 0.0 else _largest_term(problem) / total(problem.worth)
    if anchor <= 0.0:
        return np.empty(0), 0.0
    log_step = math.log1p(epsilon)
    lowest_level = smallest(problem.low_level)
    tiny_level = 0.5 * epsilon * epsilon * anchor
    below_anchor = max(-math.floor(math.log(max(lowest_level, tiny_level) / anchor) / log_step), 0)
    above_anchor = max(math.ceil(math.log(largest(problem.high_level) / anchor) / log_step), 0)
    levels = np.full(below_anchor + 1 + above_anchor, anchor)
    for j in range(below_anchor + 1, len(levels)):
        levels[j] = levels[j - 1] * (1.0 + epsilon)
    for j in range(below_anchor - 1, -1, -1):
        levels[j] = levels[j + 1] / (1.0 + epsilon)
    return levels, tiny_level if lowest_level < tiny_level else 0.0


@leaf
def _count_items(problem: Problem, levels: Floats, first_level: Ints, starts: Ints) -> int:
    """Find each node's first level and where its items start. Return the most roots of any node."""
    most_roots = 0
    for i in range(len(first_level)):
        first_level[i] = first_above(levels, 0, len(levels), problem.low_level[i])
        below_cap = problem.high_level[i] * (1.0 - 4.0 * ULP)
        root_count = first_above(levels, first_level[i], len(levels), below_cap) - first_level[i]
        starts[i + 1] = starts[i] + root_count + 2
        most_roots = max(most_roots, root_count)
    return most_roots


@leaf
def _step_all(searches: _RootSearches, epsilon: float, accuracy: float) -> None:
    """Take one Newton step for every node at once, and guess its root for the next level.

    A root is NaN where the guess was too far off for one step to be enough.
    """
    for i in range(np.uint64(len(searches.levels))):
        x = searches.guesses[i]
        level = searches.levels[i] * JUST_UNDER
        reached, slope, bend = derivatives(curve_at(searches.curves, i), x)
        step = (level - reached) / slope
        searches.roots[i] = x + step if abs(step) <= accuracy * x else np.nan
        searches.guesses[i] = x + halley_step(level * (1.0 + epsilon) - reached, slope, bend)


@inner
def _start_searches(
    problem: Problem, levels: Floats, first_level: Ints, epsilon: float, accuracy: float
) -> _RootSearches:
    """Return the searches, each with a guess for the node's first root."""
    n = len(first_level)
    padded = (n + VECTOR_WIDTH - 1) // VECTOR_WIDTH * VECTOR_WIDTH
    arrays = np.ones((3 + CURVE_FIELDS, padded))
    searches = _RootSearches(arrays[3:], arrays[0], arrays[1], arrays[2])
    # A step from the minimum to the level before the first one leaves a guess for the first.
    for i in range(n):
        store_curve(searches.curves, i, curve_at(problem.curves, i))
        searches.guesses[i] = problem.low[i]
        if first_level[i] < len(levels):
            searches.levels[i] = levels[first_level[i]] / (1.0 + epsilon)
    _step_all(searches, epsilon, accuracy)
    for i in range(n):
        if first_level[i] < len(levels):
            searches.levels[i] = levels[first_level[i]]
    return searches


@inner
def _tabulate_roots(
    problem: Problem, levels: Floats, epsilon: float
) -> tuple[Floats, Floats, Ints]:
    """Return the bandwidth and the level of every item, and where each node's items start.

    All nodes move up their levels together, so that most of the work vectorises.
    """
    n = len(problem.low)
    first_level = np.empty(n, np.int64)
    starts = np.zeros(n + 1, np.int64)
    most_roots = _count_items(problem, levels, first_level, starts)
    if starts[n] > MAX_ROOTS:
        raise LimitError(TOO_MANY_ROOTS)
    item_hz = np.empty(starts[n])
    item_level = np.empty(starts[n])
    for i in range(n):
        item_hz[starts[i]] = problem.low[i]
        item_level[starts[i]] = problem.low_level[i]
        item_hz[starts[i + 1] - 1] = problem.high[i]
        item_level[starts[i + 1] - 1] = problem.high_level[i]

    accuracy = ACCURACY_PER_EPSILON * epsilon
    searches = _start_searches(problem, levels, first_level, epsilon, accuracy)
    one = np.uint64(1)  # All indices below are unsigned, which is faster.
    for root_number in range(most_roots):
        _step_all(searches, epsilon, accuracy)
        for i in range(np.uint64(n)):
            item = np.uint64(starts[i] + 1 + root_number)
            if item + one >= np.uint64(starts[i + one]):  # This node has all its roots.
                continue
            j = np.uint64(first_level[i] + root_number)
            level = levels[j]
            low = item_hz[item - one]
            high = problem.high[i]
            x = searches.roots[i]
            if not low <= x <= high:  # One step was not enough, so search for this root alone.
                guess = low * (level / item_level[item - one]) ** 2
                curve = curve_at(problem.curves, i)
                x, slope, bend = find_root(curve, level * JUST_UNDER, low, high, guess, accuracy)
                searches.guesses[i] = x + halley_step(epsilon * level, slope, bend)
            item_hz[item] = x
            item_level[item] = level
            searches.levels[i] = levels[min(j + one, np.uint64(len(levels) - 1))]
    return item_hz, item_level, starts


@leaf
def fill_profits(
    worth: Floats, level: Floats, starts: Ints, scale: float, p: float, profit: Floats
) -> None:
    """Write (worth·level / scale)^p into `profit` for each item, but no more than 1."""
    for i in range(len(worth)):
        worth_over_scale = worth[i] * (1.0 / scale)
        for item in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            profit[item] = power(min(level[item] * worth_over_scale, 1.0), p)


@inner
def _floor_grid(problem: Problem, levels: Floats, best_fairness: float) -> Floats:
    """Return the lowest level at any minimum, followed by each of `levels` from there to φ*."""
    lowest_level = smallest(problem.low_level)
    start = first_above(levels, 0, len(levels), lowest_level)
    stop = first_above(levels, start, len(levels), best_fairness)
    floors = np.full(1 + stop - start, lowest_level)
    for j in range(1, len(floors)):
        floors[j] = levels[start + j - 1]
    return floors


@inner
def build_level_table(problem: Problem, fair: Floats, p: float, epsilon: float) -> LevelTable:
    """Return the table for a problem whose max-min allocation is `fair`."""
    n = len(fair)
    best_fairness = evaluate(problem, 0.0, p, fair, np.empty(n))
    levels, tiny_level = _geometric_levels(problem, best_fairness, epsilon)
    weight, level, starts = _tabulate_roots(problem, levels, epsilon)
    for i in range(n):
        # The root at φ* is no more than the max-min allocation, so that this floor surely fits.
        item = first_above(level, starts[i], starts[i + 1], best_fairness * JUST_UNDER)
        if starts[i] < item < starts[i + 1] and level[item] * JUST_UNDER <= best_fairness:
            weight[item] = max(min(weight[item], fair[i]), weight[item - 1])
        # So far a weight is the whole bandwidth. From here on it counts from the minimum.
        for item in range(starts[i], starts[i + 1]):
            weight[item] = min(weight[item] - problem.low[i], problem.spare)
    scale = max(_largest_term(problem), TINY)
    profit = np.empty(len(level))
    fill_profits(problem.worth, level, starts, scale, p, profit)
    floors = _floor_grid(problem, levels, best_fairness)
    neglected = 0.0
    if tiny_level > 0.0:
        neglected = tiny_level * efficiency_of(problem.worth, np.ones(n), p)
    return LevelTable(
        weight, level, profit, starts, floors, problem.low, problem.spare, scale, neglected
    )
