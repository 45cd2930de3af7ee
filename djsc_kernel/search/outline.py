"""An outer outline of each node's utility curve, made of tangents and refined on demand.

The bandwidth a node needs is convex in its utility, so the tangents never overstate it.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Floats, Ints, inner, leaf
from ..compiled.problem import Problem, clip, largest
from ..compiled.utility import derivatives

# A tangent touches at (X, U) with RATE = dx/du, and meets the next one at the corner.
X, U, RATE, CORNER_X, CORNER_U = range(5)


class Outline(NamedTuple):
    tangents: Floats  # [node, tangent in rising order, field]
    used: Ints


@leaf
def _set_corner(outline: Outline, i: int, j: int) -> None:
    left, right = outline.tangents[i, j], outline.tangents[i, j + 1]
    rise, turn = max(right[U] - left[U], 0.0), right[RATE] - left[RATE]
    along = (right[RATE] * rise - (right[X] - left[X])) / turn if turn > 0.0 else rise
    along = clip(along, 0.0, rise)
    left[CORNER_U] = left[U] + along
    left[CORNER_X] = min(left[X] + left[RATE] * along, right[X])


@leaf
def add_tangent(problem: Problem, outline: Outline, i: int, x: float) -> bool:
    """Insert a tangent at x, unless there is one. The caller sees to it that there is room."""
    rows, count = outline.tangents[i], outline.used[i]
    place = 0
    while place < count and rows[place, X] < x * (1.0 - 1e-9):
        place += 1
    if place < count and rows[place, X] <= x * (1.0 + 1e-9):
        return False
    for j in range(count, place, -1):
        for field in range(5):
            rows[j, field] = rows[j - 1, field]
    value, rate = 0.0, 0.0  # At 0 the tangent is the bound x ≥ 0.
    if x > 0.0:
        value, slope, _ = derivatives(problem.tau[i], problem.nu[i], problem.radar, x)
        rate = 1.0 / slope if slope > 0.0 else 0.0
    rows[place, X], rows[place, U], rows[place, RATE] = x, value, rate
    outline.used[i] = count + 1
    rows[count, CORNER_X], rows[count, CORNER_U] = np.inf, np.inf
    for j in range(max(place - 1, 0), min(place + 1, count)):
        _set_corner(outline, i, j)
    return True


@leaf
def is_crowded(outline: Outline) -> bool:
    """Whether any node lacks room for the tangents that one region can add."""
    return largest(outline.used) + 4 > outline.tangents.shape[1]


@inner
def enlarged(outline: Outline) -> Outline:
    n, room, _ = outline.tangents.shape
    tangents = np.empty((n, 2 * room, 5))
    for i in range(n):
        for j in range(outline.used[i]):
            for field in range(5):
                tangents[i, j, field] = outline.tangents[i, j, field]
    return Outline(tangents, outline.used)


@inner
def new_outline(problem: Problem) -> Outline:
    n = len(problem.tau)
    outline = Outline(np.empty((n, 16, 5)), np.zeros(n, np.int64))
    for i in range(n):
        add_tangent(problem, outline, i, problem.low[i])
        add_tangent(problem, outline, i, problem.high[i])
    return outline


@leaf
def tangent_at(outline: Outline, i: int, level: float) -> int:
    j = 0
    while outline.tangents[i, j, CORNER_U] < level:
        j += 1
    return j


@leaf
def along_tangent(outline: Outline, i: int, j: int, level: float) -> float:
    tangent = outline.tangents[i, j]
    return tangent[X] + tangent[RATE] * (level - tangent[U])


@leaf
def cost(outline: Outline, i: int, level: float) -> float:
    """A lower bound on the bandwidth that gives node i this utility."""
    j = tangent_at(outline, i, level)
    least = outline.tangents[i, j - 1, CORNER_X] if j > 0 else outline.tangents[i, 0, X]
    return max(along_tangent(outline, i, j, level), least)


@leaf
def reach(problem: Problem, outline: Outline, i: int, x: float) -> float:
    """An upper bound on the utility that this bandwidth gives node i."""
    j = 0
    while outline.tangents[i, j, CORNER_X] <= x:
        j += 1
    tangent = outline.tangents[i, j]
    if tangent[RATE] <= 0.0:
        return problem.top[i]
    return clip(tangent[U] + (x - tangent[X]) / tangent[RATE], problem.bottom[i], problem.top[i])


@leaf
def sharpen(problem: Problem, outline: Outline, i: int, level: float) -> bool:
    """Add a tangent that cuts off the outline's point at this utility."""
    x = cost(outline, i, level)
    if x <= 0.0 and outline.used[i] > 1:
        above = outline.tangents[i, 1]
        x = max(above[X] * min(level / above[U], 1.0) / 16.0, 1e-200)
    return add_tangent(problem, outline, i, min(x, problem.high[i]))
