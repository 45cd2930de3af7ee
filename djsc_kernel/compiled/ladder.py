"""The FPTAS's discretisation: one geometric ladder for the utility levels and the φ grid."""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, inner, leaf
from .mckp import Classes, choose, drop_unfitting, first_above
from .problem import Problem, largest, power, score, smallest, trim
from .utility import derivatives, halley_step, root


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
    weight, value, guess = np.empty(starts[n]), np.empty(starts[n]), np.zeros(n)
    for i in range(n):
        weight[starts[i]], weight[starts[i + 1] - 1] = problem.low[i], problem.high[i]
        value[starts[i]], value[starts[i + 1] - 1] = problem.bottom[i], problem.top[i]
    accuracy = 0.01 * epsilon
    for rung in range(longest):  # Nodes innermost: their logarithms overlap in the CPU.
        for i in range(n):
            k = starts[i] + 1 + rung
            if k >= starts[i + 1] - 1:
                continue
            tau, nu, level = problem.tau[i], problem.nu[i], levels[entry[i] + rung]
            low, high, x = weight[k - 1], problem.high[i], guess[i]
            settled = False
            if low < x < high:  # The usual case of `root`, without its safeguards.
                reached, slope, bend = derivatives(tau, nu, problem.radar, x)
                step = (level - reached) / slope
                settled = abs(step) <= accuracy * x
                x = min(max(x + step, low), high)
            if not settled:
                x, slope, bend = root(tau, nu, problem.radar, level, low, high, x, accuracy)
            weight[k], value[k] = x, level
            guess[i] = x + halley_step(epsilon * level, slope, bend)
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
    first, stop = np.empty(n, np.int64), np.empty(n, np.int64)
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
    choice = np.empty(n, np.int64)
    classes = Classes(ladder.weight, profit, first, stop)
    bound = choose(classes, capacity, epsilon, power(max(cutoff, 0.0) / scale, p), choice)
    for i in range(n):
        x[i] = ladder.weight[choice[i]]
    trim(problem.low, problem.high, problem.budget, x)
    return scale * power(bound, 1.0 / p)
