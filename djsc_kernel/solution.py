"""What a solver returns."""

from dataclasses import dataclass
from enum import StrEnum

from .compiled.jit import Floats


class Status(StrEnum):
    """Why the solver stopped."""

    OPTIMAL = "optimal"  # The gap to `upper_bound` is within the tolerance.
    WORK_LIMIT = "work_limit"  # The bound is valid, but the gap is wider than asked.
    APPROXIMATE = "approximate"  # Within 1 − 2ε of the optimum.
    HEURISTIC = "heuristic"  # A rule was applied; nothing is proven.
    CONVERGED = "converged"  # A local method met its own test.
    NOT_CONVERGED = "not_converged"  # A local method gave up; the allocation is feasible.


STATUSES = tuple(Status)


@dataclass(slots=True, eq=False)
class Solution:
    """A feasible allocation with its value. Utilities, objective and bound are in bit/s."""

    allocation_hz: Floats
    utilities: Floats
    objective: float
    efficiency: float
    fairness: float
    upper_bound: float | None
    status: Status
    runtime_s: float

    @property
    def gap(self) -> float | None:
        """The proven relative gap, (upper_bound − objective) / upper_bound."""
        if self.upper_bound is None:
            return None
        return 1.0 - self.objective / self.upper_bound if self.upper_bound > 0.0 else 0.0
