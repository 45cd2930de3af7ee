"""`solve`: one instance, one solver."""

import functools
import math
from typing import Any

import numpy as np

from .compiled.jit import Floats
from .compiled.rows import FIELDS
from .floor import with_floor
from .instance import Instance, compiled_form
from .settings import DEFAULT_WORK_LIMIT, Settings
from .solution import STATUSES, Solution
from .solvers import Runner, runner


@functools.lru_cache(maxsize=256, typed=True)
def _prepared(nodes: int, *fields: Any) -> tuple[Runner, Floats]:
    """Validation would take as long as a solve, so its outcome is remembered."""
    settings = Settings(*fields)
    settings.check_size(nodes)
    return runner(settings.solver), settings.packed


def to_solution(result: Floats) -> Solution:
    """Read one result row."""
    objective, efficiency, fairness, _, _, bound, status, runtime = result[:FIELDS].tolist()
    middle = (len(result) + FIELDS) // 2
    return Solution(
        result[FIELDS:middle],
        result[middle:],
        objective,
        efficiency,
        fairness,
        None if math.isnan(bound) else bound,
        STATUSES[int(status)],
        runtime,
    )


def default_alpha(min_utility: float | None) -> float:
    return 0.5 if min_utility is None else 1.0


def solve(
    instance: Instance,
    solver: str = "exact",
    alpha: float | None = None,
    p: float = 2.0,
    epsilon: float = 0.1,
    *,
    refine: bool = True,
    tolerance: float = 1e-6,
    work_limit: int = DEFAULT_WORK_LIMIT,
    min_utility: float | None = None,
) -> Solution:
    """Maximise α·‖u‖_p + (1 − α)·min u over the allocations that the instance allows.

    `alpha` is 0.5 by default. `fptas` reads `epsilon` and `refine`; `exact` reads `tolerance`
    and `work_limit`. With `min_utility` every node is guaranteed that many bit/s, and `alpha`
    is 1 by default: the most efficient such allocation. Bad input raises `InputError`.
    """
    if min_utility is not None:
        instance = with_floor(instance, min_utility, max_min_allocation(instance))
    if alpha is None:
        alpha = default_alpha(min_utility)
    tables, radar, budget = compiled_form(instance)
    nodes = tables.shape[2]
    try:
        run, options = _prepared(nodes, solver, alpha, p, epsilon, refine, tolerance, work_limit)
    except TypeError:  # Something unhashable, which validation names.
        Settings(solver, alpha, p, epsilon, refine, tolerance, work_limit)
        raise
    results = np.empty((1, FIELDS + 2 * nodes))
    run(tables, radar, budget, options, results)
    return to_solution(results[0])


def max_min_allocation(instance: Instance) -> Floats:
    return solve(instance, "exact", alpha=0.0, p=1.0).allocation_hz
