"""The loop that runs a compiled solver over many instances and times each one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .clock import clock_ns
from .jit import Floats, entry, leaf, template
from .problem import NU, TAU, norm, smallest
from .utility import data_rate, estimation_rate

# A result row holds these fields, then the N bandwidths, then the N utilities.
OBJECTIVE, EFFICIENCY, FAIRNESS, DATA_RATE, ESTIMATION_RATE, BOUND, STATUS, RUNTIME = range(8)
FIELDS = 8
NO_BOUND = np.nan

# Positions in `Status`.
OPTIMAL, WORK_LIMIT, APPROXIMATE, HEURISTIC = range(4)


class Options(NamedTuple):
    alpha: float
    p: float
    epsilon: float
    refine: bool
    tolerance: float
    work_limit: float


@leaf
def measure(nodes: Floats, radar: float, alpha: float, p: float, result: Floats) -> None:
    """Fill a result row's utilities and metrics from its allocation."""
    n = nodes.shape[1]
    utilities = result[FIELDS + n :]
    result[DATA_RATE] = result[ESTIMATION_RATE] = 0.0
    for i in range(n):
        data = data_rate(nodes[TAU, i], result[FIELDS + i])
        estimation = estimation_rate(nodes[NU, i], radar, result[FIELDS + i])
        utilities[i] = data + estimation
        result[DATA_RATE] += data
        result[ESTIMATION_RATE] += estimation
    result[EFFICIENCY] = norm(utilities, p)
    result[FAIRNESS] = smallest(utilities)
    result[OBJECTIVE] = alpha * result[EFFICIENCY] + (1.0 - alpha) * result[FAIRNESS]
    if result[BOUND] < result[OBJECTIVE]:  # By rounding alone; false for NaN, which means none.
        result[BOUND] = result[OBJECTIVE]


@entry
def measure_rows(tables: Floats, radar: float, alpha: float, p: float, results: Floats) -> None:
    for row in range(len(tables)):
        measure(tables[row], radar, alpha, p, results[row])


@leaf
def unpack(packed: Floats) -> Options:
    return Options(packed[0], packed[1], packed[2], packed[3] != 0.0, packed[4], packed[5])


@template
def solve_rows(
    allocate: Callable[[Floats, float, float, Options, Floats], tuple[float, int]],
    tables: Floats,
    radar: float,
    budget: float,
    packed: Floats,
    results: Floats,
) -> None:
    """Call `allocate(nodes, radar, budget, options, x) -> (bound, status)` on every table."""
    options = unpack(packed)
    for row in range(len(tables)):
        nodes, result = tables[row], results[row]
        x = result[FIELDS : FIELDS + nodes.shape[1]]
        start = clock_ns()
        bound, status = allocate(nodes, radar, budget, options, x)
        result[RUNTIME] = 1e-9 * (clock_ns() - start)
        result[BOUND], result[STATUS] = bound, status
        measure(nodes, radar, options.alpha, options.p, result)
