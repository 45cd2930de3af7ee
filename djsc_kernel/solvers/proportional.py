"""Proportional fairness: the maximum of Σ log u, by water-filling on u′/u."""

import math

from ..compiled.jit import Floats, entry, inner, leaf
from ..compiled.problem import Problem, assign, clip, from_table, total, trim
from ..compiled.rows import HEURISTIC, NO_BOUND, Options, solve_rows
from ..compiled.utility import derivatives


@leaf
def _demand(problem: Problem, i: int, water: float, x: float) -> tuple[float, float]:
    """The bandwidth at which u/u′, which rises, equals `water`; and its derivative."""
    below, above = problem.low[i], problem.high[i]
    for attempt in range(200):
        if below >= above:
            break
        if attempt % 4 == 3:  # Newton's method can cycle on this S-shaped curve.
            x = math.sqrt(max(below, 1e-8 * above) * above)
        x = x if x > 0.0 else 1e-3 * above
        value, slope, bend = derivatives(problem.tau[i], problem.nu[i], problem.radar, x)
        growth = 1.0 + value * bend / (slope * slope)
        step = (water - value / slope) / growth
        if abs(step) <= 1e-9 * x:
            return clip(x + step, below, above), 1.0 / growth
        below, above = (x, above) if step > 0.0 else (below, x)
        x = clip(x + step, below, above)
    return below, 0.0


@inner
def allocate(
    nodes: Floats, radar: float, budget: float, options: Options, x: Floats
) -> tuple[float, int]:
    problem = from_table(nodes, radar, budget)
    assign(x, problem.high)
    below, water, above = 0.0, budget / len(x), math.inf
    for attempt in range(300 if total(x) > budget else 0):
        growth = 0.0
        for i in range(len(x)):
            x[i], response = _demand(problem, i, water, x[i])
            growth += response
        shortfall = budget - total(x)
        if abs(shortfall) <= 1e-13 * budget or above - below <= 1e-15 * below:
            break
        below, above = (water, above) if shortfall > 0.0 else (below, water)
        water += shortfall / growth
        if not below < water < above or attempt % 8 == 7:
            water = (
                100.0 * below if above == math.inf else math.sqrt(max(below, 1e-4 * above) * above)
            )
    trim(problem.low, problem.high, budget, x)
    return NO_BOUND, HEURISTIC


@entry
def run(tables: Floats, radar: float, budget: float, options: Floats, results: Floats) -> None:
    solve_rows(allocate, tables, radar, budget, options, results)
