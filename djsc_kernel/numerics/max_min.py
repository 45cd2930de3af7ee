"""Finds the max-min allocation, by raising all nodes to one common level.

The highest level that every node can reach at once is the best possible fairness, φ*.
"""

import math

import numpy as np

from ..model.budget import blend, leftover, make_feasible
from ..model.curve import curve_at, derivatives
from ..model.roots import find_root, halley_step
from ..model.tolerances import ROOT_ACCURACY, SAME_LEVEL, ULP, rounded_up
from ..runtime.datatypes import Floats
from ..runtime.jit import inner, leaf
from ..runtime.loops import assign, largest, smallest
from .problem import Problem

MAX_ATTEMPTS = 1000
CLOSED_BRACKET = 10.0 * ULP  # A bracket with this relative width cannot be narrowed further.
WIDEST_BISECTION = 1e-6  # A bracket that begins at 0 is treated as beginning at this share of it.


@leaf
def reach_level(problem: Problem, level: float, x: Floats) -> float:
    """Move x, which holds a guess, to the bandwidth that each node needs for this level.

    Nodes stay within their bounds. Return how fast Σx grows with the level.
    """
    # This first step for all nodes vectorises. After it, few nodes need more than one further step.
    for i in range(len(x)):
        value, slope, bend = derivatives(curve_at(problem.curves, i), x[i])
        x[i] += halley_step(level - value, slope, bend)
    growth = 0.0
    for i in range(len(x)):
        if level <= problem.low_level[i]:
            x[i] = problem.low[i]
        elif level >= problem.high_level[i]:
            x[i] = problem.high[i]
        else:
            curve = curve_at(problem.curves, i)
            x[i], slope, _ = find_root(
                curve, level, problem.low[i], problem.high[i], x[i], ROOT_ACCURACY
            )
            growth += 1.0 / slope
    return growth


@leaf
def _guess_level(problem: Problem, x: Floats) -> float:
    """Split the spare bandwidth equally in x, and return the level one Newton step from there."""
    share = problem.spare / len(x)
    weighted_levels = weights = 0.0
    for i in range(len(x)):
        x[i] = min(problem.low[i] + share, problem.high[i])
        if x[i] > problem.low[i]:
            value, slope, _ = derivatives(curve_at(problem.curves, i), x[i])
            weighted_levels += value / slope
            weights += 1.0 / slope
    return weighted_levels / weights if weights > 0.0 else 0.0


@inner
def _fill_to_common_level(problem: Problem, ceiling: float, x: Floats) -> float:
    """Write into x the allocation of the highest level, up to `ceiling`, that the budget affords.

    Return that level, to within rounding. The method is a bisection between the levels `below`
    and `above`, which takes Newton steps on log Σx for as long as they stay inside that bracket.
    """
    budget = problem.budget
    within_budget = problem.low.copy()  # The allocation at the level `below`.
    over_budget = problem.high.copy()  # The allocation at the level `above`.
    below = smallest(problem.low_level)
    above = ceiling
    guess = _guess_level(problem, x)
    if ceiling <= below:
        assign(x, within_budget)
        return ceiling
    level = guess if below < guess < above else ceiling
    # The ceiling itself is tried late, since most searches overspend or end before they need it.
    has_overspent = False
    for attempt in range(MAX_ATTEMPTS):
        growth = reach_level(problem, level, x)
        left = leftover(budget, x)
        if level == ceiling and left >= 0.0:
            return ceiling
        # To raise the level by a small share s costs the bandwidth s·level·growth.
        if abs(left) <= 2.0 * SAME_LEVEL * min(level * growth, 10.0 * problem.spare):
            make_feasible(problem.low, problem.high, budget, x)
            return level
        if left >= 0.0:
            below = level
            assign(within_budget, x)
        else:
            above = level
            assign(over_budget, x)
            has_overspent = True
        if has_overspent and above - below <= CLOSED_BRACKET * above:
            break
        if growth > 0.0 and left < budget:
            spent = budget - left
            level += math.log1p(left / spent) * spent / growth
        is_inside = below < level < above
        is_creeping = attempt > 6 and attempt % 2 == 1
        if not has_overspent and (attempt > 2 or not is_inside):
            level = ceiling
        elif not is_inside or is_creeping:
            level = math.sqrt(max(below, WIDEST_BISECTION * above)) * math.sqrt(above)
    # Σx nearly jumps at this level. The curves are concave, so a blend keeps the level `below`.
    blend(within_budget, over_budget, budget, x)
    make_feasible(problem.low, problem.high, budget, x)
    return above


@inner
def max_min(problem: Problem, x: Floats) -> float:
    """Write into x the smallest allocation that reaches φ*, and return an upper bound on φ*."""
    return rounded_up(_fill_to_common_level(problem, smallest(problem.high_level), x), len(x))


@inner
def leximin(problem: Problem, x: Floats) -> None:
    """Write into x the max-min allocation in which the others go on rising once a cap binds."""
    _fill_to_common_level(problem, largest(problem.high_level), x)


@inner
def minima_for_level(problem: Problem, level: float, fair: Floats) -> Floats:
    """Return the least bandwidths that give every node a level which the allocation `fair` does."""
    low = np.empty(len(fair))
    assign(low, fair)
    reach_level(problem, level, low)
    for i in range(len(low)):
        low[i] = min(low[i], fair[i])
    return low
