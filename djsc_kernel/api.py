"""`solve` and `solve_table`, which solve one instance with one solver."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import metrics
from .errors import InfeasibleError, InputError
from .instance import Instance, batch_of, instance_of
from .model.batch import Batch
from .model.declaring import NOT_NEGATIVE
from .model.faults import range_faults, table_shortage
from .model.nodes import new_node_rows
from .model.number_checks import as_numbers
from .model.tables import Table, checked_table
from .runtime import first_solve
from .runtime.datatypes import Floats, Ints
from .runtime.jit import machine_code, original_exception
from .solution import Solution, Status
from .solvers import OPTIONS, SOLVERS
from .solvers.common.declaration import Run
from .solvers.common.dispatch import solve_batch
from .solvers.common.on_blocks import optimum_on_table
from .solvers.common.options import DEFAULT_ALPHA, PackedOptions
from .solvers.common.power_rules import rule_faults
from .solvers.common.results import NO_ALLOCATION, RESULT, Results, to_solution
from .solvers.common.settings import Settings

# The solvers whose machine code is in this process. `solve` calls those by a quicker way.
_loaded_solvers: set[str] = set()


def default_alpha(min_utility: object) -> float:
    """Return α for a caller who states none. With a guaranteed utility, only efficiency counts."""
    return DEFAULT_ALPHA if min_utility is None else 1.0


def _highest_min_utility(instance: Instance) -> float:
    """Return the highest utility that all nodes can have at once."""
    without_priorities = batch_of(instance).copy()
    without_priorities.nodes["priority"] = 1.0
    return solve_batch(without_priorities, Settings.of("exact", 0.0, 1.0)).records["fairness"][0]


def with_min_utility(instance: Instance, min_utility: ArrayLike) -> Instance:
    """Return the instance that also guarantees each node `min_utility`."""
    floor = as_numbers("min_utility", min_utility)
    batch = batch_of(instance).copy()
    if floor.shape not in ((), (len(instance),)) or not NOT_NEGATIVE.holds(floor).all():
        raise InputError(
            f"min_utility must be finite and not negative, for all or for each node, "
            f"not {min_utility!r}"
        )
    batch.nodes["min_utility"] = np.maximum(batch.nodes["min_utility"], floor)
    fault = batch.derive_bounds().get(0)
    if isinstance(fault, InfeasibleError) and floor.ndim == 0:
        unit = " bit/s" if batch.tables is None else ""  # A user's utility can be anything.
        raise InfeasibleError(
            f"no allocation gives every node {floor:.12g}{unit} ({fault}); "
            f"the highest possible floor is {_highest_min_utility(instance):.14g}{unit}"
        )
    if fault:
        raise fault
    return instance_of(batch, 0)


@functools.cache
def _compiled_run(solver: str) -> Run:
    """Return the machine code of a solver's `run`."""
    example = (
        new_node_rows(1, 1, {}),
        1.0,
        Settings.of(solver).packed(),
        *Results.missing(1, 1).for_run,
    )
    return machine_code(SOLVERS[solver].run, *example)


@functools.lru_cache(maxsize=256, typed=True)
def _checked_call(
    node_count: int, solver: str, alpha: float, p: float, epsilon: float, **options: object
) -> tuple[Run, PackedOptions]:
    """Check the settings, and return the function to call and its options.

    Checking takes as long as a small solve, so the outcome is remembered.
    """
    settings = Settings.of(solver, alpha, p, epsilon=epsilon, **options)
    settings.check_size(node_count)
    return _compiled_run(solver), settings.packed()


def solve(
    instance: Instance,
    solver: str = "exact",
    alpha: float | None = None,
    p: float = 2.0,
    epsilon: float = 0.1,
    *,
    min_utility: ArrayLike | None = None,
    power_rule: str | None = None,
    **options: object,
) -> Solution:
    """Maximise α·efficiency + (1 − α)·fairness over the allocations that the instance allows.

    For the nodes' utilities u, efficiency is (Σ priority·u^p)^(1/p), which is their weighted sum
    at p = 1. Fairness is the lowest u/priority. `alpha` is 0.5 by default.

    With `min_utility`, every node is guaranteed that many bit/s. `alpha` is then 1 by default,
    which gives the most efficient allocation that keeps the guarantee.

    If the instance has `total_power_w`, the solvers `exact`, `sqp`, `alternating` and `equal` set
    the powers too. `power_rule` can set them instead: "equal" gives all nodes the same power and
    works with any solver, and "flat" gives power in proportion to bandwidth. The status and the
    upper bound then refer to the allocations that follow the rule. If none of those meets the
    floors, `InfeasibleError` is raised.

    Each solver reads its own options and ignores the others. `fptas` reads `epsilon` and `refine`,
    `exact` reads `tolerance` and `work_limit`, and `alpha_fair` reads `fairness_order`. The
    solvers `exact`, `fptas` and `sqp` also read `time_limit_s`. Bad input raises `InputError`.
    """
    if alpha is None:
        alpha = default_alpha(min_utility)
    batch = batch_of(instance)
    is_loaded = type(solver) is str and solver in _loaded_solvers
    if is_loaded and min_utility is None and power_rule is None and instance._needs_only_solver:
        try:
            run, packed = _checked_call(batch.nodes.size, solver, alpha, p, epsilon, **options)
        except TypeError:  # A setting cannot be hashed. The checks below say what is wrong with it.
            pass
        else:
            return _solve_directly(batch, solver, run, packed)
    settings = Settings.of(solver, alpha, p, power_rule, epsilon=epsilon, **options)
    return _solve_in_general(instance, settings, min_utility)


