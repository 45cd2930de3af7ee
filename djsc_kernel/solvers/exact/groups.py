"""Groups of nodes that make much the same jump, so that the search can count them, not name them.

A member has a *zone* of levels over which its profit is strictly convex in its bandwidth. Two
nodes inside their zones and above the floor would gain by trading bandwidth, so an optimum has at
most one: the *partial* node. Every other member is *down*, below its zone or on the floor, or *up*.
"""

from typing import NamedTuple

import numpy as np

from ...model.curve import Curve, curve_at, derivatives, value_at
from ...numerics.problem import Problem
from ...runtime.jit import INDEX, Floats, Indices, Ints, inner, leaf
from ...runtime.loops import clip

MAX_GROUPS = 32
UNGROUPED = -1
MAX_CELLS = 3000
LEAST_ROOM = 1.002  # This close to an inflection, cells are too short to be worth proving.
WIDEST_CELL = 16.0
SAFELY = 1.0 + 1e-9  # Covers rounding in the derivatives, and in a zone's ends.
NEAR_ZERO = 1e-9  # Of a zone's other end. Down to here, what is left of a zone is negligible.


class Groups(NamedTuple):
    of_node: Ints
    zone_low: Floats
    zone_high: Floats
    members: Indices  # Group g's are members[starts[g] : starts[g + 1]], in any order.
    starts: Ints  # Its last entry is the number of groups.


@inner
def new_groups(n: int) -> Groups:
    zones = np.empty((2, n))
    starts = np.zeros(MAX_GROUPS + 2, np.int64)
    return Groups(np.full(n, UNGROUPED), zones[0], zones[1], np.empty(n, INDEX), starts)


@leaf
def group_all(groups: Groups) -> None:
    """One group without zones, for cuts on a rank."""
    for i in range(len(groups.members)):
        groups.of_node[i], groups.members[i] = 0, i
    groups.starts[1], groups.starts[-1] = len(groups.members), 1


@leaf
def _room(curve: Curve, p: float, x: float) -> float:
    """Above 1 where u^p is convex."""
    value, slope, bend = derivatives(curve, x)
    return (p - 1.0) * (slope / value) * (slope / bend) if value * bend > 0.0 else 0.0


@leaf
def convex_until(curve: Curve, p: float, x: float, limit: float) -> float:
    """How far from x towards `limit`, on either side, u^p is proven strictly convex.

    u rises while u′ and −u″ fall, so u(b)·(−u″(a)) < (p − 1)·u′(b)² proves it on all of [a, b].
    """
    value, slope, bend = derivatives(curve, x)
    boldness = 0.7
    for _ in range(MAX_CELLS):
        room = (p - 1.0) * (slope / value) * (slope / bend) if value * bend > 0.0 else 0.0
        if x == limit or not room > LEAST_ROOM or boldness < 0.01:
            break
        ratio = min(room**boldness, WIDEST_CELL)
        end = min(x * ratio, limit) if limit > x else max(x / ratio, limit)
        there = derivatives(curve, end)
        right_value, right_slope = (there[0], there[1]) if end > x else (value, slope)
        left_bend = bend if end > x else there[2]
        if SAFELY * (right_value / right_slope) * (left_bend / right_slope) < p - 1.0:
            x, (value, slope, bend) = end, there
        else:
            boldness *= 0.6
    return x


@leaf
def _zone(problem: Problem, i: int, p: float, extra: float) -> tuple[float, float]:
    """The bandwidths at the ends of node i's zone around this much above its minimum."""
    curve, low, high = curve_at(problem.curves, i), problem.low[i], problem.high[i]
    x = clip(low + extra, low, high)
    return convex_until(curve, p, x, max(low, NEAR_ZERO * x)), convex_until(curve, p, x, high)


@leaf
def form_group(
    problem: Problem, groups: Groups, p: float, node: int, start: float, stop: float, alike: float
) -> int:
    """Group `node`, which jumps between these bandwidths above its minimum, with its likes."""
    group, curve = groups.starts[-1], curve_at(problem.curves, node)
    around = most = 0.0
    for eighth in range(1, 8):
        extra = start + (stop - start) * eighth / 8.0
        room = _room(curve, p, problem.low[node] + extra)
        if room > most:
            around, most = extra, room
    if group == MAX_GROUPS or not most > LEAST_ROOM:
        return UNGROUPED
    left, right = _zone(problem, node, p, around)
    width, place = right - left, groups.starts[group]
    if not width > 0.0:
        return UNGROUPED
    for i in range(len(problem.low)):
        if groups.of_node[i] == UNGROUPED and (problem.high[i] - problem.low[i]) * alike >= width:
            left, right = _zone(problem, i, p, around)
            if width <= (right - left) * alike and right - left <= width * alike:
                curve = curve_at(problem.curves, i)
                low, high = value_at(curve, left) * SAFELY, value_at(curve, right) / SAFELY
                groups.zone_low[i] = problem.bottom[i] if left == problem.low[i] else low
                groups.zone_high[i] = problem.top[i] if right == problem.high[i] else high
                if groups.zone_low[i] < groups.zone_high[i]:
                    groups.of_node[i], groups.members[place] = group, i
                    place += 1
    groups.starts[group + 1], groups.starts[-1] = place, group + 1
    return groups.of_node[node]


@leaf
def in_zone(groups: Groups, i: int, progress: float) -> float:
    """The level that is this far through a member's zone, from 0 to 1."""
    low, high = groups.zone_low[i], groups.zone_high[i]
    return high if progress >= 1.0 else min(low + progress * (high - low), high)


@leaf
def progress_at(groups: Groups, i: int, level: float) -> float:
    return (level - groups.zone_low[i]) / (groups.zone_high[i] - groups.zone_low[i])
