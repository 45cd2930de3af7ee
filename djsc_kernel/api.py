"""`solve` and `solve_table`, which solve one instance with one solver."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import metrics
from .docstrings import documented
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


@documented(OPTIONS)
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
    """Share the band of one instance among its nodes.

    The problem is to choose a bandwidth x for each node, which gives that node the utility u::

        maximise    alpha·efficiency + (1 − alpha)·fairness
        subject to  Σ x ≤ total_bandwidth_hz,  and  min_hz ≤ x ≤ max_hz for each node

        efficiency = (Σ priority·u^p)^(1/p)
        fairness   = the lowest u/priority of any node

    The default solver finds the global optimum and proves it.

    Choose `alpha` and `p` with care, because they decide what a good allocation is. For the highest
    sum of the utilities, use ``alpha=1, p=1``. For max-min fairness, use ``alpha=0``.

    **At the default p = 2, one node often takes most of the band**, even at α = 0.5. The reason is
    that this norm rates the utilities (10, 0) as more efficient than (6, 6), although their sum is
    lower. To share the band more evenly, use ``p=1``, lower `alpha`, or give the nodes a guaranteed
    rate or a cap. The examples show the effect.

    Parameters
    ----------
    instance : Instance
        The nodes and the band.
    solver : str, default "exact"
        The name of the algorithm. The first four maximise the objective. The others follow a rule
        of their own, and `alpha` and `p` then only say how their answer is scored.

        - ``"exact"`` finds the global optimum, and proves it with an upper bound.
        - ``"fptas"`` is the paper's scheme, which is proven to reach (1 − 2ε) times the optimum.
        - ``"sqp"`` runs SciPy's SLSQP, which looks for a local optimum.
        - ``"alternating"`` optimises the bandwidths and the powers in turn.
        - ``"greedy"`` is the paper's heuristic.
        - ``"equal"`` gives all nodes the same share, as far as their bounds allow.
        - ``"maxmin"`` raises the worst node as far as possible, and then the next worst.
        - ``"proportional"`` maximises Σ priority·log(u), which is proportional fairness.
        - ``"alpha_fair"`` gives α-fairness of the order `fairness_order`.
    alpha : float, optional
        {alpha}
        If it is absent, it is 0.5, or 1 if you pass `min_utility` to this function.
    p : float, default 2.0
        {p}
    epsilon : float, default 0.1
        {epsilon}
    min_utility : float or array_like of shape (N,), optional
        {min_utility}
        It applies in addition to the floors of the instance. Unless you also pass `alpha`, the
        result is the most efficient allocation that keeps the guarantee.
    power_rule : {"joint", "equal", "flat"}, optional
        {power_rule}
        If it is absent, it is "joint".
    {keywords}

    Returns
    -------
    Solution
        The bandwidths in `allocation_hz`, with the utilities, the objective and the status. A
        solver that stops at a limit raises no error, so read `status` before you call an answer
        optimal.

    Raises
    ------
    InfeasibleError
        If no allocation gives the nodes `min_utility`, or if none that follows `power_rule` meets
        the floors.
    LimitError
        If the instance is too large for this solver with these options.
    InputError
        If a setting is not valid, or if the solver cannot take this kind of instance.

    See Also
    --------
    solve_many : Solve many instances at once, on all cores.
    frontier : Find the whole trade-off between efficiency and fairness.

    Notes
    -----
    Each solver reads its own options and ignores the others. The option `time_limit_s` is read by
    `exact`, `fptas`, `sqp` and `alternating`.

    If the instance has `total_power_w`, the solvers `exact`, `sqp`, `alternating` and `equal` can
    choose the powers too. Every solver works with ``power_rule="equal"``. With the rule "equal" or
    "flat", the status and the upper bound refer only to the allocations that follow that rule.

    A solver is compiled when it is first needed on a machine, which can take a minute.

    Examples
    --------
    Three nodes share 10 MHz, and the first has the best link. With the defaults, it gets 98 % of
    the band.

    >>> from djsc_kernel import Instance, solve
    >>> instance = Instance(tau=[1e9, 3e8, 1e8], nu=1e-3, t_pri_s=1e-5, total_bandwidth_hz=1e7)
    >>> best = solve(instance)
    >>> print(best.status, (best.allocation_hz / 1e6).round(1))  # in MHz
    optimal [9.8 0.1 0.1]

    At p = 1 the band is shared more evenly. At α = 0 the weakest node gets the most.

    >>> print((solve(instance, p=1).allocation_hz / 1e6).round(1))
    [4.2 2.4 3.4]
    >>> print((solve(instance, alpha=0).allocation_hz / 1e6).round(1))
    [2.4 3.1 4.5]

    This is the most efficient allocation that gives every node 15 Mbit/s.

    >>> print((solve(instance, min_utility=15e6).utilities / 1e6).round(1))
    [40.3 15.  15. ]

    Equal shares reach 84 % of the optimum.

    >>> print(f"{solve(instance, 'equal').objective / best.objective:.2f}")
    0.84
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


