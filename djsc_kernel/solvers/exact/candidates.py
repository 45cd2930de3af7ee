"""Lists the few points among which each node has to choose, once bandwidth has a price.

Along one tangent, profit − price × bandwidth is convex. So its maximum over a range of levels lies
at an end of the range or at a corner of the tangents. Those points are the node's *candidates*.

A node has one list of candidates. If the region has a cut on the node's group, it has three lists
instead, one for each role. A list that is not empty begins with two candidates for its lowest
level: the first for a floor at the low end of the region's range, and the second for a floor at the
high end. They differ only if the floor can lift the node.
"""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import TINY
from ...numerics.problem import Problem
from ...runtime.datatypes import INDEX, Floats, Indices
from ...runtime.jit import inner, leaf
from ...runtime.loops import power
from .groups import DOWN, NO_GROUP, PARTIAL, ROLES, UP, Groups, group_count, level_in_zone
from .ranges import GroupLimits, Ranges, floor_can_lift, needs_partial_node
from .tangents import Tangents, along_tangent, extra_hz_for, tangent_at
from .tree import Region

ONLY_LIST = 0


class Candidates(NamedTuple):
    """The candidates of all nodes in one region.

    List number ROLES·i + r is that of node i in role r. A node without roles uses ONLY_LIST for r.
    """

    extra_hz: Floats  # [candidate] The bandwidth above the node's minimum.
    level: Floats  # [candidate]
    profit: Floats  # [candidate] (worth·level / scale)^p
    starts: Indices  # [list] Its first candidate. One more entry marks the end of the last list.

    # `choosing.py` fills these for each price. `end` is 0 or 1, for the ends of the floor's range.
    best: Indices  # [end, list] The best candidate of the list.
    best_net: Floats  # [end, list] Its net profit, which is profit − price × extra_hz.
    gain_of_up: Floats  # [node] How much more net profit the node has up than down.


@inner
def new_candidates(tangents: Tangents) -> Candidates:
    """Return room for as many candidates as these tangents can give. They are not filled."""
    n, room = tangents.lines.shape
    lists = ROLES * n
    points = np.empty((3, lists * (room + 3)))
    return Candidates(
        extra_hz=points[0],
        level=points[1],
        profit=points[2],
        starts=np.empty(lists + 1, INDEX),
        best=np.empty((2, lists), INDEX),
        best_net=np.empty((2, lists)),
        gain_of_up=np.empty(n),
    )


@leaf
def has_roles(groups: Groups, ranges: Ranges, i: int) -> bool:
    """Return whether node i is in a group on which the region has a cut."""
    return groups.group_of[i] != NO_GROUP and ranges.limits[groups.group_of[i]].is_cut


@leaf
def role_range(
    groups: Groups, ranges: Ranges, highest_floor: float, i: int, role: int
) -> tuple[float, float]:
    """Return the lowest and the highest level that node i can have in this role."""
    limits = ranges.limits[groups.group_of[i]]
    if limits.by_rank:
        low = 0.0 if role == DOWN else limits.partial_low
        high = np.inf if role == UP else limits.partial_high
    elif role == DOWN:  # The node is below its zone, or on a floor that lies inside its zone.
        low = 0.0
        high = min(max(groups.zone_low[i], highest_floor), groups.zone_high[i])
    elif role == UP:
        low = groups.zone_high[i]
        high = np.inf
    else:
        low = level_in_zone(groups, i, limits.partial_low)
        high = level_in_zone(groups, i, limits.partial_high)
    return max(low, ranges.low[i]), min(high, ranges.high[i])


