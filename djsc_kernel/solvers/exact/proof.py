"""One instance: the short proof if it is concave, and otherwise the search."""

import numpy as np

from ...model.budget import leftover, trim
from ...model.tolerances import SPENT, rounded_up
from ...numerics.climb import climb
from ...numerics.max_min import max_min
from ...numerics.problem import Problem, equalised, from_nodes, objective, score, with_minima
from ...runtime.deadline import Watch, set_time_limit
from ...runtime.jit import Floats, Nodes, inner
from ...runtime.loops import assign
from ..common.rows import Options, Stop
from .concave import is_concave, tangent_bound
from .search import POLISH_ACCURACY, search
from .tuning import FIRST_REGIONS, style_of

AIM = 0.999  # Of the tolerance, so that measuring the answer again cannot tip the gap over it.
SLACK = 0.45  # Of the tolerance: how much better equal nodes may be than the real ones.


@inner
def _bound_as_equals(
    problem: Problem, alpha: float, p: float, tolerance: float, left: float, watch: Watch, x: Floats
) -> float:
    """Where the nodes differ by less than the tolerance, search among equal ones, and improve x.

    Among those, each dominates the next, so the search need not try their permutations.
    """
    equal, levels, y = equalised(problem), np.empty(len(x)), x.copy()
    value = score(problem, alpha, p, x, levels)
    if score(equal, alpha, p, x, levels) > value * (1.0 + SLACK * tolerance):
        return np.inf
    fairest, style = max_min(equal, levels), style_of(0)[0]
    aim, regions = (1.0 - 2.0 * SLACK) * tolerance, min(FIRST_REGIONS, left)
    bound, _ = search(equal, alpha, p, fairest, aim, style, regions, watch, y)
    trim(problem.low, problem.high, problem.budget, y)
    if climb(problem, alpha, p, POLISH_ACCURACY, watch, y)[0] > value:
        assign(x, y)
    return bound


@inner
def _optimise(
    problem: Problem, alpha: float, fairest: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    """Take the feasible x to the optimum for α > 0. The stop says why the gap may be too wide."""
    p, tolerance = options.p, options.tolerance * AIM
    bound = rounded_up(objective(problem, problem.top, alpha, p), len(x))
    if leftover(problem.budget, problem.high) >= 0.0 or problem.spare == 0.0:
        assign(x, problem.high)
        return bound, Stop.ILL_CONDITIONED
    if is_concave(problem, p):
        value, price = climb(problem, alpha, p, POLISH_ACCURACY, watch, x)
        bound = min(bound, tangent_bound(problem, alpha, p, x, price))
        if bound <= value * (1.0 + tolerance):
            return bound, Stop.ILL_CONDITIONED
    left = options.work_limit / min(len(x), 30.0 + len(x) / 8.0)  # In regions.
    stop, attempt = Stop.WORK_LIMIT, 0
    while left > 0.0 and stop == Stop.WORK_LIMIT:  # Each attempt starts from the best x so far.
        style, regions = style_of(attempt)
        regions = min(left, regions)
        searched, stop = search(problem, alpha, p, fairest, tolerance, style, regions, watch, x)
        bound, left, attempt = min(bound, searched), left - regions, attempt + 1
        if attempt == 1 and stop == Stop.WORK_LIMIT:
            bound = min(bound, _bound_as_equals(problem, alpha, p, tolerance, left, watch, x))
            if bound <= score(problem, alpha, p, x, np.empty(len(x))) * (1.0 + tolerance):
                stop = Stop.OPTIMAL
    return bound, stop


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    set_time_limit(watch, options.time_limit_s)
    problem, alpha = from_nodes(nodes, budget, options.p), options.alpha
    bound, stop = max_min(problem, x), Stop.ILL_CONDITIONED
    if alpha > 0.0:
        bound, stop = _optimise(problem, alpha, bound, options, watch, x)
    elif leftover(budget, x) > SPENT * problem.spare:  # A cap binds: the tie goes to efficiency.
        _optimise(with_minima(problem, x.copy()), 1.0, 0.0, options, watch, x)
    value = score(problem, alpha, options.p, x, np.empty(len(x)))
    return bound, Stop.OPTIMAL if bound <= value * (1.0 + options.tolerance) else stop
