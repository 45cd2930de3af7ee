"""Raise every node to one common level: the max-min allocation."""

import math

import numpy as np

from ..model.budget import blend, leftover, trim
from ..model.curve import curve_at, derivatives, halley_step, root
from ..model.tolerances import SAME_LEVEL, ULP, rounded_up
from ..runtime.jit import Floats, inner, leaf
from ..runtime.loops import assign, largest, smallest
from .problem import Problem

ROOT_ACCURACY = 1e-8  # The last Newton step squares it, to an ulp.
_CLOSED_BRACKET = 10.0 * ULP
_WIDEST_BISECTION = 1e-6  # A bracket that begins at 0 is searched down in steps of this.


@leaf
def reach_level(problem: Problem, level: float, x: Floats) -> float:
    """Move x, a guess, to the bandwidth each node needs for `level`; return d(Σx)/d(level)."""
    for i in range(len(x)):  # One step for all at once, which vectorises. Few then need two more.
        value, slope, bend = derivatives(curve_at(problem.curves, i), x[i])
        x[i] += halley_step(level - value, slope, bend)
    growth = 0.0
    for i in range(len(x)):
        low, high = problem.low[i], problem.high[i]
        if level <= problem.bottom[i]:
            x[i] = low
        elif level >= problem.top[i]:
            x[i] = high
        else:
            x[i], slope, _ = root(
                curve_at(problem.curves, i), level, low, high, x[i], ROOT_ACCURACY
            )
            growth += 1.0 / slope
    return growth


@leaf
def _first_guess(problem: Problem, x: Floats) -> float:
    """One Newton step for the level, from an equal split of the spare bandwidth."""
    share = problem.spare / len(x)
    weighted = weights = 0.0
    for i in range(len(x)):
        x[i] = min(problem.low[i] + share, problem.high[i])
        if x[i] > problem.low[i]:
            value, slope, _ = derivatives(curve_at(problem.curves, i), x[i])
            weighted += value / slope
            weights += 1.0 / slope
    return weighted / weights if weights > 0.0 else 0.0


@inner
def fill_level(problem: Problem, ceiling: float, x: Floats) -> float:
    """Write the allocation of the highest affordable level up to `ceiling` into x.

    Returns that level, to rounding. This is a bisection that takes Newton steps on log Σx while
    they stay inside the bracket.
    """
    budget = problem.budget
    cheap, dear = problem.low.copy(), problem.high.copy()
    below, above = smallest(problem.bottom), ceiling
    guess = _first_guess(problem, x)
    if ceiling <= below:
        assign(x, cheap)
        return ceiling
    level = guess if below < guess < above else ceiling
    bracketed = False  # Most searches overspend, or end, before they need to try the ceiling.
    for attempt in range(1000):
        growth = reach_level(problem, level, x)
        left = leftover(budget, x)
        if level == ceiling and left >= 0.0:
            return ceiling
        # level·growth is the bandwidth that one relative unit of level costs.
        if abs(left) <= 2.0 * SAME_LEVEL * min(level * growth, 10.0 * problem.spare):
            trim(problem.low, problem.high, budget, x)
            return level
        if left >= 0.0:
            below = level
            assign(cheap, x)
        else:
            above, bracketed = level, True
            assign(dear, x)
        if bracketed and above - below <= _CLOSED_BRACKET * above:
            break
        if growth > 0.0 and left < budget:
            level += math.log1p(left / (budget - left)) * (budget - left) / growth
        if not bracketed and (attempt > 2 or not below < level < above):
            level = ceiling
        elif not below < level < above or (attempt > 6 and attempt % 2 == 1):
            level = math.sqrt(max(below, _WIDEST_BISECTION * above)) * math.sqrt(above)
    # Σx all but jumps here. By concavity, a blend of both ends keeps the lower level.
    blend(cheap, dear, budget, x)
    trim(problem.low, problem.high, budget, x)
    return above


@inner
def max_min(problem: Problem, x: Floats) -> float:
    """The least allocation that reaches the best fairness φ*; returns a bound on φ*."""
    return rounded_up(fill_level(problem, smallest(problem.top), x), len(x))


@inner
def leximin(problem: Problem, x: Floats) -> None:
    """Keep raising the nodes that can still rise after the first has met its cap."""
    fill_level(problem, largest(problem.top), x)


@inner
def minima_for(problem: Problem, level: float, fair: Floats) -> Floats:
    """The least bandwidths that give every node `level`, which `fair` is known to reach."""
    low = np.empty(len(fair))
    assign(low, fair)
    reach_level(problem, level, low)
    for i in range(len(low)):
        low[i] = min(low[i], fair[i])
    return low
