"""The efficiency–fairness frontier, whole or in pieces (prepare, solve some φ, select)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .compiled.jit import Floats
from .compiled.problem import ROUNDING_MARGIN
from .floor import raised_table
from .instance import Instance
from .pieces import FloorSearch, RootTable, solve_floor
from .solving import solve

__all__ = ["FrontierPoint", "FrontierSearch", "frontier", "solve_points"]

# Where the φ grid has fewer floors between the two ends, this many evenly spaced ones are used.
MIN_FLOORS = 15
# A point must be this much more efficient, relatively, than the next fairer one to count.
DISTINCT = 1e-7


@dataclass(slots=True, eq=False)
class FrontierPoint:
    """No allocation with at least this `fairness` is more efficient than `upper_bound`."""

    fairness: float
    efficiency: float
    upper_bound: float
    allocation_hz: Floats
    utilities: Floats


def _exact_point(instance: Instance, p: float, floor: float | None) -> FrontierPoint:
    best = solve(instance, "exact", alpha=1.0, p=p, min_utility=floor)
    assert best.upper_bound is not None
    return FrontierPoint(
        best.fairness, best.efficiency, best.upper_bound, best.allocation_hz, best.utilities
    )


def solve_points(table: RootTable, floors: Sequence[int]) -> list[FrontierPoint]:
    """The most efficient allocation found at each of these places in the φ grid."""
    table = table.writable()
    instance, ladder, (_, p, epsilon, *_), fair = table
    neglected = ladder.neglected * len(instance) ** (1.0 / p)
    points = []
    for index in floors:
        found = solve_floor(table, raised_table(instance, ladder.floors[index], fair), index, 0.0)
        utilities = instance.utilities(found.allocation_hz)
        bound = float(((1.0 + epsilon) * found.efficiency_bound + neglected) * ROUNDING_MARGIN)
        fairness = float(utilities.min())
        points.append(
            FrontierPoint(fairness, found.objective, bound, found.allocation_hz, utilities)
        )
    return points


class FrontierSearch:
    """Pass `floors`, in any parts, to `solve_points` with `table`, and the points to `select`."""

    def __init__(self, instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> None:
        self.table = FloorSearch(instance, 1.0, p, epsilon).table
        grid = self.table.ladder.floors
        efficient = _exact_point(instance, p, None)
        fairest = _exact_point(instance, p, float(instance.utilities(self.table.fair).min()))
        self.floors: list[int] = np.flatnonzero(grid[:-1] > efficient.fairness).tolist()
        self._points = [fairest, efficient]
        if len(self.floors) < MIN_FLOORS and efficient.fairness < fairest.fairness:
            between = np.linspace(efficient.fairness, fairest.fairness, MIN_FLOORS + 2)[1:-1]
            self._points += [_exact_point(instance, p, floor) for floor in between.tolist()]

    def select(self, points: Iterable[FrontierPoint]) -> list[FrontierPoint]:
        """The non-dominated points, from the most efficient to the max-min one."""
        kept: list[FrontierPoint] = []
        for point in sorted(
            [*self._points, *points],
            key=lambda q: (-q.fairness, -q.efficiency, q.upper_bound, q.allocation_hz.tobytes()),
        ):
            if not kept or point.efficiency > kept[-1].efficiency * (1.0 + DISTINCT):
                if kept and point.fairness >= kept[-1].fairness * (1.0 - 1e-12):
                    kept.pop()
                kept.append(point)
        return kept[::-1]


def frontier(instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> list[FrontierPoint]:
    """The best efficiency at each fairness floor φ, from the most efficient point to max-min.

    Floors rise by the factor 1 + ε. Both ends come from `exact`; each point between is proven
    within 1 − 2ε of the best efficiency at its floor, and is usually far closer.
    """
    search = FrontierSearch(instance, p, epsilon)
    return search.select(solve_points(search.table, search.floors))
