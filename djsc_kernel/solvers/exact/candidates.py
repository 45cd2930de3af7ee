"""The finitely many points among which each node chooses once bandwidth has a price.

Along a tangent, profit − price·x is convex, so only the outline's corners can be best. A node has
one list of points, or three if its group is cut: one for each role. A list's first point may be
chosen only at the low end of the floor's range.
"""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import TINY
from ...numerics.problem import Problem
from ...runtime.jit import INDEX, Floats, Indices, inner, leaf
from ...runtime.loops import power
from .groups import UNGROUPED, Groups, in_zone
from .tangents import Outline, along_tangent, cost, tangent_at
from .tree import Box, Region, may_rise

DOWN, PARTIAL, UP = range(3)  # A node with one list has it in the place of DOWN.
ROLES = 3


class Menu(NamedTuple):
    x: Floats  # Bandwidth above the node's minimum.
    level: Floats
    profit: Floats  # (worth·level / scale)^p
    starts: Indices  # Node i's list for role r starts at starts[ROLES·i + r].
    net: Floats  # [end of the floor's range, list]: profit − price·x of the best point.
    best: Indices  # [end, list]: that point.
    advantage: Floats  # Of being up over being down.


@inner
def new_menu(outline: Outline) -> Menu:
    n, room = outline.tangents.shape
    points = np.empty((3, n * ROLES * (room + 3)))
    lists = ROLES * n
    best = np.empty((2, lists), INDEX)
    starts = np.empty(lists + 1, INDEX)
    return Menu(points[0], points[1], points[2], starts, np.empty((2, lists)), best, np.empty(n))


@leaf
def has_roles(groups: Groups, box: Box, i: int) -> bool:
    return groups.of_node[i] != UNGROUPED and box.limits[groups.of_node[i]].is_cut


@leaf
def is_offered(menu: Menu, i: int, role: int) -> bool:
    return menu.starts[ROLES * i + role + 1] > menu.starts[ROLES * i + role]


@leaf
def _list_points(
    outline: Outline, menu: Menu, k: int, i: int, low: float, high: float, region: Region
) -> int:
    """Append node i's points for levels in [low, high] at k. Returns the next free place."""
    if low > high:
        return k
    if low <= region.anchor and may_rise(low, region):
        # The node may sit on the floor. One tangent stands for the floor's whole range, which
        # makes the bound convex in the floor, so that the two ends suffice.
        j, low = tangent_at(outline, i, region.anchor), region.floor_high
        menu.level[k], menu.x[k] = region.floor_low, along_tangent(outline, i, j, region.floor_low)
        menu.level[k + 1], menu.x[k + 1] = low, along_tangent(outline, i, j, low)
    else:
        menu.level[k] = menu.level[k + 1] = low
        menu.x[k] = menu.x[k + 1] = cost(outline, i, low)
    k += 2
    j = tangent_at(outline, i, low)
    while outline.tangents[i, j].corner_level < high:
        corner = outline.tangents[i, j]
        menu.level[k], menu.x[k] = corner.corner_level, corner.corner_x
        j, k = j + 1, k + 1
    if high > low:
        menu.level[k], menu.x[k] = high, cost(outline, i, high)
        k += 1
    return k


@leaf
def role_range(
    problem: Problem, groups: Groups, box: Box, floor: float, i: int, role: int
) -> tuple[float, float]:
    """The levels that a member can have in a role, where the floor is at most `floor`."""
    low, high, limits = groups.zone_low[i], groups.zone_high[i], box.limits[groups.of_node[i]]
    if limits.by_rank:
        low, high = 0.0 if role == DOWN else limits.low, np.inf if role == UP else limits.high
    elif role == DOWN:
        low, high = 0.0, min(max(low, floor), high)
    elif role == UP:
        low, high = high, np.inf
    else:
        low, high = in_zone(groups, i, limits.low), in_zone(groups, i, limits.high)
    return max(low, box.low[i]), min(high, box.high[i])


@leaf
def _can_be_filled(menu: Menu, members: Indices, limits: Region) -> bool:
    """Whether some roles meet a group's limits."""
    must = may = neither = 0
    for i in members:
        down, up = is_offered(menu, i, DOWN), is_offered(menu, i, UP)
        must, may, neither = must + (up and not down), may + up, neither + (not (up or down))
    if limits.low == 0.0 and neither == 0 and max(must, limits.fewest) <= min(may, limits.most):
        return True
    for i in members:
        down, up = is_offered(menu, i, DOWN), is_offered(menu, i, UP)
        others_must, others_may = must - (up and not down), may - up
        fits = max(others_must, limits.fewest) <= min(others_may, limits.most)
        if fits and is_offered(menu, i, PARTIAL) and neither == (not (up or down)):
            return True
    return False


@leaf
def write_menu(
    problem: Problem,
    outline: Outline,
    groups: Groups,
    box: Box,
    region: Region,
    p: float,
    menu: Menu,
) -> float:
    """List a region's points, exact at its anchor. Returns the scale, or −1 if it is empty."""
    n, scale, k = len(box.low), TINY, 0
    for i in range(n):
        several = has_roles(groups, box, i)
        for role in range(ROLES):
            start = menu.starts[ROLES * i + role] = k
            if several or role == DOWN:
                low, high = box.low[i], box.high[i]
                if several:
                    low, high = role_range(problem, groups, box, region.floor_high, i, role)
                k = _list_points(outline, menu, k, i, low, high, region)
                scale = max(scale, problem.worth[i] * menu.level[k - 1]) if k > start else scale
    menu.starts[ROLES * n] = k
    for group in range(groups.starts[-1]):
        members = groups.members[groups.starts[group] : groups.starts[group + 1]]
        if box.limits[group].is_cut and not _can_be_filled(menu, members, box.limits[group]):
            return -1.0
    for i in range(n):
        per_scale = problem.worth[i] / scale
        for point in range(menu.starts[ROLES * i], menu.starts[ROLES * (i + 1)]):
            menu.profit[point] = power(min(menu.level[point] * per_scale, 1.0), p)
    return scale
