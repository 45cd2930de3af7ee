"""The efficiency–fairness frontier, whole or in pieces (prepare, solve some φ, select)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from . import metrics
from .api import solve
from .instance import Instance, batch_of, instance_of
from .model.tolerances import UTILITY_ERROR
from .pieces import FloorSearch, RootTable, solve_floor
from .runtime.jit import Floats
from .solvers.common.settings import Settings
from .solvers.fptas.steps import raise_to_level

__all__ = ["FrontierPoint", "FrontierSearch", "frontier", "solve_points"]

# Where the φ grid has fewer floors between the two ends, this many evenly spaced ones are used.
MIN_FLOORS = 15
# A point must be this much more efficient, relatively, than the next fairer one to count.
DISTINCT = 1e-7
EQUALLY_FAIR = 1.0 - 1e-12
NEXT_LEVEL = 1.0 + 1e-9  # On blocks, a floor this much higher rules out the point before.


@dataclass(slots=True, eq=False)
class FrontierPoint:
    """No allocation with at least this `fairness` is more efficient than `upper_bound`."""

    fairness: float
    efficiency: float
    upper_bound: float
    allocation_hz: Floats
    utilities: Floats


def _exact_point(instance: Instance, p: float, floor: float | None) -> FrontierPoint:
    each = None if floor is None else floor * instance.priority
    best = solve(instance, "exact", alpha=1.0, p=p, min_utility=each)
    assert best.upper_bound is not None
    return FrontierPoint(
        best.fairness, best.efficiency, best.upper_bound, best.allocation_hz, best.utilities
    )


def solve_points(table: RootTable, floors: Sequence[int]) -> list[FrontierPoint]:
    """The most efficient allocation found at each of these places in the φ grid."""
    points = []
    for index in floors:
        table = table.writable()
        instance, batch = table.instance, batch_of(table.instance)
        nodes, level = batch.nodes[0].copy(), table.ladder.floors[index] * (1.0 + UTILITY_ERROR)
        raise_to_level(nodes, batch.budget, level, table.fair)
        found, bound = solve_floor(table, nodes, index, 0.0)
        utilities = instance.utilities(found.allocation_hz)
        fairness = float(metrics.fairness(utilities, instance.priority))
        points.append(
            FrontierPoint(fairness, found.objective, bound, found.allocation_hz, utilities)
        )
    return points


class FrontierSearch:
    """Pass `floors`, in any parts, to `solve_points` with `table`, and the points to `select`."""

    def __init__(self, instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> None:
        Settings.of("fptas", 1.0, p, epsilon=epsilon)
        self.floors: list[int] = []
        if not (batch := batch_of(instance)).blocks:  # Its bounds must hold for the loose minima.
            self.table = FloorSearch(instance_of(batch.loosened(), 0), 1.0, p, epsilon).table
        fair = solve(instance, "exact", alpha=0.0, p=1.0)
        efficient, fairest = (
            _exact_point(instance, p, None),
            _exact_point(instance, p, fair.fairness),
        )
        self._points = [fairest, efficient]
        if batch.blocks:
            self.table = None  # type: ignore[assignment]
            self._walk_blocks(instance, p, epsilon)
            return
        self.table = self.table._replace(instance=instance, fair=fair.allocation_hz)
        grid = self.table.ladder.floors[:-1]
        self.floors = np.flatnonzero((grid > efficient.fairness) & (grid < fair.fairness)).tolist()
        if len(self.floors) < MIN_FLOORS and efficient.fairness < fairest.fairness:
            between = np.linspace(efficient.fairness, fairest.fairness, MIN_FLOORS + 2)[1:-1]
            self._points += [_exact_point(instance, p, floor) for floor in between.tolist()]

    def _walk_blocks(self, instance: Instance, p: float, epsilon: float) -> None:
        """From each optimum to the next, in steps of at most ε and a fifteenth of the way."""
        reached, end = self._points[1].fairness, self._points[0].fairness
        longest = (end - reached) / (MIN_FLOORS + 1)
        while True:
            floor = max(
                reached + min(epsilon * reached, longest), reached * NEXT_LEVEL, DISTINCT * end
            )
            if floor >= end:
                return
            self._points.append(_exact_point(instance, p, floor))
            reached = max(self._points[-1].fairness, floor)

    def select(self, points: Iterable[FrontierPoint]) -> list[FrontierPoint]:
        """The non-dominated points, from the most efficient to the max-min one."""
        kept: list[FrontierPoint] = []
        for point in sorted(
            [*self._points, *points],
            key=lambda q: (-q.fairness, -q.efficiency, q.upper_bound, q.allocation_hz.tobytes()),
        ):
            if not kept or point.efficiency > kept[-1].efficiency * (1.0 + DISTINCT):
                if kept and point.fairness >= kept[-1].fairness * EQUALLY_FAIR:
                    kept.pop()
                kept.append(point)
        return kept[::-1]


def frontier(instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> list[FrontierPoint]:
    """The best efficiency at each fairness floor φ, from the most efficient point to max-min.

    Floors rise by the factor 1 + ε. Both ends come from `exact`; each point between is proven
    within 1 − 2ε of the best efficiency at its floor, and is usually far closer. On resource
    blocks every point is an optimum.
    """
    search = FrontierSearch(instance, p, epsilon)
    return search.select(solve_points(search.table, search.floors))
