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

from .compiled.jit import Floats, Ints, entry
from .compiled.ladder import Ladder
from .compiled.problem import from_table
from .compiled.rows import BOUND, FIELDS, RUNTIME, STATUS, measure_rows, unpack
from .instance import Instance, compiled_form
from .settings import Settings
from .solution import STATUSES, Solution, Status
from .solvers import fptas
from .solvers.fptas import Progress
from .solving import to_solution

__all__ = ["FloorResult", "FloorSearch", "RootTable", "solve_floors"]


class RootTable(NamedTuple):
    """All that solving any floor needs. It never changes, and it can be pickled."""

    instance: Instance
    ladder: Ladder
    options: Floats
    fair: Floats  # The least max-min allocation.

    def writable(self) -> "RootTable":
        """Arrays in shared memory are read-only, and Numba would compile again for those."""

        def own(value: Any) -> Any:
            return (
                np.require(value, requirements=("W", "A"))
                if isinstance(value, np.ndarray)
                else value
            )

        ladder = Ladder(*map(own, self.ladder))
        return RootTable(self.instance, ladder, own(self.options), own(self.fair))


class FloorResult(NamedTuple):
    floor_index: int
    efficiency_bound: float  # On the ladder.
    objective: float
    allocation_hz: Floats
    runtime_s: float


@entry
def _prepare(
    nodes: Floats, radar: float, budget: float, options: Floats
) -> tuple[Ladder, Progress]:
    return fptas.prepare(from_table(nodes, radar, budget), unpack(options))


@entry
def _next_floors(ladder: Ladder, progress: Progress, options: Floats, chosen: Ints) -> int:
    return fptas.next_floors(ladder, progress, unpack(options), chosen)


@entry
def _try_floor(
    nodes: Floats,
    radar: float,
    budget: float,
    ladder: Ladder,
    options: Floats,
    record: float,
    index: int,
    x: Floats,
) -> tuple[float, float]:
    problem = from_table(nodes, radar, budget)
    return fptas.try_floor(problem, ladder, unpack(options), record, index, x)


@entry
def _absorb(progress: Progress, index: int, bound: float, value: float, x: Floats) -> None:
    fptas.absorb(progress, index, bound, value, x)


@entry
def _conclude(
    nodes: Floats,
    radar: float,
    budget: float,
    ladder: Ladder,
    progress: Progress,
    options: Floats,
    x: Floats,
) -> float:
    return fptas.conclude(from_table(nodes, radar, budget), ladder, progress, unpack(options), x)


def solve_floor(table: RootTable, nodes: Floats, index: int, record: float) -> FloorResult:
    start = time.perf_counter()
    _, radar, budget = compiled_form(table.instance)
    x = np.empty(nodes.shape[1])
    bound, value = _try_floor(nodes, radar, budget, table.ladder, table.options, record, index, x)
    return FloorResult(index, bound, value, x, time.perf_counter() - start)


def solve_floors(table: RootTable, floors: Sequence[int], record: float) -> list[FloorResult]:
    """Solve FEO(φ) at these places in the grid, sparing effort where `record` cannot be beaten."""
    table, nodes = table.writable(), compiled_form(table.instance)[0][0]
    return [solve_floor(table, nodes, index, record) for index in floors]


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
        settings = Settings("fptas", alpha, p, epsilon, refine)
        tables, radar, budget = compiled_form(instance)
        settings.check_size(len(instance))
        options, start = settings.packed, time.perf_counter()
        ladder, self._progress = _prepare(tables[0], radar, budget, options)
        self.table = RootTable(instance, ladder, options, self._progress.best.copy())
        self._runtime_s = time.perf_counter() - start

    @property
    def record(self) -> float:
        """The best objective so far."""
        return float(self._progress.record[0])

    def next_round(self) -> list[int]:
        """Floors that can be solved independently now; none when the search is over."""
        chosen = np.empty(len(self.table.ladder.floors), np.int64)
        count = _next_floors(self.table.ladder, self._progress, self.table.options, chosen)
        self._round = chosen[:count].tolist()
        return list(self._round)

    def absorb(self, results: Iterable[FloorResult]) -> None:
        """Take in the results of the whole round, in any order."""
        by_floor = {result.floor_index: result for result in results}
        for index, bound, value, x, runtime_s in (by_floor[index] for index in self._round):
            _absorb(self._progress, index, bound, value, np.array(x))
            self._runtime_s += runtime_s

    def select(self) -> Solution:
        """The answer. Its runtime is the sum of the pieces' own, without waiting."""
        instance, ladder, options, _ = self.table
        tables, radar, budget = compiled_form(instance)
        results = np.empty((1, FIELDS + 2 * len(instance)))
        x, start = results[0, FIELDS : FIELDS + len(instance)], time.perf_counter()
        results[0, BOUND] = _conclude(tables[0], radar, budget, ladder, self._progress, options, x)
        results[0, RUNTIME] = self._runtime_s + time.perf_counter() - start
        results[0, STATUS] = STATUSES.index(Status.APPROXIMATE)
        measure_rows(tables, radar, options[0], options[1], results)
        return to_solution(results[0])
