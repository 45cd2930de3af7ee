"""The compiled loop that runs a solver on each row of a batch, and times and measures the row."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...model.curve import rates_at, utility_of_rates
from ...model.nodes import NodeRows, Nodes
from ...numerics.problem import worth_of
from ...runtime.datatypes import Floats
from ...runtime.deadline import Deadline, clock_ns, is_interrupted, new_deadline
from ...runtime.jit import entry, leaf, template
from ...runtime.loops import power
from .options import Options, PackedOptions
from .results import Records, Result, StatusCode


@leaf
def _measure(
    nodes: Nodes, alpha: float, p: float, x: Floats, utilities: Floats, result: Result
) -> None:
    """Compute the utilities of the allocation x, and its rates, efficiency, fairness and value."""
    data_sum = estimation_sum = largest_term = 0.0
    fairness = np.inf
    for i in range(len(x)):
        data_rate, estimation_rate = rates_at(nodes[i], x[i])
        utilities[i] = utility_of_rates(nodes[i], data_rate, estimation_rate)
        data_sum += data_rate
        estimation_sum += estimation_rate
        level = utilities[i] / nodes[i].priority
        largest_term = max(largest_term, worth_of(nodes[i].priority, p) * level)
        fairness = min(fairness, level)
    # This is `efficiency_of`, without the two arrays that it would need.
    powers = 0.0
    if largest_term > 0.0:
        for i in range(len(x)):
            level = utilities[i] / nodes[i].priority
            powers += power(worth_of(nodes[i].priority, p) * level / largest_term, p)
    result.data_rate_bps = data_sum
    result.estimation_rate_bps = estimation_sum
    result.efficiency = largest_term * power(powers, 1.0 / p)
    result.fairness = fairness
    result.objective = alpha * result.efficiency + (1.0 - alpha) * fairness


@entry
def measure_rows(
    node_rows: NodeRows, alpha: float, p: float, records: Records, x: Floats, utilities: Floats
) -> None:
    """Compute the utilities and the measures of allocations that were made elsewhere."""
    for row in range(len(node_rows)):
        _measure(node_rows[row], alpha, p, x[row], utilities[row], records[row])


SolverOptions = TypeVar("SolverOptions", bound=Options)


@template
def solve_rows(
    allocate: Callable[[Nodes, float, SolverOptions, Deadline, Floats], tuple[float, StatusCode]],
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> int:
    """Do the work of a solver's `run`, by calling its `allocate` for each row.

    `allocate(nodes, budget, options, deadline, x)` writes a feasible allocation into x. It returns
    an upper bound on the optimum, or NO_BOUND, and a status.
    """
    deadline = new_deadline()
    unproven_rows = 0
    for row in range(len(node_rows)):
        result: Result = records[row]
        start_ns = clock_ns(deadline)
        result.upper_bound, status = allocate(node_rows[row], budget, options[0], deadline, x[row])
        end_ns = clock_ns(deadline)
        result.runtime_s = 1e-9 * (end_ns - start_ns)
        result.status = status.value
        unproven_rows += (
            status == StatusCode.WORK_LIMIT
            or status == StatusCode.TIME_LIMIT
            or status == StatusCode.ILL_CONDITIONED
        )
        _measure(node_rows[row], options[0].alpha, options[0].p, x[row], utilities[row], result)
        if is_interrupted(deadline, end_ns):
            break
    return unproven_rows