def _solve_directly(batch: Batch, solver: str, run: Run, options: PackedOptions) -> Solution:
    """Call a solver's machine code with as little Python as possible, as a solve takes only µs."""
    node_rows = batch.nodes
    shape = node_rows.shape
    records = np.empty(1, RESULT)
    x = np.empty(shape)
    utilities = np.empty(shape)
    try:
        is_unproven = run(node_rows, batch.total_bandwidth_hz, options, records, x, utilities)
    except SystemError as error:
        raise original_exception(error) from None
    if is_unproven and (improve := SOLVERS[solver].improve_unproven):
        improve(node_rows, batch.budget, options, records, x, utilities)
    return to_solution(records, x, utilities)


def _is_quick_in_python(instance: Instance, settings: Settings) -> bool:
    """Return whether plain Python could solve this sooner than the solver could be compiled."""
    options = settings.options
    return (
        len(instance) <= first_solve.MAX_NODES
        and instance._is_plain
        and options.get("time_limit_s") is None
        and options.get("epsilon", 1.0) >= first_solve.MIN_EPSILON
    )


def _solve_in_general(
    instance: Instance, settings: Settings, min_utility: ArrayLike | None
) -> Solution:
    """Solve any instance with any solver, whether that is compiled yet or not."""

    def solve_once() -> Solution:
        guaranteed = instance if min_utility is None else with_min_utility(instance, min_utility)
        batch = batch_of(guaranteed)
        results = solve_batch(batch, settings)
        if results.records["status"][0] == NO_ALLOCATION:
            raise rule_faults(batch, settings.power_rule)[0]
        return to_solution(*results)

    solution = None
    if _is_quick_in_python(instance, settings):
        solution = first_solve.solve_without_compiling(solve_once)
    if solution is None:
        solution = solve_once()
    # A solve in plain Python has no runtime, and only a plain instance is sure to use `run`.
    used_machine_code = not math.isnan(solution.runtime_s) and instance._is_plain
    if used_machine_code:
        _loaded_solvers.add(settings.solver)
    return solution


def _signature_with_options(function: Callable[..., object]) -> inspect.Signature:
    """Return a signature that names every option in place of **options, for `help` to show."""
    signature = inspect.signature(function)
    named = [
        parameter
        for parameter in signature.parameters.values()
        if parameter.kind != parameter.VAR_KEYWORD
    ]
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in OPTIONS.items()
        if name not in signature.parameters
    ]
    return signature.replace(parameters=named + options)


solve.__signature__ = _signature_with_options(solve)  # type: ignore[attr-defined]


@dataclass(slots=True, eq=False)
class TableSolution:
    """The answer of `solve_table`: each node's number of blocks, and what those are worth."""

    blocks: Ints
    utilities: Floats
    objective: float
    efficiency: float
    fairness: float
    upper_bound: float
    status: Status


def _checked_priority(priority: ArrayLike, node_count: int) -> Floats:
    """Return a priority for each node, or raise InputError if they are not valid."""
    values = as_numbers("priority", priority)
    if values.shape not in ((), (node_count,)):
        raise InputError(f"priority has {values.size} values for {node_count} nodes")
    node_rows = new_node_rows(1, node_count, {"priority": values})
    if faults := range_faults(node_rows):
        raise faults[0]
    return node_rows["priority"][0].copy()


def solve_table(
    utilities: ArrayLike,
    alpha: float = 0.5,
    p: float = 2.0,
    *,
    priority: ArrayLike = 1.0,
    time_limit_s: float | None = None,
) -> TableSolution:
    """Return the proven optimum over whole blocks, for any utilities that are not negative.

    `utilities[i, k]` is the utility of node i with k blocks, or NaN if that is forbidden. The last
    k is the number of blocks to share. The utilities need be neither increasing nor concave.
    """
    settings = Settings.of("exact", alpha, p, time_limit_s=time_limit_s)
    values = checked_table(utilities)
    table = Table(values, _checked_priority(priority, len(values)))
    if shortage := table_shortage(values):
        raise shortage
    answer = optimum_on_table(table, settings.as_attributes())
    blocks = answer.blocks.astype(np.int64)
    chosen = values[np.arange(len(values)), blocks]
    return TableSolution(
        blocks=blocks,
        utilities=chosen,
        objective=float(metrics.objective(chosen, settings.alpha, settings.p, table.priority)),
        efficiency=float(metrics.efficiency(chosen, settings.p, table.priority)),
        fairness=float(metrics.fairness(chosen, table.priority)),
        upper_bound=float(answer.upper_bound),
        status=answer.status,
    )
