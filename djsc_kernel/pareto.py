"""`frontier`, which finds the best efficiency at each fairness, and the same work in pieces.

To spread the work over several machines, pass the floors to `solve_points` in any parts:

    search = FrontierSearch(instance)
    points = search.select(solve_points(search.table, search.floors))
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from . import metrics
from .api import solve
from .instance import Instance, batch_of, instance_of
from .model.tolerances import UTILITY_ERROR
from .pieces import FloorSearch, RootTable, solve_floor
from .runtime.datatypes import Floats
from .solvers.common.settings import Settings
from .solvers.fptas import steps

__all__ = ["FrontierPoint", "FrontierSearch", "frontier", "solve_points"]

# If the grid of `fptas` has fewer floors between the two ends, this many even ones are added.
MIN_FLOORS = 15
# A point counts only if it is more efficient than the next fairer one by more than this share.
LEAST_DIFFERENCE = 1e-7
# A point with this factor of another's fairness, or more, counts as equally fair.
EQUALLY_FAIR = 1.0 - 1e-12
# On blocks, a floor that is this factor above a point's fairness rules out that point.
NEXT_LEVEL = 1.0 + 1e-9


@dataclass(slots=True, eq=False)
class FrontierPoint:
    """One allocation on the frontier.

    No allocation that has at least this `fairness` is more efficient than `upper_bound`.
    """

    fairness: float
    efficiency: float
    upper_bound: float
    allocation_hz: Floats
    utilities: Floats


def _exact_point(instance: Instance, p: float, floor: float | None) -> FrontierPoint:
    """Return the most efficient allocation whose fairness is at least `floor`, from `exact`."""
    min_utility = None if floor is None else floor * instance.priority
    best = solve(instance, "exact", alpha=1.0, p=p, min_utility=min_utility)
    assert best.upper_bound is not None
    return FrontierPoint(
        best.fairness, best.efficiency, best.upper_bound, best.allocation_hz, best.utilities
    )


def _solve_point(table: RootTable, index: int) -> FrontierPoint:
    """Return the point that `fptas` finds at one floor of its grid."""
    batch = batch_of(table.instance)
    # The floor becomes the nodes' minima, so that refining the allocation cannot go below it.
    nodes = batch.nodes[0].copy()
    level = table.levels.floors[index] * (1.0 + UTILITY_ERROR)
    steps.raise_minima_to_level(nodes, batch.budget, level, table.fair)
    result, bound = solve_floor(table, nodes, index, 0.0)
    utilities = table.instance.utilities(result.allocation_hz)
    fairness = float(metrics.fairness(utilities, table.instance.priority))
    return FrontierPoint(fairness, result.objective, bound, result.allocation_hz, utilities)


def solve_points(table: RootTable, floors: Sequence[int]) -> list[FrontierPoint]:
    """Return the most efficient allocation found at each of the floors with these indices."""
    return [_solve_point(table.writable(), index) for index in floors]


def _points_on_blocks(
    instance: Instance, p: float, epsilon: float, start: float, end: float
) -> Iterator[FrontierPoint]:
    """Yield the optima on blocks whose fairness lies between `start` and `end`.

    Each floor lies above the fairness of the point before. It does so by at most the share ε of
    that fairness, and by at most a sixteenth of the whole way.
    """
    longest_step = (end - start) / (MIN_FLOORS + 1)
    reached = start
    while True:
        step = min(epsilon * reached, longest_step)
        floor = max(reached + step, reached * NEXT_LEVEL, LEAST_DIFFERENCE * end)
        if floor >= end:
            return
        point = _exact_point(instance, p, floor)
        yield point
        reached = max(point.fairness, floor)


def _fairest_first(point: FrontierPoint) -> tuple[float, float, float, bytes]:
    """Return a key that orders points in one way, whatever order they have arrived in."""
    return -point.fairness, -point.efficiency, point.upper_bound, point.allocation_hz.tobytes()


class FrontierSearch:
    """One frontier. Making it finds both ends, and sets `table` and `floors` for `solve_points`.

    On resource blocks all points are found at once. `floors` is then empty and `table` is None.
    """

    table: RootTable
    floors: list[int]

    def __init__(self, instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> None:
        Settings.of("fptas", 1.0, p, epsilon=epsilon)  # This checks p and ε.
        batch = batch_of(instance)
        table = None
        if not batch.blocks:  # The table gives the bounds, which must hold for the loose minima.
            table = FloorSearch(instance_of(batch.with_loose_minima(), 0), 1.0, p, epsilon).table
        max_min = solve(instance, "exact", alpha=0.0, p=1.0)
        efficient = _exact_point(instance, p, None)
        fairest = _exact_point(instance, p, max_min.fairness)
        self._points = [fairest, efficient]
        if table is None:
            self.table = None  # type: ignore[assignment]
            self.floors = []
            self._points += _points_on_blocks(
                instance, p, epsilon, efficient.fairness, fairest.fairness
            )
            return
        self.table = table._replace(instance=instance, fair=max_min.allocation_hz)
        grid = table.levels.floors[:-1]
        is_between = (grid > efficient.fairness) & (grid < max_min.fairness)
        self.floors = np.flatnonzero(is_between).tolist()
        if len(self.floors) < MIN_FLOORS and efficient.fairness < fairest.fairness:
            even_floors = np.linspace(efficient.fairness, fairest.fairness, MIN_FLOORS + 2)[1:-1]
            self._points += [_exact_point(instance, p, floor) for floor in even_floors.tolist()]

    def select(self, points: Iterable[FrontierPoint]) -> list[FrontierPoint]:
        """Return the points that no other beats, from the most efficient to the fairest."""
        kept: list[FrontierPoint] = []
        for point in sorted([*self._points, *points], key=_fairest_first):
            if not kept:
                kept.append(point)
            elif point.efficiency > kept[-1].efficiency * (1.0 + LEAST_DIFFERENCE):
                if point.fairness >= kept[-1].fairness * EQUALLY_FAIR:
                    kept.pop()
                kept.append(point)
        return kept[::-1]


def frontier(instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> list[FrontierPoint]:
    """Return the best efficiency at each fairness, from the most efficient point to the fairest.

    The floor under the fairness rises by the factor 1 + ε from point to point. Both ends come from
    `exact`. Each point between them is proven to be within 1 − 2ε of the best efficiency at its
    floor, and is usually far closer. On resource blocks every point is an optimum.
    """
    search = FrontierSearch(instance, p, epsilon)
    return search.select(solve_points(search.table, search.floors))
