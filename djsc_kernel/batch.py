"""Many instances of one size at once, without Python between the solves. The pipeline's way in."""

from dataclasses import dataclass

import numpy as np

from .compiled import rows
from .compiled.jit import Floats
from .errors import InputError
from .instance import Instance, check_table, suspect_tables
from .settings import Settings
from .solution import STATUSES, Solution
from .solvers import runner


@dataclass(frozen=True)
class Results:
    """A row per instance. NaN marks what is missing."""

    values: Floats

    @classmethod
    def empty(cls, count: int, nodes: int) -> "Results":
        return cls(np.full((count, rows.FIELDS + 2 * nodes), np.nan))

    @property
    def allocation_hz(self) -> Floats:
        return self.values[:, rows.FIELDS : (self.values.shape[1] + rows.FIELDS) // 2]

    @property
    def utilities(self) -> Floats:
        return self.values[:, (self.values.shape[1] + rows.FIELDS) // 2 :]

    def __getitem__(self, field: str) -> Floats:
        """A writable view of one of `FIELDS`. A status is a position in `STATUS_NAMES`."""
        return self.values[:, FIELDS[field]] if field in FIELDS else getattr(self, field)


STATUS_NAMES = tuple(status.value for status in STATUSES)
FIELDS = {
    "objective": rows.OBJECTIVE,
    "efficiency": rows.EFFICIENCY,
    "fairness": rows.FAIRNESS,
    "data_rate_bps": rows.DATA_RATE,
    "estimation_rate_bps": rows.ESTIMATION_RATE,
    "upper_bound": rows.BOUND,
    "status": rows.STATUS,
    "runtime_s": rows.RUNTIME,
}


@dataclass(frozen=True)
class Batch:
    """`tables[row]` holds tau, nu, min_hz and max_hz, each over the nodes."""

    tables: Floats
    t_pri_s: float
    total_bandwidth_hz: float

    def __len__(self) -> int:
        return len(self.tables)

    @property
    def nodes(self) -> int:
        return self.tables.shape[2]

    def take(self, which: slice | np.ndarray) -> "Batch":
        return Batch(self.tables[which], self.t_pri_s, self.total_bandwidth_hz)

    def instance(self, row: int) -> Instance:
        tau, nu, low, high = self.tables[row]
        return Instance(tau, nu, self.t_pri_s, self.total_bandwidth_hz, low, high)

    def faults(self) -> dict[int, InputError]:
        """The rows that are no valid instance. Only the others may be solved."""
        found = {}
        for row in np.flatnonzero(suspect_tables(self.tables, self.total_bandwidth_hz)).tolist():
            try:
                check_table(self.tables[row], self.total_bandwidth_hz)
            except InputError as fault:
                found[row] = fault
        return found

    def solve(self, settings: Settings) -> Results:
        settings.check_size(self.nodes)
        values = np.empty((len(self), rows.FIELDS + 2 * self.nodes))
        scalars = 0.5 / self.t_pri_s, float(self.total_bandwidth_hz)
        runner(settings.solver)(self.tables, *scalars, settings.packed, values)
        return Results(values)

    def measure(self, results: Results, alpha: float, p: float) -> None:
        """Compute the utilities and metrics of allocations that were found elsewhere."""
        rows.measure_rows(self.tables, 0.5 / self.t_pri_s, float(alpha), float(p), results.values)

    def results_of(self, solution: Solution, settings: Settings) -> Results:
        """A solution as the results of this batch of one."""
        results = Results.empty(1, self.nodes)
        results.allocation_hz[0], results["runtime_s"][0] = (
            solution.allocation_hz,
            solution.runtime_s,
        )
        results["upper_bound"][0] = solution.upper_bound
        results["status"][0] = STATUSES.index(solution.status)
        self.measure(results, settings.alpha, settings.p)
        return results
