"""Works out what a region allows, by combining its cut with those of all its ancestors."""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import ULP
from ...numerics.problem import Problem
from ...runtime.datatypes import Floats, RecordArray, record_dtype
from ...runtime.jit import inner, leaf
from ...runtime.loops import smallest
from .dominance import dominates
from .groups import RANK_GROUP, Groups, group_count
from .tangents import Tangents, extra_hz_for, level_for
from .tree import NO_PARENT, CutKind, Region, Tree
from .tuning import MAX_GROUPS

# A range of the floor whose relative width is below this is as good as a single value.
NARROW_FLOOR = 1e-12


class GroupLimits:
    """What a region allows for one group of nodes. `groups.py` explains the roles."""

    is_cut: bool  # Whether any cut is about this group. If none is, the other fields do not apply.
    by_rank: bool  # Whether those cuts are on a rank.
    fewest_up: int  # The number of members that are up lies between these two.
    most_up: int
    # The range of the partial node. For a rank it is in levels, and otherwise it is a fraction
    # of the node's zone.
    partial_low: float
    partial_high: float


GROUP_LIMITS = record_dtype(GroupLimits)


class Ranges(NamedTuple):
    """All the limits of one region."""

    low: Floats  # [node] The lowest level that the node may have.
    high: Floats  # [node] The highest.
    limits: RecordArray[GroupLimits]  # [group]


@inner
def new_ranges(n: int) -> Ranges:
    """Return room for the ranges of n nodes. They are not filled."""
    return Ranges(np.empty(n), np.empty(n), np.empty(MAX_GROUPS, GROUP_LIMITS))


@leaf
def needs_partial_node(limits: GroupLimits) -> bool:
    """Return whether one member of the group must be partial."""
    return limits.partial_low != 0.0


@leaf
def floor_can_lift(low: float, region: Region) -> bool:
    """Return whether the region's floor can lie above `low`, where a node's range begins."""
    return low < region.floor_high * (1.0 - NARROW_FLOOR)


@leaf
def _apply_node_cut(problem: Problem, region: Region, ranges: Ranges) -> None:
    """Confine the node that a region's cut is about, and pass that on in the order of dominance."""
    node = region.subject
    for i in range(len(ranges.low)):
        if region.low > ranges.low[i] and (i == node or dominates(problem, i, node)):
            ranges.low[i] = region.low
        if region.high < ranges.high[i] and (i == node or dominates(problem, node, i)):
            ranges.high[i] = region.high


@leaf
def _apply_group_cut(region: Region, ranges: Ranges) -> None:
    """Confine the group that a region's cut on a rank, a count or a partial node is about."""
    by_rank = region.cut_kind == CutKind.RANK.value
    limits = ranges.limits[RANK_GROUP if by_rank else region.subject]
    limits.is_cut = True
    limits.by_rank = by_rank
    if by_rank:
        limits.fewest_up = limits.most_up = region.subject
    if region.cut_kind == CutKind.COUNT.value:
        limits.fewest_up = max(limits.fewest_up, int(region.low))
        limits.most_up = int(min(limits.most_up, region.high))
    else:
        limits.partial_low = max(limits.partial_low, region.low)
        limits.partial_high = min(limits.partial_high, region.high)


@leaf
def collect_cuts(problem: Problem, groups: Groups, tree: Tree, index: int, ranges: Ranges) -> None:
    """Fill `ranges` with the limits that the cuts from the root to this region have set."""
    n = len(ranges.low)
    for i in range(n):
        ranges.low[i] = max(problem.low_level[i], tree[index].floor_low)
        ranges.high[i] = problem.high_level[i]
    for group in range(group_count(groups)):
        limits = ranges.limits[group]
        limits.is_cut = False
        limits.fewest_up = 0
        limits.most_up = n
        limits.partial_low = 0.0
        limits.partial_high = np.inf
    while tree[index].parent != NO_PARENT:
        region = tree[index]
        if region.cut_kind == CutKind.NODE.value:
            _apply_node_cut(problem, region, ranges)
        elif region.cut_kind in (CutKind.RANK.value, CutKind.COUNT.value, CutKind.PARTIAL.value):
            _apply_group_cut(region, ranges)
        # A cut on the floor needs nothing here, because each region stores its floor's range.
        index = region.parent


@leaf
def tighten_to_budget(problem: Problem, tangents: Tangents, region: Region, ranges: Ranges) -> bool:
    """Lower each node's highest level, and the floor's, to what the others' lowest levels leave.

    Return False if no allocation lies within the ranges.
    """
    n = len(ranges.low)
    unspent = problem.spare * (1.0 + ULP * (n + 4))  # The factor covers the rounding of the sum.
    for i in range(n):
        if ranges.low[i] > ranges.high[i]:
            return False
        unspent -= extra_hz_for(tangents, i, ranges.low[i])
    if unspent < 0.0:
        return False
    for i in range(n):
        if unspent < problem.high[i] - problem.low[i]:
            most_hz = extra_hz_for(tangents, i, ranges.low[i]) + unspent
            affordable = level_for(problem, tangents, i, most_hz)
            ranges.high[i] = max(min(ranges.high[i], affordable), ranges.low[i])
    region.floor_high = min(region.floor_high, smallest(ranges.high))
    region.anchor = max(min(region.anchor, region.floor_high), region.floor_low)
    return region.floor_low <= region.floor_high
