"""This module spreads the work on one heavy instance over several Ray workers.

The FPTAS and the frontier both solve one subproblem for each fairness floor φ, and many of these
are independent of each other. Spreading them pays when there are fewer instances than workers: in
the commands `solve` and `frontier`, and at the end of a sweep.

Here a floor is an index into the grid of φ, and `workers` counts this process too. With fewer than
two workers all the work is done in this process, and Ray is not imported.
"""

import functools
import math
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from djsc_kernel import FrontierPoint, Instance
from djsc_kernel.backend import (
    Features,
    FloorSearch,
    FrontierSearch,
    Results,
    RootTable,
    Settings,
    compile_ahead,
    solve_floors,
    solve_points,
)

from ..spec.method import Method

if TYPE_CHECKING:
    from ray import ObjectRef

# The dynamic programme of the FPTAS has the width N/ε. From these widths on, a frontier or a single
# solve takes long enough to outweigh Ray's overhead of some milliseconds.
HEAVY_FRONTIER_WIDTH = 5_000
HEAVY_FPTAS_WIDTH = 20_000

# Less work than this is finished sooner in this process than it is handed out.
WORTH_SPREADING_S = 0.04

# About this many floors of a frontier are solved first, to estimate how long the others will take.
SAMPLED_FLOORS = 3

# How often Ray runs a share of the floors again if its worker is lost.
_MAX_RETRIES = 3

_Result = TypeVar("_Result")
# Solves some floors of one instance, and returns a result for each.
_FloorSolver = Callable[[RootTable, Sequence[int]], list[_Result]]


class TracedFrontier(NamedTuple):
    """The points of a frontier, and the sum of the times of its pieces, without any waiting."""

    points: list[FrontierPoint]
    runtime_s: float


def has_pieces(features: Features) -> bool:
    """Return whether the FPTAS and the frontier of such instances have floors to spread."""
    return not (features.blocks or features.has_ceiling or features.has_power_budget)


def is_heavy(method: Method, features: Features) -> bool:
    """Return whether an instance with these features takes so long that spreading it pays.

    Only the FPTAS and the frontier can be spread, if they have pieces and no time limit.
    """
    if method.settings.solver != "fptas" or not has_pieces(features):
        return False
    options = method.settings.options
    width = features.node_count / options["epsilon"]
    heavy_width = HEAVY_FRONTIER_WIDTH if method.is_frontier else HEAVY_FPTAS_WIDTH
    return width >= heavy_width and options["time_limit_s"] is None


def solve_fptas(instance: Instance, settings: Settings, workers: int) -> Results:
    """Run the FPTAS on one instance, and spread the floors of each round over the workers."""
    compile_ahead(["pieces"])
    search = FloorSearch(
        instance,
        alpha=settings.alpha,
        p=settings.p,
        epsilon=settings.options["epsilon"],
        refine=settings.options["refine"],
    )
    spreader = _FloorSpreader(search.table, workers)
    while floors := search.next_round():
        solve = functools.partial(solve_floors, record=search.record)
        search.absorb(spreader.solve_on_workers(solve, floors))
    return search.results()


def trace_frontier(
    instance: Instance, settings: Settings, workers: int, deadline: float = math.inf
) -> TracedFrontier:
    """Compute the frontier of one instance, and spread its floors over the workers if that pays.

    Raise TimeoutError if `time.perf_counter()` passes `deadline`.
    """
    start = time.perf_counter()
    search = FrontierSearch(instance, p=settings.p, epsilon=settings.options["epsilon"])
    preparation_s = time.perf_counter() - start

    spreader = _FloorSpreader(search.table, workers)
    floors = list(search.floors)
    if workers > 1 and len(floors) > SAMPLED_FLOORS:
        points = _sample_then_spread(spreader, floors, deadline)
    else:
        points = _solve_points_here(spreader, floors, deadline)
    if time.perf_counter() > deadline:
        raise TimeoutError
    return TracedFrontier(
        points=search.select(points), runtime_s=preparation_s + spreader.runtime_s
    )


