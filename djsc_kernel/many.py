"""`solve_many`, which solves an array of instances on all cores."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .api import default_alpha
from .docstrings import Declaration, documented
from .errors import InfeasibleError, InputError
from .model.arguments import CheckedArguments, check_arguments
from .model.batch import Batch
from .model.nodes import NODE_FIELDS, new_node_rows
from .model.number_checks import is_number
from .model.parameters import OF_INSTANCE, OF_POWER
from .runtime.cancelling import Cancellation, watch_in_this_thread
from .runtime.datatypes import Floats
from .solvers import OPTIONS
from .solvers.common.dispatch import solve_batch
from .solvers.common.options import POWER_RULE
from .solvers.common.results import NO_ALLOCATION, STATUSES, Results
from .solvers.common.settings import Settings

# A thread solves instances with this many nodes in all at once. Their records fit into the cache
# of a core.
NODES_AT_ONCE = 10_000
PARTS_PER_THREAD = 4  # At least this many, so that all threads finish at about the same time.

_KEYWORDS: dict[str, Declaration] = {**OF_INSTANCE, **OF_POWER, "power_rule": POWER_RULE, **OPTIONS}
_STATUS_NAMES = np.array([*(status.value for status in STATUSES), "infeasible"])


@dataclass(slots=True, eq=False)
class Solutions:
    """The answer of `solve_many`, with one row for each of M instances of N nodes.

    It has the attributes of `Solution`, and ``len(solutions)`` is M. An instance without a feasible
    allocation has the status "infeasible", and all its numbers are NaN.

    Attributes
    ----------
    allocation_hz : ndarray of shape (M, N)
        The bandwidth of each node, in Hz.
    utilities : ndarray of shape (M, N)
        The utility u of each node, in bit/s.
    objective : ndarray of shape (M,)
        The value α·efficiency + (1 − α)·fairness of each allocation, in bit/s.
    efficiency : ndarray of shape (M,)
        The norm (Σ priority·u^p)^(1/p) of the utilities, in bit/s.
    fairness : ndarray of shape (M,)
        The lowest value of u/priority among the nodes, in bit/s.
    upper_bound : ndarray of shape (M,)
        A proven bound on the objective of each instance, in bit/s. It is NaN if the solver proves
        none.
    status : ndarray of shape (M,)
        Why the solver stopped, as text. Each entry is a value of `Status`, or "infeasible".
    runtime_s : ndarray of shape (M,)
        The time that the solver took for each instance, in seconds.
    power_w : ndarray of shape (M, N) or None
        The power of each node, in W. It is None without `total_power_w`.

    Examples
    --------
    In the second instance, one link is too weak for the guaranteed rate.

    >>> from djsc_kernel import solve_many
    >>> tau = [[1e9, 3e8], [1e9, 1e5]]
    >>> solutions = solve_many(tau, 1e-3, 1e-5, 1e7, min_data_rate_bps=1e6)
    >>> print(solutions.status)
    ['optimal' 'infeasible']
    >>> print(solutions.allocation_hz[1])
    [nan nan]
    """

    allocation_hz: Floats
    utilities: Floats
    objective: Floats
    efficiency: Floats
    fairness: Floats
    upper_bound: Floats
    status: np.ndarray
    runtime_s: Floats
    power_w: Floats | None = None

    @property
    def gap(self) -> Floats:
        """The proven relative gap of each instance, as an array of shape (M,).

        The gap is (upper_bound − objective) / upper_bound. It is NaN where there is no upper bound,
        and 0 where that bound is 0.

        Examples
        --------
        >>> from djsc_kernel import solve_many
        >>> print(solve_many([[1e9, 3e8], [2e8, 5e8]], 1e-3, 1e-5, 1e7).gap <= 1e-6)
        [ True  True]
        """
        with np.errstate(invalid="ignore"):
            return np.where(self.upper_bound == 0.0, 0.0, 1.0 - self.objective / self.upper_bound)

    def __len__(self) -> int:
        return len(self.objective)

    def __repr__(self) -> str:
        names, counts = np.unique(self.status, return_counts=True)
        listed = ", ".join(f"{count:,} {name}" for name, count in zip(names, counts, strict=True))
        return f"<Solutions of {self.allocation_hz.shape[1]} nodes: {listed or 'none'}>"


def _thread_count(threads: object) -> int:
    """Return the number of threads that the caller asks for, or one for each usable core."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not (is_number(threads) and threads >= 1):
        raise InputError(f"threads must be at least 1, not {threads!r}")
    return int(threads)


def _batch_of_rows(arguments: CheckedArguments, rows: slice) -> Batch:
    """Return some rows of the caller's arrays as a batch."""
    row_count, node_count = arguments.per_node["tau"].shape
    values = {
        name: array[rows] if array.ndim == 2 and len(array) == row_count else array
        for name, array in arguments.per_node.items()
    }
    node_rows = new_node_rows(len(values["tau"]), node_count, values)
    return Batch(
        node_rows,
        arguments.total_bandwidth_hz,
        arguments.blocks,
        total_power_w=arguments.total_power_w,
    )


def _solve_rows(
    arguments: CheckedArguments, settings: Settings, results: Results, start: int, count: int
) -> None:
    """Solve `count` instances from number `start` on, and write them into `results`."""
    batch = _batch_of_rows(arguments, slice(start, start + count))
    faults = batch.derive_bounds()
    if not faults:
        results.put(slice(start, start + len(batch)), solve_batch(batch, settings))
        return
    for row, fault in sorted(faults.items()):
        if not isinstance(fault, InfeasibleError):
            raise type(fault)(f"instance {start + row}: {fault}")
        results.records["status"][start + row] = NO_ALLOCATION
    feasible_rows = np.setdiff1d(np.arange(len(batch)), list(faults))
    if len(feasible_rows):
        results.put(start + feasible_rows, solve_batch(batch.take(feasible_rows), settings))


