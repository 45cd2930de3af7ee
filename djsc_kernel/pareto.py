"""`frontier`, which finds the best efficiency at each fairness, and the same work in pieces.

To spread the work over several machines, pass the floors to `solve_points` in any parts::

    search = FrontierSearch(instance)
    points = search.select(solve_points(search.table, search.floors))
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from . import metrics
from .api import solve
from .docstrings import documented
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
# With a power budget, the fairest point gets this factor of the highest fairness as its floor. The
# least power for a floor is found by bisection, and the highest floor itself would leave no room.
NEARLY_FAIREST = 1.0 - 1e-8


@dataclass(slots=True, eq=False)
class FrontierPoint:
    """One allocation to the N nodes on the trade-off between efficiency and fairness.

    `frontier` returns a list of these points. The utilities, and all values that are computed from
    them, are in bit/s. If the instance has a `utility_table`, they are in the unit of that table.

    Attributes
    ----------
    fairness : float
        The lowest value of u/priority among the nodes.
    efficiency : float
        The norm (Σ priority·u^p)^(1/p) of the utilities.
    upper_bound : float
        A proven bound. No allocation that has at least this `fairness` is more efficient.
    allocation_hz : ndarray of shape (N,)
        The bandwidth of each node, in Hz.
    utilities : ndarray of shape (N,)
        The utility u of each node with this allocation.
    power_w : ndarray of shape (N,) or None
        The power of each node, in W. It is None unless the instance has `total_power_w`.

    Examples
    --------
    At the last point of this frontier, all nodes have the same utility.

    >>> from djsc_kernel import Instance, frontier
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> fairest = frontier(instance, p=1)[-1]
    >>> print((fairest.utilities / 1e6).round(1))
    [21.1 21.1 21.1]
    """

    fairness: float
    efficiency: float
    upper_bound: float
    allocation_hz: Floats
    utilities: Floats
    power_w: Floats | None = None  # None unless the nodes share a power budget.


def _exact_point(instance: Instance, p: float, floor: float | None) -> FrontierPoint:
    """Return the most efficient allocation whose fairness is at least `floor`, from `exact`."""
    min_utility = None if floor is None else floor * instance.priority
    best = solve(instance, "exact", alpha=1.0, p=p, min_utility=min_utility)
    assert best.upper_bound is not None
    return FrontierPoint(
        best.fairness,
        best.efficiency,
        best.upper_bound,
        best.allocation_hz,
        best.utilities,
        best.power_w,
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
    """Find the points of a frontier at some floors of a `FrontierSearch`.

    The floors are independent of each other, so you can solve them in any parts and in any process.

    Parameters
    ----------
    table : RootTable or None
        The attribute `table` of the search. It may be None only if there are no floors to solve.
    floors : sequence of int
        Some or all of the indices in the attribute `floors` of the search.

    Returns
    -------
    list of FrontierPoint
        The most efficient allocation that was found at each floor, in the order of `floors`.

    Examples
    --------
    >>> from djsc_kernel import Instance
    >>> from djsc_kernel.pareto import FrontierSearch, solve_points
    >>> search = FrontierSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
    >>> lower, higher = solve_points(search.table, search.floors[-2:])
    >>> print(lower.fairness < higher.fairness, lower.efficiency > higher.efficiency)
    True True
    """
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


def _evenly_spaced_points(
    instance: Instance, p: float, step_count: int, start: float, end: float
) -> list[FrontierPoint]:
    """Return the optima at the floors that lie in equal steps between `start` and `end`."""
    floors = np.linspace(start, end, step_count + 1)[1:-1] if start < end else np.empty(0)
    return [_exact_point(instance, p, floor) for floor in floors.tolist()]


def _fairest_first(point: FrontierPoint) -> tuple[float, float, float, bytes]:
    """Return a key that orders points in one way, whatever order they have arrived in."""
    return -point.fairness, -point.efficiency, point.upper_bound, point.allocation_hz.tobytes()


@documented()
class FrontierSearch:
    """The work of `frontier` in pieces, which you can spread over processes or machines.

    A *floor* is a fairness that an allocation must reach. Making the search finds both ends of the
    frontier, and lists the floors between them. Pass those to `solve_points` in any parts, and pass
    all its results to `select`.

    Parameters
    ----------
    instance : Instance
        The nodes and the band.
    p : float, default 2.0
        {p}
    epsilon : float, default 0.1
        The accuracy ε, which lies above 0 and below 1. The floor rises by the factor 1 + ε from one
        point to the next, so a smaller value gives more points.

    Attributes
    ----------
    table : RootTable or None
        The data that `solve_points` needs. It can be pickled.
    floors : list of int
        The indices of the floors that are still to be solved.

    Raises
    ------
    LimitError
        If the instance is too large, or if ε is too small for its number of nodes.
    InputError
        If `p` or `epsilon` is not valid.

    Notes
    -----
    On resource blocks, with a power budget or with a ceiling on the spectral efficiency, all points
    are found when the search is made. `floors` is then empty and `table` is None.

    Examples
    --------
    This solves the floors in two parts. The `map` of any executor can replace the built-in one.

    >>> from djsc_kernel import Instance, frontier
    >>> from djsc_kernel.pareto import FrontierSearch, solve_points
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> search = FrontierSearch(instance, p=1)
    >>> parts = [search.floors[0::2], search.floors[1::2]]
    >>> first, second = map(solve_points, [search.table] * 2, parts)
    >>> points = search.select(first + second)
    >>> len(points) == len(frontier(instance, p=1))
    True
    """

    table: RootTable
    floors: list[int]

    def __init__(self, instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> None:
        Settings.of("fptas", 1.0, p, epsilon=epsilon)  # This checks p and ε.
        batch = batch_of(instance)
        table = None
        is_joint = batch.total_power_w or (batch.rows_with_ceiling.any() and not batch.blocks)
        if not batch.blocks and not is_joint:
            # The table gives the bounds, which must hold for the loose minima.
            table = FloorSearch(instance_of(batch.with_loose_minima(), 0), 1.0, p, epsilon).table
        max_min = solve(instance, "exact", alpha=0.0, p=1.0)
        efficient = _exact_point(instance, p, None)
        fairest = _exact_point(
            instance, p, max_min.fairness * (NEARLY_FAIREST if is_joint else 1.0)
        )
        ends = efficient.fairness, fairest.fairness
        self._points = [fairest, efficient]
        if table is None:
            self.table = None  # type: ignore[assignment]
            self.floors = []
            if is_joint:
                step_count = max(math.ceil(1.0 / epsilon), MIN_FLOORS + 1)
                self._points += _evenly_spaced_points(instance, p, step_count, *ends)
            else:
                self._points += _points_on_blocks(instance, p, epsilon, *ends)
            return
        self.table = table._replace(instance=instance, fair=max_min.allocation_hz)
        grid = table.levels.floors[:-1]
        is_between = (grid > efficient.fairness) & (grid < max_min.fairness)
        self.floors = np.flatnonzero(is_between).tolist()
        if len(self.floors) < MIN_FLOORS:
            self._points += _evenly_spaced_points(instance, p, MIN_FLOORS + 1, *ends)

    def select(self, points: Iterable[FrontierPoint]) -> list[FrontierPoint]:
        """Join the solved points with those that the search found itself, and return the frontier.

        Parameters
        ----------
        points : iterable of FrontierPoint
            All the results of `solve_points`, in any order.

        Returns
        -------
        list of FrontierPoint
            The points from the most efficient to the fairest. A point is left out if another is at
            least as good in both efficiency and fairness.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> from djsc_kernel.pareto import FrontierSearch, solve_points
        >>> search = FrontierSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7), p=1)
        >>> points = search.select(solve_points(search.table, search.floors))
        >>> print(f"{points[0].fairness / 1e6:.1f} to {points[-1].fairness / 1e6:.1f} Mbit/s")
        5.8 to 21.1 Mbit/s
        """
        kept: list[FrontierPoint] = []
        for point in sorted([*self._points, *points], key=_fairest_first):
            if not kept:
                kept.append(point)
            elif point.efficiency > kept[-1].efficiency * (1.0 + LEAST_DIFFERENCE):
                if point.fairness >= kept[-1].fairness * EQUALLY_FAIR:
                    kept.pop()
                kept.append(point)
        return kept[::-1]


@documented()
def frontier(instance: Instance, p: float = 2.0, epsilon: float = 0.1) -> list[FrontierPoint]:
    """Find the trade-off between efficiency and fairness for one instance.

    For a series of rising floors φ, this function solves the problem::

        maximise    efficiency
        subject to  fairness ≥ φ,  and all constraints of the instance

    `solve` defines both measures. The result is the Pareto frontier. It can include allocations
    that `solve` does not return for any α.

    Parameters
    ----------
    instance : Instance
        The nodes and the band.
    p : float, default 2.0
        {p}
    epsilon : float, default 0.1
        The accuracy ε, which lies above 0 and below 1. The floor rises by the factor 1 + ε from one
        point to the next, so a smaller value gives more points.

    Returns
    -------
    list of FrontierPoint
        The points from the most efficient to the fairest. Along the list, the fairness rises and
        the efficiency falls. There is only one point if one allocation is the best in both.

    Raises
    ------
    LimitError
        If the instance is too large, or if ε is too small for its number of nodes.
    InputError
        If `p` or `epsilon` is not valid.

    Notes
    -----
    Both ends of the frontier come from the solver `exact`. Each point between them is proven to
    have at least (1 − 2ε) times the best efficiency at its floor, and is usually far closer to it.
    If fewer than 15 floors lie between the ends, 15 evenly spaced ones are added.

    On resource blocks, every point is an optimum. With a power budget, or with a ceiling on the
    spectral efficiency and no blocks, every point comes from `exact` too. The floors are then
    evenly spaced, in 1/ε steps but at least 16.

    Examples
    --------
    Raising the worst node from 5.8 to 21.1 Mbit/s lowers the sum from 73.1 to 63.4 Mbit/s.

    >>> from djsc_kernel import Instance, frontier
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> points = frontier(instance, p=1)
    >>> for point in points[0], points[-1]:
    ...     print(f"{point.fairness / 1e6:.1f} {point.efficiency / 1e6:.1f}")
    5.8 73.1
    21.1 63.4
    """
    search = FrontierSearch(instance, p, epsilon)
    return search.select(solve_points(search.table, search.floors))
