"""Raise every node to one common utility level: the max-min allocation."""

import math

import numpy as np

from .jit import Floats, inner, leaf
from .problem import ROUNDING_MARGIN, Problem, assign, clip, largest, smallest, total, trim
from .utility import derivatives, root


@leaf
def reach_level(problem: Problem, level: float, x: Floats) -> float:
    """Move x, a guess, to the bandwidth each node needs for `level`; return d(Σx)/d(level)."""
    growth = 0.0
    for i in range(len(x)):
        low, high = problem.low[i], problem.high[i]
        if level <= problem.bottom[i]:
            x[i] = low
        elif level >= problem.top[i]:
            x[i] = high
        else:
            x[i], slope, _ = root(
                problem.tau[i], problem.nu[i], problem.radar, level, low, high, x[i], 1e-8
            )
            growth += 1.0 / slope
    return growth


@leaf
def _first_guess(problem: Problem, x: Floats) -> float:
    """One Newton step for the level, from an equal split of the spare bandwidth."""
    share = (problem.budget - total(problem.low)) / len(x)
    weighted = weights = 0.0
    for i in range(len(x)):
        x[i] = min(problem.low[i] + share, problem.high[i])
        if x[i] > problem.low[i]:
            value, slope, _ = derivatives(problem.tau[i], problem.nu[i], problem.radar, x[i])
            weighted += value / slope
            weights += 1.0 / slope
    return weighted / weights


@inner
def fill_level(problem: Problem, ceiling: float, x: Floats) -> float:
    """Write the allocation of the highest affordable level up to `ceiling` into x.

    Returns an upper bound on that level. This is a bisection that takes Newton steps on
    log Σx while they stay inside the bracket.
    """
    budget = problem.budget
    cheap, dear = problem.low.copy(), problem.high.copy()
    below, above = smallest(problem.bottom), ceiling
    guess = _first_guess(problem, x)
    if ceiling <= below:
        assign(x, cheap)
        return ceiling * ROUNDING_MARGIN
    level = guess if below < guess < above else ceiling
    bracketed = False  # Most searches overspend, or end, before they need to try the ceiling.
    for attempt in range(1000):
        growth = reach_level(problem, level, x)
        spent = total(x)
        if level == ceiling and spent <= budget:
            return ceiling * ROUNDING_MARGIN
        # level·growth is the bandwidth that one relative unit of level costs.
        if abs(spent - budget) <= 2e-14 * min(level * growth, 10.0 * budget):
            trim(problem.low, problem.high, budget, x)
            return level * ROUNDING_MARGIN
        if spent <= budget:
            below = level
            assign(cheap, x)
        else:
            above, bracketed = level, True
            assign(dear, x)
        if bracketed and above - below <= 2e-15 * above:
            break
        level += math.log(budget / spent) * spent / growth
        if not bracketed and (attempt > 2 or not below < level < above):
            level = ceiling
        elif not below < level < above or (attempt > 6 and attempt % 2 == 1):
            level = math.sqrt(max(below, 1e-6 * above)) * math.sqrt(above)
    # Σx all but jumps here. By concavity, a blend of both ends keeps the lower level.
    blend = clip((budget - total(cheap)) / (total(dear) - total(cheap)), 0.0, 1.0)
    for i in range(len(x)):
        x[i] = cheap[i] + blend * (dear[i] - cheap[i])
    trim(problem.low, problem.high, budget, x)
    return above * ROUNDING_MARGIN


@inner
def max_min(problem: Problem, x: Floats) -> float:
    """The least allocation that reaches the max-min utility φ*; returns a bound on φ*."""
    return fill_level(problem, smallest(problem.top), x)


@inner
def leximin(problem: Problem, x: Floats) -> None:
    """Keep raising the nodes that can still rise after the first has met its cap."""
    fill_level(problem, largest(problem.top), x)


@inner
def minima_for(problem: Problem, floor: float, fair: Floats) -> Floats:
    """The least bandwidths that give every node `floor`, which `fair` is known to reach."""
    low = np.empty(len(fair))
    assign(low, fair)
    reach_level(problem, floor * (1.0 + 4e-15), low)
    for i in range(len(low)):
        low[i] = min(low[i], fair[i])
    return low
