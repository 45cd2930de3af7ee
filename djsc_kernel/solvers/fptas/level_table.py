"""The FPTAS's discretisation: one geometric ladder for the utility levels and the φ grid."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...model.budget import trim
from ...model.curve import (
    CURVE_FIELDS,
    Curves,
    curve_at,
    derivatives,
    halley_step,
    root,
    store_curve,
)
from ...model.tolerances import SAME_LEVEL, TINY, ULP
from ...numerics.knapsack_lp import Classes, drop_unfitting
from ...numerics.problem import Problem, efficiency, score
from ...runtime.deadline import Watch
from ...runtime.jit import Floats, Ints, inner, leaf
from ...runtime.loops import first_above, largest, power, smallest, total
from .mckp import choose

MAX_ROOTS = 40_000_000  # Under 2 GiB, with their profits and the DP's shortlist.
TOO_MANY_ROOTS = (
    "the utilities span too many orders of magnitude for this epsilon: the root table is limited "
    "to 40 million entries. Use a larger epsilon, or the solver 'exact'"
)
ROOT_ACCURACY = 0.01  # Of ε. The last Newton step squares it.
UNDERFLOWING = 1e-100  # A largest profit this small leaves too little range for the others.
# Roots are those of a level this much lower, so that rounding cannot put one above the true root.
JUST_UNDER = 1.0 - SAME_LEVEL
VECTOR = 8  # Doubles in the widest register.


class Ladder(NamedTuple):
    """Node i's items are starts[i] … starts[i + 1] − 1: its minimum, its roots and its cap."""

    weight: Floats  # Bandwidth above the node's minimum.
    value: Floats  # Level.
    profit: Floats  # (worth·level / scale)^p
    starts: Ints
    floors: Floats  # The φ grid, from the lowest bottom to φ*.
    low: Floats  # The minima that the weights are counted from,
    spare: float  # and what those leave of the budget.
    scale: float
    neglected: float  # The most efficiency lost by rounding tiny levels down to the minimum.


class Scratch(NamedTuple):
    """What every floor needs, allocated once."""

    items: Ints  # [6, node]
    levels: Floats
    profit: Floats


class _Lanes(NamedTuple):
    """Where the roots of all nodes are found at once. It is padded to whole vectors."""

    curves: Curves
    levels: Floats
    guesses: Floats
    roots: Floats


@leaf
def _peak(problem: Problem) -> float:
    """The largest term of the efficiency that any node can reach."""
    peak = 0.0
    for i in range(len(problem.top)):
        peak = max(peak, problem.worth[i] * problem.top[i])
    return peak


@leaf
def rungs(problem: Problem, fairest: float, epsilon: float) -> tuple[float, int, int, float]:
    """The levels are anchor·(1 + ε)^j for lowest ≤ j ≤ highest. Also returns the level below
    which a node is rounded down to its minimum.
    """
    anchor = fairest if fairest > 0.0 else _peak(problem) / total(problem.worth)
    if anchor <= 0.0:
        return 1.0, 0, -1, 0.0
    step = math.log1p(epsilon)
    least, neglected = smallest(problem.bottom), 0.5 * epsilon * epsilon * anchor
    lowest = math.floor(math.log(max(least, neglected) / anchor) / step)
    highest = math.ceil(math.log(largest(problem.top) / anchor) / step)
    return anchor, min(lowest, 0), max(highest, 0), neglected if least < neglected else 0.0


@leaf
def _step_lanes(lanes: _Lanes, epsilon: float, accuracy: float) -> None:
    """The last step of `root` for all nodes at once, and a guess for the next level.

    The root is NaN where the guess was too far off for one step.
    """
    curves, levels, guesses, roots = lanes
    for i in range(np.uint64(len(levels))):
        x, level = guesses[i], levels[i] * JUST_UNDER
        reached, slope, bend = derivatives(curve_at(curves, i), x)
        step = (level - reached) / slope
        roots[i] = x + step if abs(step) <= accuracy * x else np.nan
        guesses[i] = x + halley_step(level * (1.0 + epsilon) - reached, slope, bend)


