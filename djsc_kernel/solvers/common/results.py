"""Holds the solutions of a batch in arrays, which compiled code can fill."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...runtime.datatypes import Floats, record_dtype
from ...solution import Solution, Status


class StatusCode(IntEnum):
    """`Status` as a number, since compiled code cannot store text. It is an index of STATUSES."""

    OPTIMAL = 0
    WORK_LIMIT = 1
    APPROXIMATE = 2
    HEURISTIC = 3
    CONVERGED = 4
    NOT_CONVERGED = 5
    TIME_LIMIT = 6
    ILL_CONDITIONED = 7


STATUSES = tuple(Status[code.name] for code in StatusCode)
# The status of a row that has no feasible allocation, and so no `Solution`.
NO_ALLOCATION = len(STATUSES)
NO_BOUND = np.nan  # The upper bound of a solver that proves none.


class Result:
    """The record of one solved row. Its fields are those of `Solution`, and two totals."""

    objective: float
    efficiency: float
    fairness: float
    upper_bound: float
    runtime_s: float
    data_rate_bps: float  # This and the next are summed over the nodes.
    estimation_rate_bps: float
    status: int  # A `StatusCode`.


RESULT = record_dtype(Result)
Records = np.ndarray  # A `Result` for each row.

_MISSING_RESULT = np.array(
    [tuple(0 if name == "status" else math.nan for name in Result.__annotations__)], RESULT
)


class Results(NamedTuple):
    """The solutions of a batch, with a row for each instance."""

    records: Records
    allocation_hz: Floats  # [row, node]
    utilities: Floats  # [row, node]
    power_w: Floats | None = None  # [row, node], if the nodes share a power budget.

    @property
    def for_run(self) -> tuple[Records, Floats, Floats]:
        """The arrays that a solver's `run` fills."""
        return self.records, self.allocation_hz, self.utilities

    @classmethod
    def missing(cls, rows: int, nodes: int, has_powers: bool = False) -> "Results":
        """Return results in which every number is NaN."""
        arrays = np.full((2, rows, nodes), np.nan)
        power_w = np.full((rows, nodes), np.nan) if has_powers else None
        return cls(_MISSING_RESULT.repeat(rows), arrays[0], arrays[1], power_w)

    def put(self, rows: int | slice | np.ndarray, other: "Results") -> None:
        """Copy all of `other` into these rows."""
        where = slice(rows, rows + 1) if isinstance(rows, int) else rows
        self.records[where] = other.records
        self.allocation_hz[where] = other.allocation_hz
        self.utilities[where] = other.utilities
        if self.power_w is not None:
            self.power_w[where] = other.power_w


def to_solution(
    records: Records, allocation_hz: Floats, utilities: Floats, power_w: Floats | None = None
) -> Solution:
    """Return the first row of the arrays of some `Results` as a `Solution`."""
    # Reading the fields by name would take longer than a small solve does.
    objective, efficiency, fairness, bound, runtime_s, _, _, status = records.item(0)
    return Solution(
        allocation_hz[0],
        utilities[0],
        objective,
        efficiency,
        fairness,
        None if math.isnan(bound) else bound,
        STATUSES[status],
        runtime_s,
        None if power_w is None else power_w[0],
    )
