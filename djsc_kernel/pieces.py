"""The solver `fptas` in pieces, for a caller who wants to spread its work over several machines.

The solver tries a grid of floors φ in rounds, and the floors of one round are independent:

    search = FloorSearch(instance, alpha=0.5, epsilon=0.01)
    while floors := search.next_round():
        search.absorb(solve_floors(search.table, floors, search.record))   # anywhere, in parts
    solution = search.select()

These call the very functions that `solve` does, so the answer is the same to the last bit.
"""

import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError
from .instance import Instance, batch_of
from .model.nodes import Nodes
from .runtime.datatypes import Floats
from .solution import Solution
from .solvers.common.results import Result, Results, StatusCode, to_solution
from .solvers.common.settings import Settings
from .solvers.common.solving import measure_batch, widen_bounds
from .solvers.fptas import steps
from .solvers.fptas.level_table import LevelTable

__all__ = ["FloorResult", "FloorSearch", "RootTable", "solve_floors"]


def _writable(array: np.ndarray) -> np.ndarray:
    """Return the array itself, or a copy if it is read-only or not aligned."""
    return np.require(array, requirements=("W", "A"))


class RootTable(NamedTuple):
    """All that is needed to solve any floor. It never changes, and it can be pickled."""

    instance: Instance
    levels: LevelTable
    settings: Settings
    fair: Floats  # The smallest max-min allocation.

    def writable(self) -> "RootTable":
        """Return this table with arrays that can be written.

        Arrays that arrive in shared memory are read-only, and Numba would compile again for those.
        """
        arrays: dict[str, Any] = {
            name: _writable(value)
            for name, value in self.levels._asdict().items()
            if isinstance(value, np.ndarray)
        }
        return self._replace(levels=self.levels._replace(**arrays), fair=_writable(self.fair))


class FloorResult(NamedTuple):
    """What solving one floor has found."""

    floor_index: int
    efficiency_bound: float  # It holds for the levels of the table, and not for those between.
    objective: float  # It is negative if the floor cannot beat the best objective so far.
    allocation_hz: Floats
    runtime_s: float


def solve_floor(
    table: RootTable, nodes: Nodes, index: int, best_objective: float
) -> tuple[FloorResult, float]:
    """Solve one floor. Also return a bound on the efficiency of all allocations above it."""
    options = table.settings.packed()
    budget = batch_of(table.instance).budget
    x = np.empty(len(nodes))
    start = time.perf_counter()
    table_bound, true_bound, objective = steps.try_floor(
        nodes, budget, table.levels, options, best_objective, index, x
    )
    return FloorResult(index, table_bound, objective, x, time.perf_counter() - start), true_bound


def solve_floors(table: RootTable, floors: Sequence[int], record: float) -> list[FloorResult]:
    """Solve the floors with these indices in the grid.

    `record` is the best objective so far. Little time is spent on a floor that cannot beat it.
    """
    table = table.writable()
    nodes = batch_of(table.instance).nodes[0]
    return [solve_floor(table, nodes, index, record)[0] for index in floors]


class FloorSearch:
    """One run of `fptas`. Making it prepares `table`, which `solve_floors` needs."""

    def __init__(
        self,
        instance: Instance,
        alpha: float = 0.5,
        p: float = 2.0,
        epsilon: float = 0.1,
        refine: bool = True,
    ) -> None:
        settings = Settings.of("fptas", alpha, p, epsilon=epsilon, refine=refine)
        batch = batch_of(instance)
        if batch.blocks:
            raise InputError("on resource blocks there is no φ grid to spread; use solve")
        if batch.total_power_w or batch.rows_with_ceiling.any():
            raise InputError(
                "fptas takes neither total_power_w nor, without blocks, max_spectral_efficiency; "
                "use solve with the solver 'exact'"
            )
        settings.check_size(len(instance))
        self._options = settings.packed()
        self._round: list[int] = []
        start = time.perf_counter()
        levels, self._progress = steps.prepare(batch.nodes[0], batch.budget, self._options)
        self.table = RootTable(instance, levels, settings, self._progress.best_x.copy())
        self._runtime_s = time.perf_counter() - start

    @property
    def record(self) -> float:
        """The best objective so far."""
        return float(self._progress.best_value[0])

    def next_round(self) -> list[int]:
        """Return the floors that can now be solved independently. There are none at the end."""
        chosen = np.empty(len(self.table.levels.floors), np.int64)
        count = steps.next_round(self.table.levels, self._progress, self._options, chosen)
        self._round = chosen[:count].tolist()
        return list(self._round)

    def absorb(self, results: Iterable[FloorResult]) -> None:
        """Take in the results of the whole round, in any order."""
        by_index = {result.floor_index: result for result in results}
        for index in self._round:
            result = by_index[index]
            x = np.array(result.allocation_hz)
            steps.note_floor(self._progress, index, result.efficiency_bound, result.objective, x)
            self._runtime_s += result.runtime_s

    def results(self) -> Results:
        """Return the answer in the arrays that the pipeline uses. Other callers use `select`."""
        batch = batch_of(self.table.instance)
        settings = self.table.settings
        results = Results.missing(1, batch.node_count)
        result: Result = results.records[0]
        start = time.perf_counter()
        result.upper_bound = steps.conclude(
            batch.nodes[0],
            batch.budget,
            self.table.levels,
            self._progress,
            self._options,
            results.allocation_hz[0],
        )
        result.runtime_s = self._runtime_s + time.perf_counter() - start
        result.status = StatusCode.APPROXIMATE
        measure_batch(batch, results, settings.alpha, settings.p)
        widen_bounds(batch, results, settings)
        return results

    def select(self) -> Solution:
        """Return the answer. Its runtime is the sum of the pieces' own, without any waiting."""
        return to_solution(*self.results())
