"""The FPTAS's discretisation: one geometric ladder for the utility levels and the φ grid."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from .jit import Floats, Ints, inner, leaf
from .mckp import Classes, choose, drop_unfitting, first_above
from .problem import Problem, largest, power, score, smallest, trim
from .utility import derivatives, halley_step, root

MAX_ROOTS = 40_000_000  # Under 2 GiB, with their profits and the DP's shortlist.
TOO_MANY_ROOTS = (
    "the utilities span too many orders of magnitude for this epsilon: the root table is limited "
    "to 40 million entries. Use a larger epsilon, or the solver 'exact'"
)
TAU, NU, LEVEL, GUESS, ROOT = range(5)  # The rows of the lanes in which roots are found.


class Ladder(NamedTuple):
    """Node i's items are starts[i] … starts[i + 1] − 1: its minimum, its roots and its cap."""

    weight: Floats  # Bandwidth.
    value: Floats  # Utility.
    profit: Floats  # (utility / scale)^p
    starts: Ints
    floors: Floats  # The φ grid, from min u(min_hz) to φ*.
    scale: float
    neglected: float  # Utilities below this are rounded down to the node's minimum.


@leaf
def rungs(problem: Problem, fairest: float, epsilon: float) -> tuple[float, int, int, float]:
    """The levels are anchor·(1 + ε)^j for lowest ≤ j ≤ highest. Also returns `neglected`."""
    peak = largest(problem.top)
    anchor = fairest if fairest > 0.0 else peak / len(problem.top)
    if anchor <= 0.0:
        return 1.0, 0, -1, 0.0
    step = math.log1p(epsilon)
    least, neglected = smallest(problem.bottom), 0.5 * epsilon * epsilon * anchor
    lowest = math.floor(math.log(max(least, neglected) / anchor) / step)
    highest = math.ceil(math.log(peak / anchor) / step)
    return anchor, min(lowest, 0), max(highest, 0), neglected if least < neglected else 0.0


@leaf
def _step_lanes(lanes: Floats, radar: float, epsilon: float, accuracy: float) -> None:
    """The last step of `root` for all nodes at once, and a guess for the next level.

    The root is NaN where the guess was too far off for one step.
    """
    taus, nus, levels = lanes[TAU], lanes[NU], lanes[LEVEL]
    guesses, roots = lanes[GUESS], lanes[ROOT]
    for i in range(np.uint64(lanes.shape[1])):
        x, level = guesses[i], levels[i]
        reached, slope, bend = derivatives(taus[i], nus[i], radar, x)
        step = (level - reached) / slope
        roots[i] = x + step if abs(step) <= accuracy * x else np.nan
        guesses[i] = x + halley_step(level * (1.0 + epsilon) - reached, slope, bend)


