"""The certified global optimum."""

import numpy as np

from ..compiled.climb import climb
from ..compiled.jit import Floats, entry, inner
from ..compiled.level import max_min
from ..compiled.problem import (
    ROUNDING_MARGIN,
    Problem,
    assign,
    from_table,
    objective,
    score,
    total,
    with_minima,
)
from ..compiled.rows import OPTIMAL, WORK_LIMIT, Options, solve_rows
from ..search.branch_and_bound import POLISH_ACCURACY, search
from ..search.concave import is_concave, tangent_bound


@inner
def _optimise(problem: Problem, alpha: float, fairest: float, options: Options, x: Floats) -> float:
    """Take the feasible x to the optimum for α > 0, and return the bound."""
    p, tolerance = options.p, options.tolerance * (1.0 - 1e-3)
    bound = objective(problem.top, alpha, p) * ROUNDING_MARGIN
    if total(problem.high) <= problem.budget or total(problem.low) >= problem.budget:
        assign(x, problem.high)
        return bound
    value, price = climb(problem, alpha, p, POLISH_ACCURACY, x)
    if is_concave(problem, p):
        bound = min(bound, tangent_bound(problem, alpha, p, x, price))
    if bound <= value * (1.0 + tolerance):
        return bound
    return min(bound, search(problem, alpha, p, fairest, tolerance, options.work_limit, x))


@inner
def allocate(
    nodes: Floats, radar: float, budget: float, options: Options, x: Floats
) -> tuple[float, int]:
    problem, alpha = from_table(nodes, radar, budget), options.alpha
    bound = max_min(problem, x)
    if alpha > 0.0:
        bound = _optimise(problem, alpha, bound, options, x)
    elif total(x) < budget * (1.0 - 1e-9):  # A cap limits the minimum: the tie goes to efficiency.
        _optimise(with_minima(problem, x.copy()), 1.0, 0.0, options, x)
    value = score(problem, alpha, options.p, x, np.empty(len(x)))
    return bound, OPTIMAL if bound <= value * (1.0 + options.tolerance) else WORK_LIMIT


@entry
def run(tables: Floats, radar: float, budget: float, options: Floats, results: Floats) -> None:
    solve_rows(allocate, tables, radar, budget, options, results)
