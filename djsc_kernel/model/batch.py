"""Many instances of one size at once, without Python between the solves."""

import dataclasses
import time
from dataclasses import dataclass

import numpy as np

from .. import metrics
from ..errors import InputError
from ..link_budget import SPEED_OF_LIGHT_M_S
from ..runtime.jit import Floats, Nodes
from ..solvers import SOLVERS
from ..solvers.common.declaration import MAX_P, Table
from ..solvers.common.on_blocks import round_to_blocks, round_to_table
from ..solvers.common.results import Results
from ..solvers.common.rows import RESULT, Stop, measure_rows
from ..solvers.common.settings import Settings
from .blocks import Blocks, table_shortage
from .budget import trim_rows
from .nodes import range_faults, shortages
from .parameters import RATE_FLOORS
from .rate_floors import doubt, raise_minima

# Up to this share a bound is simply widened for the floors' rounding. Past it, it is proven anew.
SMALL_DOUBT = 1e-11


@dataclass(frozen=True)
class Batch:
    """Call `settle` once, and solve only the rows that it finds no fault with."""

    nodes: Nodes  # [row, node]
    total_bandwidth_hz: float
    blocks: Blocks | None = None
    tables: Floats | None = None  # [row, node, blocks]: a user's utilities in the model's place.

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.nodes.shape[1]

    @property
    def budget(self) -> float:
        return self.blocks.total_hz if self.blocks else self.total_bandwidth_hz

    def take(self, rows: slice | np.ndarray) -> "Batch":
        tables = None if self.tables is None else self.tables[rows]
        return dataclasses.replace(self, nodes=self.nodes[rows].copy(), tables=tables)

    def settle(self) -> dict[int, InputError]:
        """Work out each node's bounds. Returns the fault of each row that is no valid instance."""
        nodes, faults = self.nodes, range_faults(self.nodes)
        low, resolution = nodes["min_hz"], nodes["range_resolution_m"]
        if np.count_nonzero(resolution):
            with np.errstate(all="ignore"):
                low = np.where(
                    resolution > 0.0, np.maximum(low, 0.5 * SPEED_OF_LIGHT_M_S / resolution), low
                )
        nodes["low_hz"], nodes["loose_low_hz"], nodes["high_hz"] = low, low, nodes["max_hz"]
        valid = np.setdiff1d(np.arange(len(self)), list(faults)) if faults else slice(None)
        if any(np.count_nonzero(nodes[name]) for name in RATE_FLOORS):
            raised = nodes[valid].copy()
            if self.tables is not None:  # That floor is on the user's utility.
                raised["min_utility"] = 0.0
            raise_minima(raised, self.budget)
            for name in ("low_hz", "loose_low_hz"):
                nodes[name][valid] = raised[name]
        if self.blocks:
            self.blocks.round_bounds(nodes)
        faults = shortages(nodes, self.budget) | faults
        for row in range(len(self)) if self.tables is not None else ():
            if row not in faults and (fault := table_shortage(self.table(row).utilities)):
                faults[row] = fault
        return faults

    def table(self, row: int) -> Table:
        assert self.blocks
        own = None if self.tables is None else self.tables[row]
        return Table(self.blocks.tabulate(self.nodes[row], own), self.nodes[row]["priority"].copy())

    def solve(self, settings: Settings) -> Results:
        solver = SOLVERS[settings.solver]
        if self.blocks and (self.tables is not None or (solver.promised_gap and solver.on_table)):
            return self._solve_tables(settings)
        settings.check_size(self.size)
        results = self._run(settings, self.nodes)
        if self.blocks:
            self._round(results, settings)
        elif solver.promised_gap:
            self.widen_bounds(results, settings)
        return results

    def _run(self, settings: Settings, nodes: Nodes) -> Results:
        results = Results(np.empty(len(nodes), RESULT), *np.empty((2, *nodes.shape)))
        solver, arguments = SOLVERS[settings.solver], (nodes, self.budget, settings.packed())
        if solver.run(*arguments, *results):
            solver.after_limit(*arguments, *results)
        return results

    def loosened(self) -> "Batch":
        """With the minima that bounds are proven for."""
        loose = self.take(slice(None))
        loose.nodes["low_hz"] = loose.nodes["loose_low_hz"]
        return loose

    def widen_bounds(self, results: Results, settings: Settings) -> None:
        """Make the bounds hold for every allocation that meets the floors, however narrowly."""
        records, shares = results.records, doubt(self.nodes, self.budget)
        if not shares.any():
            return
        records["upper_bound"] *= 1.0 + shares
        if len(rows := np.flatnonzero(shares > SMALL_DOUBT)):
            again = self._run(settings, self.take(rows).loosened().nodes).records
            records["upper_bound"][rows] = np.minimum(
                records["upper_bound"][rows], again["upper_bound"]
            )
            records["runtime_s"][rows] += again["runtime_s"]
        promised = SOLVERS[settings.solver].promised_gap
        assert promised
        wide = records["objective"] < records["upper_bound"] * (1.0 - promised(settings.options))
        proven = np.isin(records["status"], (Stop.OPTIMAL, Stop.APPROXIMATE))
        records["status"][wide & proven] = Stop.ILL_CONDITIONED

    def _round(self, results: Results, settings: Settings) -> None:
        assert self.blocks
        start, blocks = time.perf_counter(), self.blocks
        low, high = (
            blocks.in_blocks(np.minimum(self.nodes[name], self.budget))
            for name in ("low_hz", "high_hz")
        )
        counts = round_to_blocks(results.allocation_hz / blocks.hz, low, high, blocks.count)
        results.allocation_hz[:] = counts * blocks.hz
        results.records["runtime_s"] += (time.perf_counter() - start) / max(len(self), 1)
        self.measure(results, settings.alpha, settings.p)

    def _solve_tables(self, settings: Settings) -> Results:
        on_table, options = SOLVERS[settings.solver].on_table, settings.packed()[0]
        if on_table is None:
            raise InputError(f"the solver {settings.solver!r} cannot take a table of utilities")
        assert self.blocks
        results = Results.missing(len(self), self.size)
        for row, record in enumerate(results.records):
            start, table = time.perf_counter(), self.table(row)
            wish = on_table(table, options)
            whole = wish.blocks if wish.upper_bound >= 0.0 else round_to_table(wish.blocks, table)
            results.allocation_hz[row] = whole * self.blocks.hz
            record.upper_bound, record.status = wish.upper_bound, Stop[wish.status.name]
            record.runtime_s = time.perf_counter() - start
        self.measure(results, settings.alpha, settings.p)
        return results

    def trim(self, allocation_hz: Floats) -> None:
        """Move allocations that are feasible but for rounding inside."""
        trim_rows(self.nodes.copy(), self.budget, allocation_hz)

    def measure(self, results: Results, alpha: float, p: float) -> None:
        """Compute the utilities and metrics of the allocations in `results`."""
        measure_rows(self.nodes.copy(), float(alpha), min(float(p), MAX_P), *results)
        if self.tables is not None and self.blocks:
            counts = self.blocks.in_blocks(results.allocation_hz)[..., None]
            u = results.utilities[:] = np.take_along_axis(self.tables, counts, axis=2)[..., 0]
            records, priority = results.records, self.nodes["priority"]
            records["efficiency"] = metrics.efficiency(u, p, priority)
            records["fairness"] = metrics.fairness(u, priority)
            records["objective"] = metrics.objective(u, alpha, p, priority)