@inner
def _tabulate_roots(
    problem: Problem, levels: Floats, epsilon: float
) -> tuple[Floats, Floats, Ints]:
    """Every node's bandwidth at every level strictly between its bottom and its top."""
    n = len(problem.tau)
    starts, entry = np.zeros(n + 1, np.int64), np.empty(n, np.int64)
    longest = 0
    for i in range(n):
        entry[i] = first_above(levels, 0, len(levels), problem.bottom[i])
        count = first_above(levels, entry[i], len(levels), problem.top[i] * (1 - 1e-15)) - entry[i]
        starts[i + 1] = starts[i] + count + 2
        longest = max(longest, count)
    if starts[n] > MAX_ROOTS:
        raise LimitError(TOO_MANY_ROOTS)
    weight, value = np.empty(starts[n]), np.empty(starts[n])
    lanes = np.ones((5, (n + 7) // 8 * 8))  # Padded to whole vectors.
    for i in range(n):
        weight[starts[i]], weight[starts[i + 1] - 1] = problem.low[i], problem.high[i]
        value[starts[i]], value[starts[i + 1] - 1] = problem.bottom[i], problem.top[i]
        lanes[TAU, i], lanes[NU, i], lanes[GUESS, i] = problem.tau[i], problem.nu[i], problem.low[i]
        lanes[LEVEL, i] = levels[entry[i]] / (1.0 + epsilon) if entry[i] < len(levels) else 1.0
    accuracy, one = 0.01 * epsilon, np.uint64(1)  # Unsigned indices need no wrap-around test.
    _step_lanes(lanes, problem.radar, epsilon, accuracy)  # From the minima, for the first guesses.
    for i in range(n):
        lanes[LEVEL, i] = levels[entry[i]] if entry[i] < len(levels) else 1.0
    for rung in range(longest):
        _step_lanes(lanes, problem.radar, epsilon, accuracy)
        for i in range(np.uint64(n)):
            k, j = np.uint64(starts[i] + 1 + rung), np.uint64(entry[i] + rung)
            if k + one >= np.uint64(starts[i + one]):
                continue
            level, low, high = levels[j], weight[k - one], problem.high[i]
            x = lanes[ROOT, i]
            if not low <= x <= high:
                tau, nu = problem.tau[i], problem.nu[i]
                guess = low * (level / value[k - one]) ** 2
                x, slope, bend = root(tau, nu, problem.radar, level, low, high, guess, accuracy)
                lanes[GUESS, i] = x + halley_step(epsilon * level, slope, bend)
            weight[k], value[k] = x, level
            lanes[LEVEL, i] = levels[min(j + one, np.uint64(len(levels) - 1))]
    return weight, value, starts


@inner
def _profits(value: Floats, scale: float, p: float) -> Floats:
    profit, per_scale = np.empty(len(value)), 1.0 / scale
    for k in range(len(value)):
        profit[k] = power(min(value[k] * per_scale, 1.0), p)
    return profit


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
        k = first_above(value, starts[i], starts[i + 1], fairest * (1.0 - 1e-14))
        if starts[i] < k < starts[i + 1]:
            weight[k] = max(min(weight[k], fair[i]), weight[k - 1])
    least = smallest(problem.bottom)
    start = first_above(levels, 0, len(levels), least)
    floors = np.full(1 + first_above(levels, start, len(levels), fairest) - start, least)
    for j in range(1, len(floors)):
        floors[j] = levels[start + j - 1]
    scale = max(largest(problem.top), 1e-300)
    return Ladder(weight, value, _profits(value, scale, p), starts, floors, scale, neglected)


@inner
def solve_floor(
    problem: Problem,
    ladder: Ladder,
    floor: float,
    p: float,
    epsilon: float,
    cutoff: float,
    x: Floats,
) -> float:
    """FEO(φ) on the ladder: write a (1 − ε)-efficient allocation with utilities ≥ `floor`.

    Returns a bound on the best efficiency on the ladder, and hurries if that is below `cutoff`.
    """
    n = len(x)
    indices = np.empty((3, n), np.int64)
    first, stop, choice = indices[0], indices[1], indices[2]
    too_low = floor * (1.0 - 1e-14) if floor > 0.0 else -1.0
    for i in range(n):
        stop[i] = ladder.starts[i + 1]
        first[i] = first_above(ladder.value, ladder.starts[i], stop[i] - 1, too_low)
    capacity = problem.budget * (1.0 + 4e-16 * n)  # A tightened cap must fit despite rounding.
    drop_unfitting(ladder.weight, first, stop, capacity)
    peak = 1e-300
    for i in range(n):
        peak = max(peak, ladder.value[stop[i] - 1])
    profit, scale = ladder.profit, ladder.scale
    if power(peak / scale, p) < 1e-100:  # At a large p, everything that fits has underflowed.
        profit, scale = _profits(ladder.value, peak, p), peak
    classes = Classes(ladder.weight, profit, first, stop)
    bound = choose(classes, capacity, epsilon, power(max(cutoff, 0.0) / scale, p), choice)
    for i in range(n):
        x[i] = ladder.weight[choice[i]]
    trim(problem.low, problem.high, problem.budget, x)
    return scale * power(bound, 1.0 / p)