@dataclass(slots=True, eq=False)
class TableSolution:
    """The answer of `solve_table`: the number of blocks of each of the N nodes, and their value.

    The utilities, and all values that are computed from them, are in the unit of the table.

    Attributes
    ----------
    blocks : ndarray of shape (N,)
        The whole number of blocks that each node gets.
    utilities : ndarray of shape (N,)
        The utility u of each node, which is its entry in the table for that number of blocks.
    objective : float
        The value α·efficiency + (1 − α)·fairness of this allocation.
    efficiency : float
        The norm (Σ priority·u^p)^(1/p) of the utilities.
    fairness : float
        The lowest value of u/priority among the nodes.
    upper_bound : float
        A proven bound. No feasible allocation has a higher objective.
    status : Status
        Why the solver stopped. It is "optimal" unless the time limit was reached.

    Examples
    --------
    >>> from djsc_kernel import solve_table
    >>> best = solve_table([[0, 5, 6], [0, 3, 7]], alpha=0.5, p=1)
    >>> print(best.blocks, best.efficiency, best.fairness, best.objective)
    [1 1] 8.0 3.0 5.5
    """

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


@documented()
def solve_table(
    utilities: ArrayLike,
    alpha: float = 0.5,
    p: float = 2.0,
    *,
    priority: ArrayLike = 1.0,
    time_limit_s: float | None = None,
) -> TableSolution:
    """Share K resource blocks among N nodes optimally, for any table of utilities.

    The objective is that of `solve`, α·efficiency + (1 − α)·fairness. The table replaces the model
    of the radio and the radar, so no `Instance` is needed. The result is the proven optimum, even
    if the utilities are neither increasing nor concave.

    Parameters
    ----------
    utilities : array_like of shape (N, K + 1)
        The entry ``[i, k]`` is the utility of node i with k blocks, in any unit. It must not be
        negative, and NaN forbids that number of blocks. The columns are for 0 to K blocks, so the
        width of the table says how many blocks there are to share.
    alpha : float, default 0.5
        {alpha}
    p : float, default 2.0
        {p}
    priority : float or array_like of shape (N,), default 1.0
        {priority}
    time_limit_s : float, optional
        {time_limit_s}

    Returns
    -------
    TableSolution
        The number of blocks of each node, with the utilities, the objective and the status.

    Raises
    ------
    InfeasibleError
        If the nodes need more than K blocks, or if every entry of some node is forbidden.
    LimitError
        If the table is too large.
    InputError
        If the table or a setting is not valid.

    Examples
    --------
    Two nodes share three blocks. The second node gains nothing from a single block.

    >>> from djsc_kernel import solve_table
    >>> table = [[0, 4, 7, 9], [0, 0, 3, 4]]
    >>> print(solve_table(table, alpha=1, p=1).blocks)  # the highest sum
    [3 0]
    >>> print(solve_table(table, alpha=0).blocks)  # max-min fairness
    [1 2]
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
