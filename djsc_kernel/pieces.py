"""The FPTAS in pieces (prepare, solve some φ, select) for callers that spread the work.

    search = FloorSearch(instance, alpha=0.5, epsilon=0.01)
    while floors := search.next_round():
        search.absorb(solve_floors(search.table, floors, search.record))   # anywhere, in parts
    solution = search.select()

These wrap the very functions that `solve` runs, so the answer is the same to the last bit.
"""

import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError
from .instance import Instance, batch_of
from .runtime.jit import Floats, Nodes
from .solution import Solution
from .solvers.common.results import Results, to_solution
from .solvers.common.rows import Stop
from .solvers.common.settings import Settings
from .solvers.fptas import steps
from .solvers.fptas.level_table import Ladder

__all__ = ["FloorResult", "FloorSearch", "RootTable", "solve_floors"]


def _writable(value: Any) -> Any:
    return np.require(value, requirements=("W", "A")) if isinstance(value, np.ndarray) else value


class RootTable(NamedTuple):
    """All that solving any floor needs. It never changes, and it can be pickled."""

    instance: Instance
    ladder: Ladder
    settings: Settings
    fair: Floats  # The least max-min allocation.

    def writable(self) -> "RootTable":
        """Arrays in shared memory are read-only, and Numba would compile again for those."""
        return self._replace(ladder=Ladder(*map(_writable, self.ladder)), fair=_writable(self.fair))


class FloorResult(NamedTuple):
    floor_index: int
    efficiency_bound: float  # On the ladder.
    objective: float
    allocation_hz: Floats
    runtime_s: float


def solve_floor(
    table: RootTable, nodes: Nodes, index: int, record: float
) -> tuple[FloorResult, float]:
    """Also returns a bound on the efficiency of all allocations above that floor."""
    options, x = table.settings.packed(), np.empty(len(nodes))
    budget, start = batch_of(table.instance).budget, time.perf_counter()
    bound, proven, value = steps.try_floor(nodes, budget, table.ladder, options, record, index, x)
    return FloorResult(index, bound, value, x, time.perf_counter() - start), proven


def solve_floors(table: RootTable, floors: Sequence[int], record: float) -> list[FloorResult]:
    """Solve FEO(φ) at these places in the grid, sparing effort where `record` cannot be beaten."""
    table, nodes = table.writable(), batch_of(table.instance).nodes[0]
    return [solve_floor(table, nodes, index, record)[0] for index in floors]


class FloorSearch:
    """One run of the FPTAS. Making it prepares the root table."""

    def __init__(
        self,
        instance: Instance,
        alpha: float = 0.5,
        p: float = 2.0,
        epsilon: float = 0.1,
        refine: bool = True,
    ) -> None:
        settings, batch = (
            Settings.of("fptas", alpha, p, epsilon=epsilon, refine=refine),
            batch_of(instance),
        )
        if batch.blocks:
            raise InputError("on resource blocks there is no φ grid to spread; use solve")
        settings.check_size(len(instance))
        self._options, start = settings.packed(), time.perf_counter()
        ladder, self._progress = steps.prepare(batch.nodes[0], batch.budget, self._options)
        self.table = RootTable(instance, ladder, settings, self._progress.best.copy())
        self._runtime_s = time.perf_counter() - start

    @property
    def record(self) -> float:
        """The best objective so far."""
        return float(self._progress.record[0])

    def next_round(self) -> list[int]:
        """Floors that can be solved independently now; none when the search is over."""
        chosen = np.empty(len(self.table.ladder.floors), np.int64)
        count = steps.next_floors(self.table.ladder, self._progress, self._options, chosen)
        self._round = chosen[:count].tolist()
        return list(self._round)

    def absorb(self, results: Iterable[FloorResult]) -> None:
        """Take in the results of the whole round, in any order."""
        by_floor = {result.floor_index: result for result in results}
        for index, bound, value, x, runtime_s in (by_floor[index] for index in self._round):
            steps.absorb(self._progress, index, bound, value, np.array(x))
            self._runtime_s += runtime_s

    def results(self) -> Results:
        instance, ladder, settings, _ = self.table
        batch, results = batch_of(instance), Results.missing(1, len(instance))
        record, start = results.records[0], time.perf_counter()
        record.upper_bound = steps.conclude(
            batch.nodes[0],
            batch.budget,
            ladder,
            self._progress,
            self._options,
            results.allocation_hz[0],
        )
        record.runtime_s = self._runtime_s + time.perf_counter() - start
        record.status = Stop.APPROXIMATE
        batch.measure(results, settings.alpha, settings.p)
        batch.widen_bounds(results, settings)
        return results

    def select(self) -> Solution:
        """The answer. Its runtime is the sum of the pieces' own, without waiting."""
        return to_solution(*self.results())
