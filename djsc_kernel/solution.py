"""`Solution` and `Status`: what a solver returns."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from .runtime.datatypes import Floats


class Status(StrEnum):
    """Why the solver stopped, and what is proven about its answer.

    The allocation is feasible whatever the status is. Each member is also a string, which is its
    name in small letters.

    Attributes
    ----------
    OPTIMAL : str
        The allocation is proven to be optimal. Its `gap` is at most the option `tolerance`.
    WORK_LIMIT : str
        The solver reached its limit of work before it finished the proof. The upper bound still
        holds, and `gap` says how much better the optimum could be.
    APPROXIMATE : str
        The objective is proven to be at least (1 − 2ε) times the optimum. This is the usual status
        of the solver `fptas`.
    HEURISTIC : str
        The solver applied a rule, such as equal shares, and proves nothing about the objective.
    CONVERGED : str
        A local method, such as `sqp`, met its own test for stopping. A much better allocation may
        still exist.
    NOT_CONVERGED : str
        A local method stopped before it met its own test, for example at its time limit.
    TIME_LIMIT : str
        The time in `time_limit_s` ran out before the solver finished the proof. The upper bound
        still holds.
    ILL_CONDITIONED : str
        Rounding errors prevent the proof, so more work would not help. The upper bound still holds.

    Examples
    --------
    >>> from djsc_kernel import Instance, Status, solve
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> solve(instance).status is Status.OPTIMAL
    True
    >>> solve(instance, "equal").status == "heuristic"
    True
    """

    OPTIMAL = "optimal"
    WORK_LIMIT = "work_limit"
    APPROXIMATE = "approximate"
    HEURISTIC = "heuristic"
    CONVERGED = "converged"
    NOT_CONVERGED = "not_converged"
    TIME_LIMIT = "time_limit"
    ILL_CONDITIONED = "ill_conditioned"


_MOST_SHOWN = 20  # A notebook shows this many nodes of a solution.


@dataclass(slots=True, eq=False)
class Solution:
    """The answer of `solve`: a feasible allocation to the N nodes, and how good it is.

    The utilities, and all values that are computed from them, are in bit/s. If the instance has a
    `utility_table`, they are in the unit of that table instead.

    Attributes
    ----------
    allocation_hz : ndarray of shape (N,)
        The bandwidth of each node, in Hz.
    utilities : ndarray of shape (N,)
        The utility u of each node with this allocation.
    objective : float
        The value α·efficiency + (1 − α)·fairness of this allocation.
    efficiency : float
        The norm (Σ priority·u^p)^(1/p) of the utilities. It is a sum only at p = 1.
    fairness : float
        The lowest value of u/priority among the nodes.
    upper_bound : float or None
        A proven bound. No feasible allocation has a higher objective. It is None unless the solver
        is `exact` or `fptas`.
    status : Status
        Why the solver stopped.
    runtime_s : float
        The time that the solver took, in seconds. It is NaN if a small instance was solved in plain
        Python because the solver was not compiled yet.
    power_w : ndarray of shape (N,) or None
        The power of each node, in W. It is None unless the instance has `total_power_w`.

    Examples
    --------
    >>> from djsc_kernel import Instance, solve
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> best = solve(instance, alpha=0.5, p=1)
    >>> print((best.utilities / 1e6).round(1))  # in Mbit/s
    [33.5 17.4 17.4]
    >>> print(f"{best.efficiency / 1e6:.0f} {best.fairness / 1e6:.1f} {best.objective / 1e6:.1f}")
    68 17.4 42.9
    """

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
        """The proven relative gap, (upper_bound − objective) / upper_bound.

        The objective is at most this share below the optimum, and can be much closer to it. The gap
        is None if the solver gives no upper bound, and 0 if that bound is 0.

        Examples
        --------
        >>> from djsc_kernel import Instance, solve
        >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
        >>> print(solve(instance).gap <= 1e-6, solve(instance, "equal").gap)
        True None
        """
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
