"""The loop that runs a compiled solver over many instances, and times and measures each."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, cast

import numpy as np

from ...model.curve import rates_and_utility
from ...numerics.problem import worth_of
from ...runtime.deadline import Watch, clock_ns, is_interrupted, new_watch
from ...runtime.jit import Floats, Nodes, entry, leaf, record_type, template
from ...runtime.loops import power
from ...solution import Status

# `Status` for compiled code.
Stop: Any = cast(Any, IntEnum)("Stop", [status.name for status in Status], start=0, module=__name__)
NO_BOUND = np.nan

Options = Any  # A record with `alpha`, `p` and the options that the solver declares.
Records = np.ndarray  # A RESULT for each row.
RESULT = record_type(
    objective=float,
    efficiency=float,
    fairness=float,
    upper_bound=float,
    runtime_s=float,
    data_rate_bps=float,
    estimation_rate_bps=float,
    status=np.int64,
)


@leaf
def _measure(nodes: Nodes, alpha: float, p: float, x: Floats, u: Floats, result: Any) -> None:
    """Fill a row's utilities u and its metrics from its allocation."""
    data_sum = estimation_sum = scale = powers = 0.0
    fairness = np.inf
    for i in range(len(x)):
        data, estimation, u[i] = rates_and_utility(nodes[i], x[i])
        data_sum, estimation_sum = data_sum + data, estimation_sum + estimation
        level = u[i] / nodes[i].priority
        scale, fairness = max(scale, worth_of(nodes[i].priority, p) * level), min(fairness, level)
    for i in range(len(x) if scale > 0.0 else 0):
        powers += power(worth_of(nodes[i].priority, p) * (u[i] / nodes[i].priority) / scale, p)
    result.data_rate_bps, result.estimation_rate_bps = data_sum, estimation_sum
    result.efficiency, result.fairness = scale * power(powers, 1.0 / p), fairness
    result.objective = alpha * result.efficiency + (1.0 - alpha) * fairness


@entry
def measure_rows(
    nodes: Nodes, alpha: float, p: float, records: Records, x: Floats, utilities: Floats
) -> None:
    for row in range(len(nodes)):
        _measure(nodes[row], alpha, p, x[row], utilities[row], records[row])


@template
def solve_rows(
    allocate: Callable[[Nodes, float, Options, Watch, Floats], tuple[float, Any]],
    nodes: Nodes,
    budget: float,
    options: np.ndarray,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> int:
    """Call `allocate(nodes, budget, options, watch, x) -> (bound, Stop)` for every row.

    Returns how many rows stopped at a limit.
    """
    watch, limited = new_watch(), 0
    for row in range(len(nodes)):
        result, start = records[row], clock_ns(watch)
        result.upper_bound, stop = allocate(nodes[row], budget, options[0], watch, x[row])
        end = clock_ns(watch)
        result.runtime_s, result.status = 1e-9 * (end - start), stop.value
        limited += (
            stop == Stop.WORK_LIMIT or stop == Stop.TIME_LIMIT or stop == Stop.ILL_CONDITIONED
        )
        _measure(nodes[row], options[0].alpha, options[0].p, x[row], utilities[row], result)
        if is_interrupted(watch, end):
            break
    return limited
