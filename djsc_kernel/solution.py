"""`Solution` and `Status`: what a solver returns."""

from dataclasses import dataclass
from enum import StrEnum

from .runtime.datatypes import Floats


class Status(StrEnum):
    """Why the solver stopped."""

    OPTIMAL = "optimal"  # The gap to `upper_bound` is within the tolerance.
    WORK_LIMIT = "work_limit"  # The bound is valid, but the gap is wider than asked.
    APPROXIMATE = "approximate"  # Within 1 − 2ε of the optimum.
    HEURISTIC = "heuristic"  # A rule was applied; nothing is proven.
    CONVERGED = "converged"  # A local method met its own test.
    NOT_CONVERGED = "not_converged"  # A local method gave up; the allocation is feasible.
    TIME_LIMIT = "time_limit"  # The bound is valid, but time ran out before the gap closed.
    ILL_CONDITIONED = "ill_conditioned"  # Rounding keeps the gap open, so more work is no use.


_MOST_SHOWN = 20  # A notebook shows this many nodes of a solution.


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
        """Return the table by which a notebook shows this solution."""
        gap = "" if self.gap is None else f", proven gap {self.gap:.2g}"
        shown = zip(self.allocation_hz[:_MOST_SHOWN], self.utilities, strict=False)
        rows = [
            f"<tr><th>{i}</th><td>{hz:.6g}</td><td>{utility:.6g}</td></tr>"
            for i, (hz, utility) in enumerate(shown)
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
