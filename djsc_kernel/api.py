"""`solve` and `solve_table`: one instance, one solver."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import metrics
from .errors import InfeasibleError, InputError
from .instance import Instance, as_numbers, batch_of, instance_of
from .model.batch import Batch
from .model.blocks import checked_table, table_shortage
from .model.nodes import node_table, range_faults
from .runtime.first_solve import MAX_NODES, MIN_EPSILON, stopgap
from .runtime.jit import Floats, Ints, raised_inside, unchecked
from .solution import Solution, Status
from .solvers import OPTIONS, SOLVERS
from .solvers.common.declaration import ALPHA, Table
from .solvers.common.on_blocks import optimum_on_table
from .solvers.common.results import Results, to_solution
from .solvers.common.rows import RESULT
from .solvers.common.settings import Settings

_warm: set[str] = set()  # The solvers that are compiled in this process.


def default_alpha(min_utility: Any) -> float:
    return ALPHA.default if min_utility is None else 1.0


def _highest_floor(batch: Batch) -> float:
    equal = batch.take(slice(None))
    equal.nodes["priority"] = 1.0
    return equal.solve(Settings.of("exact", 0.0, 1.0)).records["fairness"][0]


def with_floor(instance: Instance, min_utility: ArrayLike) -> Instance:
    """The instance that also guarantees each node `min_utility`."""
    floor, floored = as_numbers("min_utility", min_utility), batch_of(instance).take(slice(None))
    if floor.shape not in ((), (len(instance),)) or not ((floor >= 0.0) & (floor < math.inf)).all():
        raise InputError(
            f"min_utility must be finite and not negative, for all or for each node, "
            f"not {min_utility!r}"
        )
    floored.nodes["min_utility"] = np.maximum(floored.nodes["min_utility"], floor)
    fault = floored.settle().get(0)
    if isinstance(fault, InfeasibleError) and floor.ndim == 0:
        raise InfeasibleError(
            f"no allocation gives every node {floor:.12g} bit/s ({fault}); "
            f"the highest possible floor is {_highest_floor(batch_of(instance)):.14g} bit/s"
        )
    if fault:
        raise fault
    return instance_of(floored, 0)


@functools.cache
def _machine_code(solver: str) -> Callable[..., Any]:
    like = node_table(1, 1, {}), 1.0, Settings.of(solver).packed(), *Results.missing(1, 1)
    return unchecked(SOLVERS[solver].run, *like)


@functools.lru_cache(maxsize=256, typed=True)
def _prepared(
    nodes: int, solver: str, alpha: float, p: float, epsilon: float, **options: Any
) -> tuple[Callable[..., Any], Any]:
    """Validation would take as long as a solve, so its outcome is remembered."""
    settings = Settings.of(solver, alpha, p, epsilon=epsilon, **options)
    settings.check_size(nodes)
    return _machine_code(solver), settings.packed()


def solve(
    instance: Instance,
    solver: str = "exact",
    alpha: float | None = None,
    p: float = 2.0,
    epsilon: float = 0.1,
    *,
    min_utility: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """Maximise α·efficiency + (1 − α)·fairness over the allocations that the instance allows.

    `alpha` is 0.5 by default. `fptas` reads `epsilon` and `refine`, `exact` reads `tolerance` and
    `work_limit`, both read `time_limit_s`, and `alpha_fair` reads `fairness_order`. With
    `min_utility` every node is guaranteed that many bit/s, and `alpha` is 1 by default: the most
    efficient such allocation. Bad input raises `InputError`.
    """
    if alpha is None:
        alpha = default_alpha(min_utility)
    batch = batch_of(instance)
    if min_utility is None and instance._plain and type(solver) is str and solver in _warm:
        nodes = batch.nodes
        try:
            run, packed = _prepared(nodes.size, solver, alpha, p, epsilon, **options)
        except TypeError:  # Something unhashable, which validation names below.
            pass
        else:
            shape = nodes.shape
            records, x, u = np.empty(1, RESULT), np.empty(shape), np.empty(shape)
            try:
                if run(nodes, batch.total_bandwidth_hz, packed, records, x, u):
                    SOLVERS[solver].after_limit(nodes, batch.budget, packed, records, x, u)
            except SystemError as error:
                raise raised_inside(error) from None
            return to_solution(records, x, u)
    return _solve_in_general(
        instance, Settings.of(solver, alpha, p, epsilon=epsilon, **options), min_utility
    )


def _solve_in_general(instance: Instance, settings: Settings, min_utility: Any) -> Solution:
    def attempt() -> Solution:
        floored = instance if min_utility is None else with_floor(instance, min_utility)
        return to_solution(*batch_of(floored).solve(settings))

    options = settings.options
    quick = (
        not instance.blocks
        and options.get("time_limit_s") is None
        and options.get("epsilon", 1.0) >= MIN_EPSILON
    )
    solution = stopgap.attempt(attempt) if quick and len(instance) <= MAX_NODES else None
    solution = solution or attempt()
    if not math.isnan(solution.runtime_s) and not instance.blocks:
        _warm.add(settings.solver)
    return solution


def _with_options(function: Callable[..., Any]) -> inspect.Signature:
    """For `help` and for completion in notebooks: the options by name, in place of **options."""
    signature = inspect.signature(function)
    named = [own for own in signature.parameters.values() if own.kind != own.VAR_KEYWORD]
    more = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in OPTIONS.items()
        if name not in signature.parameters
    ]
    return signature.replace(parameters=named + more)


solve.__signature__ = _with_options(solve)  # type: ignore[attr-defined]


@dataclass(slots=True, eq=False)
class TableSolution:
    """Each node's number of blocks, with its value."""

    blocks: Ints
    utilities: Floats
    objective: float
    efficiency: float
    fairness: float
    upper_bound: float
    status: Status


def solve_table(
    utilities: ArrayLike,
    alpha: float = 0.5,
    p: float = 2.0,
    *,
    priority: ArrayLike = 1.0,
    time_limit_s: float | None = None,
) -> TableSolution:
    """The proven optimum over whole blocks, for any utilities that are not negative.

    `utilities[i, k]` is node i's with k blocks, or NaN if that is forbidden. The last k is the
    number of blocks to share. A table need be neither increasing nor concave.
    """
    settings, values = (
        Settings.of("exact", alpha, p, time_limit_s=time_limit_s),
        checked_table(utilities),
    )
    weights = as_numbers("priority", priority)
    if weights.shape not in ((), (len(values),)):
        raise InputError(f"priority has {weights.size} values for {len(values)} nodes")
    nodes = node_table(1, len(values), {"priority": weights})
    if fault := range_faults(nodes).get(0) or table_shortage(values):
        raise fault
    table = Table(values, nodes["priority"][0].copy())
    wish = optimum_on_table(table, settings.packed()[0])
    blocks = wish.blocks.astype(np.int64)
    u = values[np.arange(len(values)), blocks]
    return TableSolution(
        blocks,
        u,
        float(metrics.objective(u, settings.alpha, settings.p, table.priority)),
        float(metrics.efficiency(u, settings.p, table.priority)),
        float(metrics.fairness(u, table.priority)),
        float(wish.upper_bound),
        wish.status,
    )
