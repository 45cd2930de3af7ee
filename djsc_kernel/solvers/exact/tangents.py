"""An outer outline of each node's curve, made of tangents and refined on demand.

The bandwidth a node needs is convex in its level, so the tangents never overstate it. Bandwidths
here count from the node's minimum: so they keep their digits when the minima take nearly all.
"""

from typing import NamedTuple

import numpy as np

from ...model.curve import curve_at, derivatives
from ...numerics.problem import Problem
from ...runtime.jit import Ints, inner, leaf, record_type
from ...runtime.loops import clip, largest

# It touches at (x, level) with rate = dx/d(level), and meets the next one at the corner.
TANGENT = record_type(x=float, level=float, rate=float, corner_x=float, corner_level=float)
SAME_PLACE = 1e-9  # Between two tangents this close, the curve is straight to rounding.
NEAR_ZERO = 1e-200
PER_REGION = 4  # The most tangents that one region adds to a node.


class Outline(NamedTuple):
    tangents: np.ndarray  # [node, tangent in rising order]
    used: Ints


@leaf
def _set_corner(outline: Outline, i: int, j: int) -> None:
    left, right = outline.tangents[i, j], outline.tangents[i, j + 1]
    rise, turn = max(right.level - left.level, 0.0), right.rate - left.rate
    along = (right.rate * rise - (right.x - left.x)) / turn if turn > 0.0 else rise
    along = clip(along, 0.0, rise)
    left.corner_level = left.level + along
    left.corner_x = min(left.x + left.rate * along, right.x)


@leaf
def add_tangent(problem: Problem, outline: Outline, i: int, bandwidth: float) -> bool:
    """Insert a tangent at this whole bandwidth, unless there is one. There must be room."""
    own, count = outline.tangents[i], outline.used[i]
    x, near, place = bandwidth - problem.low[i], SAME_PLACE * bandwidth, 0
    while place < count and own[place].x < x - near:
        place += 1
    if place < count and own[place].x <= x + near:
        return False
    for j in range(count, place, -1):
        own[j] = own[j - 1]
    level, rate = 0.0, 0.0  # At 0 the tangent is the bound x ≥ 0.
    if bandwidth > 0.0:
        level, slope, _ = derivatives(curve_at(problem.curves, i), bandwidth)
        rate = 1.0 / slope if slope > 0.0 else 0.0
    own[place].x, own[place].level, own[place].rate = x, level, rate
    outline.used[i] = count + 1
    own[count].corner_x = own[count].corner_level = np.inf
    for j in range(max(place - 1, 0), min(place + 1, count)):
        _set_corner(outline, i, j)
    return True


@leaf
def is_crowded(outline: Outline) -> bool:
    return largest(outline.used) + PER_REGION > outline.tangents.shape[1]


@inner
def enlarged(outline: Outline) -> Outline:
    n, room = outline.tangents.shape
    tangents = np.empty((n, 2 * room), TANGENT)
    for i in range(n):
        for j in range(outline.used[i]):
            tangents[i, j] = outline.tangents[i, j]
    return Outline(tangents, outline.used)


@inner
def new_outline(problem: Problem) -> Outline:
    n = len(problem.low)
    outline = Outline(np.empty((n, 4 * PER_REGION), TANGENT), np.zeros(n, np.int64))
    for i in range(n):
        add_tangent(problem, outline, i, problem.low[i])
        add_tangent(problem, outline, i, problem.high[i])
    return outline


@leaf
def tangent_at(outline: Outline, i: int, level: float) -> int:
    j = 0
    while outline.tangents[i, j].corner_level < level:
        j += 1
    return j


@leaf
def along_tangent(outline: Outline, i: int, j: int, level: float) -> float:
    tangent = outline.tangents[i, j]
    return tangent.x + tangent.rate * (level - tangent.level)


@leaf
def cost(outline: Outline, i: int, level: float) -> float:
    """A lower bound on the bandwidth that gives node i this level."""
    j = tangent_at(outline, i, level)
    least = outline.tangents[i, j - 1].corner_x if j > 0 else 0.0
    return max(along_tangent(outline, i, j, level), least)


@leaf
def reach(problem: Problem, outline: Outline, i: int, x: float) -> float:
    """An upper bound on the level that this bandwidth gives node i."""
    j = 0
    while outline.tangents[i, j].corner_x <= x:
        j += 1
    tangent = outline.tangents[i, j]
    if tangent.rate <= 0.0:
        return problem.top[i]
    return clip(tangent.level + (x - tangent.x) / tangent.rate, problem.bottom[i], problem.top[i])


@leaf
def sharpen(problem: Problem, outline: Outline, i: int, level: float) -> bool:
    """Add a tangent that cuts off the outline's point at this level."""
    bandwidth = problem.low[i] + cost(outline, i, level)
    if bandwidth <= 0.0 and outline.used[i] > 1:
        above = outline.tangents[i, 1]
        bandwidth = max(above.x * min(level / above.level, 1.0) / 16.0, NEAR_ZERO)
    return add_tangent(problem, outline, i, min(bandwidth, problem.high[i]))
