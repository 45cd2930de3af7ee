"""Approximates each node's curve from outside, by a few of its tangents.

The bandwidth that a node needs is a convex function of its level. So the highest of any of its
tangents never overstates that bandwidth, and a bound that uses the tangents in place of the curve
is valid. Two neighbouring tangents meet in a *corner*. Tangents are added where they are needed.

Bandwidths here are *extra*: they count from the node's minimum. That way they keep their digits
when the minima take nearly all of the budget.
"""

from typing import NamedTuple

import numpy as np

from ...model.curve import curve_at, derivatives
from ...numerics.problem import Problem
from ...runtime.datatypes import Ints, RecordArray, record_dtype
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip, largest
from .tuning import STEP_TOWARDS_ZERO

SAME_PLACE = 1e-9  # Between two tangents this close, relatively, the curve is straight to rounding.
LEAST_BANDWIDTH = 1e-200  # No tangent lies between this and 0.
MOST_PER_REGION = 4  # Working on one region adds at most this many tangents to a node.


class Tangent:
    """One tangent of one node."""

    extra_hz: float  # It touches the curve at this bandwidth and this level.
    level: float
    hz_per_level: float  # Its slope.
    corner_hz: float  # It meets the next tangent here. For the last tangent both are infinite.
    corner_level: float


TANGENT = record_dtype(Tangent)


class Tangents(NamedTuple):
    """The tangents of all nodes."""

    lines: np.ndarray  # [node, j] A `Tangent`. Those of a node are in rising order.
    used: Ints  # [node] How many of them exist.


@leaf
def _set_corner(tangents: Tangents, i: int, j: int) -> None:
    """Compute where tangents j and j + 1 of node i meet."""
    left: Tangent = tangents.lines[i, j]
    right: Tangent = tangents.lines[i, j + 1]
    rise = max(right.level - left.level, 0.0)
    turn = right.hz_per_level - left.hz_per_level
    rise_to_corner = rise
    if turn > 0.0:
        rise_to_corner = (right.hz_per_level * rise - (right.extra_hz - left.extra_hz)) / turn
    rise_to_corner = clip(rise_to_corner, 0.0, rise)
    left.corner_level = left.level + rise_to_corner
    left.corner_hz = min(left.extra_hz + left.hz_per_level * rise_to_corner, right.extra_hz)


@leaf
def add_tangent(problem: Problem, tangents: Tangents, i: int, bandwidth: float) -> bool:
    """Give node i a tangent at this bandwidth, which includes its minimum. There must be room.

    Return False, and add nothing, if it has one there already.
    """
    lines: RecordArray[Tangent] = tangents.lines[i]
    count = tangents.used[i]
    extra_hz = bandwidth - problem.low[i]
    nearby = SAME_PLACE * bandwidth
    j = 0
    while j < count and lines[j].extra_hz < extra_hz - nearby:
        j += 1
    if j < count and lines[j].extra_hz <= extra_hz + nearby:
        return False
    for k in range(count, j, -1):
        lines[k] = lines[k - 1]
    tangents.used[i] = count + 1

    lines[j].extra_hz = extra_hz
    lines[j].level = lines[j].hz_per_level = 0.0  # At 0 the tangent says only that x ≥ 0.
    if bandwidth > 0.0:
        level, slope, _ = derivatives(curve_at(problem.curves, i), bandwidth)
        lines[j].level = level
        lines[j].hz_per_level = 1.0 / slope if slope > 0.0 else 0.0
    lines[count].corner_hz = lines[count].corner_level = np.inf
    for k in range(max(j - 1, 0), min(j + 1, count)):
        _set_corner(tangents, i, k)
    return True


@inner
def new_tangents(problem: Problem) -> Tangents:
    """Return tangents at the minimum and the cap of each node."""
    n = len(problem.low)
    tangents = Tangents(np.empty((n, 4 * MOST_PER_REGION), TANGENT), np.zeros(n, np.int64))
    for i in range(n):
        add_tangent(problem, tangents, i, problem.low[i])
        add_tangent(problem, tangents, i, problem.high[i])
    return tangents


@leaf
def tangents_are_full(tangents: Tangents) -> bool:
    """Return whether some node lacks room for the tangents that one more region may add."""
    return largest(tangents.used) + MOST_PER_REGION > tangents.lines.shape[1]


@inner
def enlarged_tangents(tangents: Tangents) -> Tangents:
    """Return the same tangents with room for twice as many."""
    n, room = tangents.lines.shape
    lines = np.empty((n, 2 * room), TANGENT)
    for i in range(n):
        for j in range(tangents.used[i]):
            lines[i, j] = tangents.lines[i, j]
    return Tangents(lines, tangents.used)


@leaf
def tangent_at(tangents: Tangents, i: int, level: float) -> int:
    """Return the number of the tangent of node i that is the highest at this level."""
    j = 0
    while tangents.lines[i, j].corner_level < level:
        j += 1
    return j


@leaf
def along_tangent(tangents: Tangents, i: int, j: int, level: float) -> float:
    """Return the extra bandwidth that tangent j of node i has at this level."""
    line: Tangent = tangents.lines[i, j]
    return line.extra_hz + line.hz_per_level * (level - line.level)


@leaf
def extra_hz_for(tangents: Tangents, i: int, level: float) -> float:
    """Return a lower bound on the extra bandwidth that gives node i this level."""
    j = tangent_at(tangents, i, level)
    at_corner_before = tangents.lines[i, j - 1].corner_hz if j > 0 else 0.0
    return max(along_tangent(tangents, i, j, level), at_corner_before)


@leaf
def level_for(problem: Problem, tangents: Tangents, i: int, extra_hz: float) -> float:
    """Return an upper bound on the level that this extra bandwidth gives node i."""
    j = 0
    while tangents.lines[i, j].corner_hz <= extra_hz:
        j += 1
    line: Tangent = tangents.lines[i, j]
    if line.hz_per_level <= 0.0:
        return problem.high_level[i]
    level = line.level + (extra_hz - line.extra_hz) / line.hz_per_level
    return clip(level, problem.low_level[i], problem.high_level[i])


@leaf
def add_tangent_at_level(problem: Problem, tangents: Tangents, i: int, level: float) -> bool:
    """Add a tangent that improves `extra_hz_for` at this level. Return False if it exists."""
    bandwidth = problem.low[i] + extra_hz_for(tangents, i, level)
    if bandwidth <= 0.0 and tangents.used[i] > 1:  # There is one at 0 already, so go near to it.
        above: Tangent = tangents.lines[i, 1]
        on_chord = above.extra_hz * min(level / above.level, 1.0)
        bandwidth = max(on_chord / STEP_TOWARDS_ZERO, LEAST_BANDWIDTH)
    return add_tangent(problem, tangents, i, min(bandwidth, problem.high[i]))
