"""Solves one instance: by the short proof if it is concave, and otherwise by branch and bound.

No one style of cuts is quick on all instances. So the branch and bound is run in *attempts*, each
with a style and a limited number of regions. An attempt starts afresh, but from the best allocation
so far, and the lowest bound of any attempt counts. `allocate`, at the end, is the driver.
"""

import numpy as np

from ...model.budget import leftover, make_feasible
from ...model.nodes import Nodes
from ...model.tolerances import UNSPENT_BY_ROUNDING, rounded_up
from ...numerics.climb import climb
from ...numerics.max_min import max_min
from ...numerics.problem import (
    Problem,
    evaluate,
    objective_of,
    problem_from_nodes,
    with_equal_nodes,
    with_minima,
)
from ...runtime.datatypes import Floats
from ...runtime.deadline import Deadline, set_time_limit
from ...runtime.jit import inner, leaf
from ...runtime.loops import assign
from ..common.options import ProofOptions
from ..common.results import StatusCode
from . import tuning
from .concave import is_concave, tangent_plane_bound
from .search import Ending, run_search
from .state import SearchSettings, new_search


@leaf
def _is_proven(bound: float, value: float, tolerance: float) -> bool:
    """Return whether an allocation with this value is within the tolerance of the bound."""
    return bound <= value * (1.0 + tolerance)


@leaf
def _settings(
    alpha: float, p: float, tolerance: float, attempt: int, regions: float
) -> SearchSettings:
    """Return the settings of a search that has the style of this attempt."""
    least_gain = tuning.LEAST_GAIN_SHARE * tolerance
    return SearchSettings(alpha, p, tolerance, least_gain, tuning.style_of(attempt), regions)


@inner
def _bound_by_equal_nodes(
    problem: Problem,
    alpha: float,
    p: float,
    tolerance: float,
    regions_left: float,
    deadline: Deadline,
    x: Floats,
) -> float:
    """Return a bound from a search among equal nodes, or infinity if the nodes differ too much.

    Nodes that differ by less than the tolerance are hard to search, because all their permutations
    are nearly as good. Among equal nodes each dominates the next, so only one order is tried. Their
    optimum is also used to improve x. This one search does not count towards the work limit.
    """
    equal = with_equal_nodes(problem)
    scratch = np.empty(len(x))
    value = evaluate(problem, alpha, p, x, scratch)
    if evaluate(equal, alpha, p, x, scratch) > value * (1.0 + tuning.EQUAL_NODES_SHARE * tolerance):
        return np.inf
    fairness_bound = max_min(equal, scratch)
    equal_tolerance = (1.0 - 2.0 * tuning.EQUAL_NODES_SHARE) * tolerance
    regions = min(tuning.LATER_REGIONS, regions_left)
    equal_x = x.copy()
    settings = _settings(alpha, p, equal_tolerance, 0, regions)
    bound, _ = run_search(new_search(equal, settings, fairness_bound, equal_x), deadline)
    make_feasible(problem.low, problem.high, problem.budget, equal_x)
    climbed_value, _ = climb(problem, alpha, p, tuning.POLISH_ACCURACY, deadline, equal_x)
    if climbed_value > value:
        assign(x, equal_x)
    return bound


@inner
def _optimise(
    problem: Problem,
    alpha: float,
    fairness_bound: float,
    options: ProofOptions,
    deadline: Deadline,
    x: Floats,
) -> tuple[float, Ending]:
    """Take the feasible x to the optimum for α > 0. Return a bound, and why the work ended."""
    n = len(x)
    p = options.p
    tolerance = options.tolerance * tuning.TOLERANCE_SHARE
    bound = rounded_up(objective_of(problem, problem.high_level, alpha, p), n)
    if leftover(problem.budget, problem.high) >= 0.0 or problem.spare == 0.0:
        assign(x, problem.high)  # Every node can have its cap.
        return bound, Ending.FINISHED

    if is_concave(problem, p):
        value, price = climb(problem, alpha, p, tuning.POLISH_ACCURACY, deadline, x)
        bound = min(bound, tangent_plane_bound(problem, alpha, p, x, price))
        if _is_proven(bound, value, tolerance):
            return bound, Ending.FINISHED

    work_per_region = min(n, tuning.REGION_WORK_BASE + n * tuning.REGION_WORK_PER_NODE)
    regions_left = options.work_limit / work_per_region
    attempt = 0
    while regions_left > 0.0:
        regions = min(regions_left, tuning.regions_of(attempt))
        regions_left -= regions
        settings = _settings(alpha, p, tolerance, attempt, regions)
        search_bound, ending = run_search(
            new_search(problem, settings, fairness_bound, x), deadline
        )
        bound = min(bound, search_bound)
        if ending != Ending.OUT_OF_WORK:
            return bound, ending
        if attempt == 0:
            equal_bound = _bound_by_equal_nodes(
                problem, alpha, p, tolerance, regions_left, deadline, x
            )
            bound = min(bound, equal_bound)
            if _is_proven(bound, evaluate(problem, alpha, p, x, np.empty(n)), tolerance):
                return bound, Ending.FINISHED
        attempt += 1
    return bound, Ending.OUT_OF_WORK


@leaf
def _status(is_proven: bool, ending: Ending) -> StatusCode:
    """Return the status of an answer, from whether its gap is closed and why the work ended."""
    if is_proven:
        return StatusCode.OPTIMAL
    if ending == Ending.OUT_OF_WORK:
        return StatusCode.WORK_LIMIT
    if ending == Ending.OUT_OF_TIME:
        return StatusCode.TIME_LIMIT
    return StatusCode.ILL_CONDITIONED  # Nothing was left to try, so rounding keeps the gap open.


@inner
def allocate(
    nodes: Nodes, budget: float, options: ProofOptions, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write the optimum of one instance into x. Return an upper bound and the status."""
    set_time_limit(deadline, options.time_limit_s)
    problem = problem_from_nodes(nodes, budget, options.p)
    fairness_bound = max_min(problem, x)
    if options.alpha > 0.0:
        bound, ending = _optimise(problem, options.alpha, fairness_bound, options, deadline, x)
    else:
        bound = fairness_bound  # The objective is fairness alone, so x is optimal already.
        ending = Ending.FINISHED
        if leftover(budget, x) > UNSPENT_BY_ROUNDING * problem.spare:
            # A cap binds. What it leaves over is spent on efficiency, which is α = 1.
            _optimise(with_minima(problem, x.copy()), 1.0, 0.0, options, deadline, x)
    value = evaluate(problem, options.alpha, options.p, x, np.empty(len(x)))
    return bound, _status(_is_proven(bound, value, options.tolerance), ending)
