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
    power_w: Floats | None = None  # None unless the nodes share a power budget.

    def __setstate__(self, state: tuple[None, dict[str, object]]) -> None:
        """Restore a pickled solution, also one that is older than `power_w`."""
        for name, value in ({"power_w": None} | state[1]).items():
            setattr(self, name, value)

    @property
    def gap(self) -> float | None:
        """The proven relative gap, (upper_bound − objective) / upper_bound."""
        if self.upper_bound is None:
            return None
        return 1.0 - self.objective / self.upper_bound if self.upper_bound > 0.0 else 0.0

    def _repr_html_(self) -> str:
        """Return the table by which a notebook shows this solution."""
        gap = "" if self.gap is None else f", proven gap {self.gap:.2g}"
        columns = {"Bandwidth (Hz)": self.allocation_hz}
        if self.power_w is not None:
            columns["Power (W)"] = self.power_w
        columns["Utility (bit/s)"] = self.utilities
        headings = "".join(f"<th>{heading}</th>" for heading in columns)
        rows = []
        for i in range(min(len(self.utilities), _MOST_SHOWN)):
            entries = "".join(f"<td>{values[i]:.6g}</td>" for values in columns.values())
            rows.append(f"<tr><th>{i}</th>{entries}</tr>")
        if len(self.utilities) > _MOST_SHOWN:
            hidden = len(self.utilities) - _MOST_SHOWN
            rows.append(f"<tr><td colspan={len(columns) + 1}>and {hidden:,} more</td></tr>")
        return (
            f"<p><b>{self.status}</b>{gap}: objective {self.objective:.7g}, efficiency "
            f"{self.efficiency:.7g}, fairness {self.fairness:.7g}</p><table><tr><th>Node</th>"
            f"{headings}</tr>{''.join(rows)}</table>"
        )
