"""What a solver returns."""

from dataclasses import dataclass
from enum import StrEnum

from .runtime.jit import Floats


class Status(StrEnum):
    """Why the solver stopped."""

    OPTIMAL = "optimal"  # The gap to `upper_bound` is within the tolerance.
    WORK_LIMIT = "work_limit"  # The bound is valid, but the gap is wider than asked.
    APPROXIMATE = "approximate"  # Within 1 − 2ε of the optimum.
    HEURISTIC = "heuristic"  # A rule was applied; nothing is proven.
    CONVERGED = "converged"  # A local method met its own test.
    NOT_CONVERGED = "not_converged"  # A local method gave up; the allocation is feasible.
    TIME_LIMIT = "time_limit"  # As for the work limit.
    ILL_CONDITIONED = "ill_conditioned"  # The same, but rounding is the cause: more work is no use.


STATUSES = tuple(Status)
_MOST_SHOWN = 20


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
    runtime_s: float  # NaN if it was solved before the solver was compiled.

    @property
    def gap(self) -> float | None:
        """The proven relative gap, (upper_bound − objective) / upper_bound."""
        if self.upper_bound is None:
            return None
        return 1.0 - self.objective / self.upper_bound if self.upper_bound > 0.0 else 0.0

    def _repr_html_(self) -> str:
        gap = "" if self.gap is None else f", proven gap {self.gap:.2g}"
        shown = zip(self.allocation_hz[:_MOST_SHOWN], self.utilities, strict=False)
        rows = [
            f"<tr><th>{i}</th><td>{x:.6g}</td><td>{u:.6g}</td></tr>"
            for i, (x, u) in enumerate(shown)
        ]
        if len(self.utilities) > _MOST_SHOWN:
            rows.append(
                f"<tr><td colspan=3>and {len(self.utilities) - _MOST_SHOWN:,} more</td></tr>"
            )
        return (
            f"<p><b>{self.status}</b>{gap}: objective {self.objective:.7g}, efficiency "
            f"{self.efficiency:.7g}, fairness {self.fairness:.7g}</p><table><tr><th>Node</th>"
            f"<th>Bandwidth (Hz)</th><th>Utility (bit/s)</th></tr>{''.join(rows)}</table>"
        )
