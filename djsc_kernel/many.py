"""`solve_many`, which solves an array of instances on all cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .api import default_alpha
from .errors import InfeasibleError, InputError
from .model.arguments import CheckedArguments, check_arguments
from .model.batch import Batch
from .model.nodes import NODE_FIELDS, new_node_rows
from .model.number_checks import is_number
from .runtime.cancelling import Cancellation, watch_in_this_thread
from .runtime.datatypes import Floats
from .solvers.common.dispatch import solve_batch
from .solvers.common.results import NO_ALLOCATION, STATUSES, Results
from .solvers.common.settings import Settings

# A thread solves instances with this many nodes in all at once. Their records fit into the cache
# of a core.
NODES_AT_ONCE = 10_000
PARTS_PER_THREAD = 4  # At least this many, so that all threads finish at about the same time.

_STATUS_NAMES = np.array([*(status.value for status in STATUSES), "infeasible"])


@dataclass(slots=True, eq=False)
class Solutions:
    """The answer of `solve_many`. It has the fields of `Solution`, with a row for each instance.

    An instance without a feasible allocation has the status "infeasible", and NaN in all other
    fields. `upper_bound` is NaN for a solver that proves none. `power_w` is None without
    `total_power_w`.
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
        """The proven relative gap of each instance, (upper_bound − objective) / upper_bound."""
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
    **keywords: object,
) -> Solutions:
    """Solve one instance for each row of `tau`, which has the shape [instance, node].

    The other values of the nodes broadcast against `tau`. The further keywords are those of
    `Instance` and the options of `solve`. By default there is one thread for each core.
    """
    per_node = {name: value for name, value in keywords.items() if name in NODE_FIELDS}
    options = {name: value for name, value in keywords.items() if name not in NODE_FIELDS}
    if alpha is None:
        alpha = default_alpha(per_node.get("min_utility"))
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