def _sample_then_spread(
    spreader: "_FloorSpreader", floors: list[int], deadline: float
) -> list[FrontierPoint]:
    """Solve a few floors here, and spread the others if the sample shows that this pays."""
    sample = _evenly_spaced(floors, SAMPLED_FLOORS)
    points = spreader.solve_here(solve_points, sample)
    other_floors = sorted(set(floors) - set(sample))
    seconds_per_floor = spreader.runtime_s / len(sample)
    if seconds_per_floor * len(other_floors) > WORTH_SPREADING_S:
        return points + spreader.solve_on_workers(solve_points, other_floors)
    return points + _solve_points_here(spreader, other_floors, deadline)


def _evenly_spaced(floors: list[int], count: int) -> list[int]:
    """Return at most `count` of the floors, each near the middle of an equal part of the list."""
    step = math.ceil(len(floors) / count)
    first = len(floors) // (2 * count)
    return floors[first::step]


def _solve_points_here(
    spreader: "_FloorSpreader", floors: list[int], deadline: float
) -> list[FrontierPoint]:
    """Solve a frontier's floors in this process, and stop early once the deadline has passed."""
    if deadline == math.inf:
        return spreader.solve_here(solve_points, floors)
    points: list[FrontierPoint] = []
    for floor in floors:
        if time.perf_counter() > deadline:
            break
        points += spreader.solve_here(solve_points, [floor])
    return points


class _FloorSpreader:
    """Solves floors of one instance, here or on Ray workers, and adds up the time that they take.

    Attributes:
        runtime_s: The time spent on floors so far, summed over all the workers.
    """

    def __init__(self, table: RootTable, workers: int) -> None:
        self._table = table
        self._workers = workers
        # The table is put into Ray's object store only once, when it is first needed there.
        self._table_reference: ObjectRef[RootTable] | None = None
        self.runtime_s = 0.0

    def solve_here(self, solve: _FloorSolver[_Result], floors: list[int]) -> list[_Result]:
        """Solve the floors in this process."""
        results, seconds = _solve_timed(solve, self._table, floors)
        self.runtime_s += seconds
        return results

    def solve_on_workers(self, solve: _FloorSolver[_Result], floors: list[int]) -> list[_Result]:
        """Share the floors among the workers, and return the results in no particular order.

        With n shares, each has every n-th floor. This process solves the first share itself, so
        that share has none of Ray's overhead.
        """
        share_count = min(self._workers, len(floors))
        if share_count < 2:
            return self.solve_here(solve, floors)
        import ray

        if self._table_reference is None:
            self._table_reference = ray.put(self._table)
        local_share, *remote_shares = [floors[first::share_count] for first in range(share_count)]
        pending = [
            _remote_solver().remote(solve, self._table_reference, share) for share in remote_shares
        ]
        results = self.solve_here(solve, local_share)
        for remote_results, seconds in ray.get(pending):
            results += remote_results
            self.runtime_s += seconds
        return results


def _solve_timed(
    solve: _FloorSolver[_Result], table: RootTable, floors: list[int]
) -> tuple[list[_Result], float]:
    """Solve the floors, and return their results with the seconds that this took."""
    start = time.perf_counter()
    results = solve(table, floors)
    return results, time.perf_counter() - start


def _compile_and_solve_timed(
    solve: _FloorSolver[_Result], table: RootTable, floors: list[int]
) -> tuple[list[_Result], float]:
    """Solve the floors on a Ray worker. It compiles first, so that compiling is not timed."""
    compile_ahead(["pieces"])
    return _solve_timed(solve, table, floors)


@functools.cache
def _remote_solver() -> Any:
    """Return `_compile_and_solve_timed` as a Ray remote function."""
    import ray

    return ray.remote(max_retries=_MAX_RETRIES)(_compile_and_solve_timed)