@inner
def _tabulate_roots(
    problem: Problem, levels: Floats, epsilon: float
) -> tuple[Floats, Floats, Ints]:
    """Every node's bandwidth at every level strictly between its bottom and its top."""
    n = len(problem.low)
    starts, entry = np.zeros(n + 1, np.int64), np.empty(n, np.int64)
    longest = 0
    for i in range(n):
        entry[i] = first_above(levels, 0, len(levels), problem.bottom[i])
        count = (
            first_above(levels, entry[i], len(levels), problem.top[i] * (1.0 - 4.0 * ULP))
            - entry[i]
        )
        starts[i + 1] = starts[i] + count + 2
        longest = max(longest, count)
    if starts[n] > MAX_ROOTS:
        raise LimitError(TOO_MANY_ROOTS)
    weight, value = np.empty(starts[n]), np.empty(starts[n])
    rows = np.ones((3 + CURVE_FIELDS, (n + VECTOR - 1) // VECTOR * VECTOR))
    lanes = _Lanes(rows[3:], rows[0], rows[1], rows[2])
    for i in range(n):
        weight[starts[i]], weight[starts[i + 1] - 1] = problem.low[i], problem.high[i]
        value[starts[i]], value[starts[i + 1] - 1] = problem.bottom[i], problem.top[i]
        store_curve(lanes.curves, i, curve_at(problem.curves, i))
        lanes.guesses[i] = problem.low[i]
        lanes.levels[i] = levels[entry[i]] / (1.0 + epsilon) if entry[i] < len(levels) else 1.0
    accuracy = ROOT_ACCURACY * epsilon
    one = np.uint64(1)  # Unsigned indices need no wrap-around test.
    _step_lanes(lanes, epsilon, accuracy)  # From the minima, for the first guesses.
    for i in range(n):
        lanes.levels[i] = levels[entry[i]] if entry[i] < len(levels) else 1.0
    for rung in range(longest):
        _step_lanes(lanes, epsilon, accuracy)
        for i in range(np.uint64(n)):
            k, j = np.uint64(starts[i] + 1 + rung), np.uint64(entry[i] + rung)
            if k + one >= np.uint64(starts[i + one]):
                continue
            level, low, high = levels[j], weight[k - one], problem.high[i]
            x = lanes.roots[i]
            if not low <= x <= high:
                guess = low * (level / value[k - one]) ** 2
                x, slope, bend = root(
                    curve_at(problem.curves, i), level * JUST_UNDER, low, high, guess, accuracy
                )
                lanes.guesses[i] = x + halley_step(epsilon * level, slope, bend)
            weight[k], value[k] = x, level
            lanes.levels[i] = levels[min(j + one, np.uint64(len(levels) - 1))]
    return weight, value, starts


@leaf
def _fill_profits(
    worth: Floats, value: Floats, starts: Ints, scale: float, p: float, profit: Floats
) -> None:
    for i in range(len(worth)):
        per_scale = worth[i] * (1.0 / scale)
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            profit[k] = power(min(value[k] * per_scale, 1.0), p)


@inner
def build_ladder(problem: Problem, fair: Floats, p: float, epsilon: float) -> Ladder:
    """`fair` is the max-min allocation. Its utility φ* is a rung, and it supplies those roots."""
    fairest = score(problem, 0.0, p, fair, np.empty(len(fair)))
    anchor, lowest, highest, neglected = rungs(problem, fairest, epsilon)
    levels = np.full(highest - lowest + 1, anchor)
    for j in range(1 - lowest, len(levels)):
        levels[j] = levels[j - 1] * (1.0 + epsilon)
    for j in range(-lowest - 1, -1, -1):
        levels[j] = levels[j + 1] / (1.0 + epsilon)
    weight, value, starts = _tabulate_roots(problem, levels, epsilon)
    for i in range(len(fair)):
        k = first_above(value, starts[i], starts[i + 1], fairest * JUST_UNDER)
        if starts[i] < k < starts[i + 1] and value[k] * JUST_UNDER <= fairest:
            weight[k] = max(min(weight[k], fair[i]), weight[k - 1])
        for k in range(starts[i], starts[i + 1]):
            weight[k] = min(weight[k] - problem.low[i], problem.spare)
    least = smallest(problem.bottom)
    start = first_above(levels, 0, len(levels), least)
    floors = np.full(1 + first_above(levels, start, len(levels), fairest) - start, least)
    for j in range(1, len(floors)):
        floors[j] = levels[start + j - 1]
    scale = max(_peak(problem), TINY)
    profit = np.empty(len(value))
    _fill_profits(problem.worth, value, starts, scale, p, profit)
    if neglected > 0.0:
        neglected *= efficiency(problem.worth, np.ones(len(fair)), p)
    return Ladder(
        weight, value, profit, starts, floors, problem.low, problem.spare, scale, neglected
    )


@inner
def new_scratch(ladder: Ladder) -> Scratch:
    n = len(ladder.low)
    return Scratch(np.empty((6, n), np.int64), np.empty(n), np.empty(len(ladder.profit)))


@leaf
def solve_floor(
    problem: Problem,
    ladder: Ladder,
    floor: float,
    p: float,
    epsilon: float,
    cutoff: float,
    watch: Watch,
    scratch: Scratch,
    x: Floats,
) -> float:
    """FEO(φ) on the ladder: write a (1 − ε)-efficient allocation with utilities ≥ `floor`.

    Returns a bound on the best efficiency on the ladder, and leaves x if that is below `cutoff`.
    """
    n = len(x)
    first, stop, choice = scratch.items[3], scratch.items[4], scratch.items[5]
    too_low = floor * JUST_UNDER if floor > 0.0 else -1.0
    for i in range(n):
        stop[i] = ladder.starts[i + 1]
        first[i] = first_above(ladder.value, ladder.starts[i], stop[i] - 1, too_low)
    capacity = ladder.spare * (1.0 + 2.0 * ULP * n)  # A tightened cap must fit despite rounding.
    drop_unfitting(ladder.weight, first, stop, capacity)
    peak = TINY
    for i in range(n):
        peak = max(peak, problem.worth[i] * ladder.value[stop[i] - 1])
    profit, scale = ladder.profit, ladder.scale
    if power(peak / scale, p) < UNDERFLOWING:  # At a large p, everything that fits has underflowed.
        profit, scale = scratch.profit, peak
        _fill_profits(problem.worth, ladder.value, ladder.starts, scale, p, profit)
    classes = Classes(ladder.weight, profit, first, stop)
    least = power(max(cutoff, 0.0) / scale, p)
    bound = choose(classes, capacity, epsilon, least, watch, scratch.items, choice)
    bound = scale * power(bound, 1.0 / p)
    if bound < cutoff:
        return bound
    for i in range(n):
        x[i] = ladder.low[i] + ladder.weight[choice[i]]
        if x[i] >= problem.high[i] * (1.0 - ULP):  # The cap itself, but for rounding.
            x[i] = problem.high[i]
    trim(problem.low, problem.high, problem.budget, x)
    return bound