def _solve_in_threads(arguments: CheckedArguments, settings: Settings, threads: int) -> Results:
    """Solve all instances. Threads run in parallel, because compiled code frees Python's lock."""
    row_count, node_count = arguments.per_node["tau"].shape
    results = Results.missing(row_count, node_count, arguments.total_power_w is not None)
    if row_count:
        # The first row compiles the solver if need be. Only this thread would notice Ctrl-C.
        _solve_rows(arguments, settings, results, 0, 1)
    step = max(min(NODES_AT_ONCE // node_count, row_count // (PARTS_PER_THREAD * threads)), 1)
    cancellation = Cancellation()
    with ThreadPoolExecutor(
        threads, initializer=watch_in_this_thread, initargs=(cancellation,)
    ) as pool:
        try:
            parts = [
                pool.submit(_solve_rows, arguments, settings, results, start, step)
                for start in range(1, row_count, step)
            ]
            for part in parts:
                part.result()
        finally:  # After Ctrl-C or an error, stop the parts that are running and drop the others.
            cancellation.is_set = True
            pool.shutdown(cancel_futures=True)
    return results


@documented(_KEYWORDS)
def solve_many(
    tau: ArrayLike,
    nu: ArrayLike,
    t_pri_s: ArrayLike,
    total_bandwidth_hz: float,
    min_hz: ArrayLike = 0.0,
    max_hz: ArrayLike | None = None,
    solver: str = "exact",
    alpha: float | None = None,
    p: float = 2.0,
    *,
    block_hz: float | None = None,
    blocks: int | None = None,
    total_power_w: float | None = None,
    threads: int | None = None,
    min_utility: ArrayLike | None = None,
    **keywords: object,
) -> Solutions:
    """Solve M instances of N nodes each, on all cores.

    Each row of `tau` is one instance. The answers are those that `solve` gives for each `Instance`,
    but this function is faster than a loop. Use it for a Monte Carlo study or for training data.

    The other values of the nodes broadcast against `tau`. So each of them can be one number, an
    array of shape (N,) with a value for each node, an array of shape (M, 1) with a value for each
    instance, or an array of shape (M, N). All instances have the same band and the same settings of
    the solver.

    Parameters
    ----------
    tau : array_like of shape (M, N)
        {tau}
        Here it is required. `tau_and_nu` computes it from a link budget.
    nu : float or array_like
        {nu}
        Here it is required too.
    t_pri_s : float or array_like
        {t_pri_s}
    total_bandwidth_hz : float
        {total_bandwidth_hz}
    min_hz : float or array_like, default 0.0
        {min_hz}
        Unlike a sweep, this function has no minimum by default.
    max_hz : float or array_like, optional
        {max_hz}
        If it is absent or infinite, the cap is the whole band. A sweep has another default.
    solver : str, default "exact"
        The name of the algorithm. `solve` lists the names.
    alpha : float, optional
        {alpha}
        If it is absent, it is 0.5, or 1 if you pass `min_utility`.
    p : float, default 2.0
        {p}
    block_hz : float, optional
        {block_hz}
    blocks : int, optional
        {blocks}
    total_power_w : float, optional
        {total_power_w}
    threads : int, optional
        The number of threads that solve instances. If it is absent, there is one for each core that
        this process may use.
    min_utility : float or array_like, optional
        {min_utility}
        Passing any value, even 0, changes the default of `alpha` to 1.
    {keywords}

    Returns
    -------
    Solutions
        The allocations and their values, with one row for each instance. An instance that has no
        feasible allocation raises no error. Its status is "infeasible", and its numbers are NaN.

    Raises
    ------
    LimitError
        If the instances are too large for this solver, or a number is outside the supported range.
    InputError
        If a value or a setting is not valid. The message counts instances and nodes from 0.

    See Also
    --------
    solve : Solve one instance. Its description explains the objective and the solvers.

    Examples
    --------
    This solves 20 instances, each with four nodes at random ranges.

    >>> import numpy as np
    >>> from djsc_kernel import solve_many, tau_and_nu
    >>> ranges_m = np.random.default_rng(0).uniform(50, 900, (20, 4))
    >>> tau, nu = tau_and_nu(comm_range_m=ranges_m)
    >>> solutions = solve_many(tau, nu, t_pri_s=1e-5, total_bandwidth_hz=1e7, p=1)
    >>> solutions
    <Solutions of 4 nodes: 20 optimal>
    >>> solutions.allocation_hz.shape
    (20, 4)
    """
    per_node = {name: value for name, value in keywords.items() if name in NODE_FIELDS}
    options = {name: value for name, value in keywords.items() if name not in NODE_FIELDS}
    if min_utility is not None:
        per_node["min_utility"] = min_utility
    if alpha is None:
        alpha = default_alpha(min_utility)
    settings = Settings.of(solver, alpha, p, **options)
    thread_count = _thread_count(threads)
    named = {"tau": tau, "nu": nu, "t_pri_s": t_pri_s, "min_hz": min_hz, "max_hz": max_hz}
    arguments = check_arguments(
        named | per_node, total_bandwidth_hz, block_hz, blocks, total_power_w, 2
    )
    results = _solve_in_threads(arguments, settings, thread_count)
    records = results.records
    return Solutions(
        allocation_hz=results.allocation_hz,
        utilities=results.utilities,
        objective=records["objective"].copy(),
        efficiency=records["efficiency"].copy(),
        fairness=records["fairness"].copy(),
        upper_bound=records["upper_bound"].copy(),
        status=_STATUS_NAMES[records["status"]],
        runtime_s=records["runtime_s"].copy(),
        power_w=results.power_w,
    )
