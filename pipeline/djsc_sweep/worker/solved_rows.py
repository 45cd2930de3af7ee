"""This module defines `SolvedRows`, the form in which a worker holds rows until it stores them.

It also makes such rows for the two cases that are not an ordinary solve: trials that have no
result, and the points of a frontier.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from djsc_kernel import FrontierPoint, InfeasibleError, InputError, Status
from djsc_kernel.backend import STATUSES, Floats, Results

from ..spec.grid_point import GridPoint
from ..usercode.messages import Extras, Failure, Traces

# The columns of the reference values, against which each row is measured. They are the instance's
# best efficiency, its best fairness, its best objective, and whether all three are proven.
REFERENCE_COLUMNS = ("best_efficiency", "max_min_utility", "optimum", "reference_certified")

# A frontier's point counts as an optimum if its upper bound is within this factor of it.
OPTIMAL_BOUND_RATIO = 1.0 + 1e-6


class UserOutcome(NamedTuple):
    """What a row of a user's solver records in addition to its solution.

    Attributes:
        nodes_below_floor: The nodes that miss a guarantee, counted from 0.
        repaired_hz: The sum over the nodes of how far their bandwidths were moved.
        repaired_w: The same for their powers.
        extras: The single numbers among the solver's extras, if it returned any extras.
        traces: The sequences among them.
    """

    nodes_below_floor: list[int]
    repaired_hz: float
    repaired_w: float
    extras: Extras | None
    traces: Traces | None


class MethodResults(NamedTuple):
    """What one method gave for the instances of a batch.

    Attributes:
        results: The solution of each row. The values of a failed row mean nothing.
        failures: The failure of each row that has no result, by row.
        user_outcomes: For a user's solver, the outcome of each row that has a result, by row.
    """

    results: Results
    failures: dict[int, Failure]
    user_outcomes: dict[int, UserOutcome]


@dataclass
class SolvedRows:
    """Some rows of one grid point, all with the same number of nodes.

    Attributes:
        trials: The trial of each row.
        results: The solution of each row. The values of a failed row mean nothing.
        references: The reference values as [row, column], in the order of `REFERENCE_COLUMNS`.
        failures: The failure of each row that has no result, by row.
        user_outcomes: For a user's solver, the outcome of each row that has a result, by row.
        point_numbers: For a frontier, the place of each row on it. Other methods do not use this.
    """

    trials: np.ndarray
    results: Results
    references: Floats
    failures: dict[int, Failure] = field(default_factory=dict)
    user_outcomes: dict[int, UserOutcome] = field(default_factory=dict)
    point_numbers: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def trace_steps(self) -> int:
        """Return how many numbers the traces of all the rows hold."""
        row_traces = (outcome.traces or {} for outcome in self.user_outcomes.values())
        return sum(len(trace) for traces in row_traces for trace in traces.values())


class GridPointRows(NamedTuple):
    """A grid point with the rows that were computed for it, in groups as they were solved."""

    grid_point: GridPoint
    groups: list[SolvedRows]


def failed_rows(trials: np.ndarray, node_count: int, failures: list[Failure]) -> SolvedRows:
    """Return a row without a result for each trial. `failures` has the reason for each of them."""
    row_count = len(trials)
    return SolvedRows(
        trials=trials,
        results=Results.missing(row_count, node_count),
        references=np.full((row_count, len(REFERENCE_COLUMNS)), np.nan),
        failures=dict(enumerate(failures)),
        point_numbers=np.full(row_count, np.nan),
    )


def frontier_rows(
    trial: int, points: list[FrontierPoint], runtime_s: float, references: Floats
) -> SolvedRows:
    """Return a row for each point of one trial's frontier.

    Every row gets the runtime of the whole frontier, and the `references` of the trial.
    """
    row_count = len(points)
    node_count = len(points[0].utilities)
    results = Results.missing(row_count, node_count, has_powers=points[0].power_w is not None)
    if results.power_w is not None:
        results.power_w[:] = [point.power_w for point in points]
    results.allocation_hz[:] = [point.allocation_hz for point in points]
    results.utilities[:] = [point.utilities for point in points]

    records = results.records
    records["efficiency"] = [point.efficiency for point in points]
    records["fairness"] = [point.fairness for point in points]
    records["upper_bound"] = [point.upper_bound for point in points]
    records["runtime_s"] = runtime_s
    is_optimal = records["upper_bound"] <= records["efficiency"] * OPTIMAL_BOUND_RATIO
    records["status"] = np.where(
        is_optimal, STATUSES.index(Status.OPTIMAL), STATUSES.index(Status.APPROXIMATE)
    )
    return SolvedRows(
        trials=np.full(row_count, trial),
        results=results,
        references=np.tile(references, (row_count, 1)),
        point_numbers=np.arange(row_count),
    )


def failures_from_faults(faults: Mapping[int, InputError]) -> dict[int, Failure]:
    """Turn the kernel's reasons why some rows are no valid instances into failures, by row."""
    failures = {}
    for row, fault in faults.items():
        status = "infeasible" if isinstance(fault, InfeasibleError) else "error"
        failures[row] = Failure(status, str(fault))
    return failures