@leaf
def _append_list(
    tangents: Tangents,
    region: Region,
    i: int,
    low: float,
    high: float,
    candidates: Candidates,
    k: int,
) -> int:
    """Write node i's candidates for the levels from `low` to `high`, starting at index k.

    Return the index after the last of them.
    """
    if low > high:
        return k
    if low <= region.anchor and floor_can_lift(low, region):
        # The node may sit on the floor. One tangent then stands for the floor's whole range. That
        # makes the node's net profit convex in the floor, so the two ends of the range suffice.
        j = tangent_at(tangents, i, region.anchor)
        candidates.level[k] = region.floor_low
        candidates.extra_hz[k] = along_tangent(tangents, i, j, region.floor_low)
        candidates.level[k + 1] = region.floor_high
        candidates.extra_hz[k + 1] = along_tangent(tangents, i, j, region.floor_high)
        low = region.floor_high
    else:
        candidates.level[k] = candidates.level[k + 1] = low
        candidates.extra_hz[k] = candidates.extra_hz[k + 1] = extra_hz_for(tangents, i, low)
    k += 2
    j = tangent_at(tangents, i, low)
    while tangents.lines[i, j].corner_level < high:
        candidates.level[k] = tangents.lines[i, j].corner_level
        candidates.extra_hz[k] = tangents.lines[i, j].corner_hz
        j += 1
        k += 1
    if high > low:
        candidates.level[k] = high
        candidates.extra_hz[k] = extra_hz_for(tangents, i, high)
        k += 1
    return k


@leaf
def list_candidates(
    tangents: Tangents, groups: Groups, ranges: Ranges, region: Region, candidates: Candidates
) -> None:
    """Write the levels and the bandwidths of all candidates of a region."""
    n = len(ranges.low)
    k = 0
    for i in range(n):
        in_cut_group = has_roles(groups, ranges, i)
        for role in range(ROLES):
            candidates.starts[ROLES * i + role] = k
            if in_cut_group:
                low, high = role_range(groups, ranges, region.floor_high, i, role)
            elif role == ONLY_LIST:
                low, high = ranges.low[i], ranges.high[i]
            else:
                continue
            k = _append_list(tangents, region, i, low, high, candidates, k)
    candidates.starts[ROLES * n] = k


@leaf
def _can_take(candidates: Candidates, i: int, role: int) -> bool:
    """Return whether node i has any candidate in this role."""
    return candidates.starts[ROLES * i + role + 1] > candidates.starts[ROLES * i + role]


@leaf
def set_profits(problem: Problem, p: float, candidates: Candidates) -> float:
    """Compute the candidates' profits, and return their scale.

    The scale is the largest worth × level of any candidate, so no profit overflows at a large p.
    """
    n = len(problem.worth)
    scale = TINY
    for i in range(n):
        for role in range(ROLES):
            if _can_take(candidates, i, role):
                last = candidates.starts[ROLES * i + role + 1] - 1
                scale = max(scale, problem.worth[i] * candidates.level[last])
    for i in range(n):
        worth_over_scale = problem.worth[i] / scale
        for k in range(candidates.starts[ROLES * i], candidates.starts[ROLES * (i + 1)]):
            candidates.profit[k] = power(min(candidates.level[k] * worth_over_scale, 1.0), p)
    return scale


@leaf
def group_can_be_filled(candidates: Candidates, members: Indices, limits: GroupLimits) -> bool:
    """Return whether the members can be given roles that keep the limits of their group."""
    must_be_up = may_be_up = must_be_partial = 0
    for i in members:
        can_be_down = _can_take(candidates, i, DOWN)
        can_be_up = _can_take(candidates, i, UP)
        must_be_up += can_be_up and not can_be_down
        may_be_up += can_be_up
        must_be_partial += not (can_be_up or can_be_down)
    count_fits = max(must_be_up, limits.fewest_up) <= min(may_be_up, limits.most_up)
    if count_fits and must_be_partial == 0 and not needs_partial_node(limits):
        return True
    for i in members:  # There has to be a partial node, so try each member.
        can_be_down = _can_take(candidates, i, DOWN)
        can_be_up = _can_take(candidates, i, UP)
        others_must = must_be_up - (can_be_up and not can_be_down)
        others_may = may_be_up - can_be_up
        others_must_be_partial = must_be_partial - (not (can_be_up or can_be_down))
        count_fits = max(others_must, limits.fewest_up) <= min(others_may, limits.most_up)
        if count_fits and others_must_be_partial == 0 and _can_take(candidates, i, PARTIAL):
            return True
    return False


@leaf
def roles_can_be_filled(candidates: Candidates, groups: Groups, ranges: Ranges) -> bool:
    """Return whether roles can be given in every group on which the region has a cut."""
    for group in range(group_count(groups)):
        members = groups.members[groups.starts[group] : groups.starts[group + 1]]
        limits = ranges.limits[group]
        if limits.is_cut and not group_can_be_filled(candidates, members, limits):
            return False
    return True
