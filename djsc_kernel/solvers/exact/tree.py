"""Regions of the search, each stored as one cut of its parent."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ...model.curve import curve_at, is_steeper
from ...model.tolerances import ULP
from ...numerics.problem import Problem
from ...runtime.jit import Floats, inner, leaf, record_type
from ...runtime.loops import smallest
from .groups import MAX_GROUPS
from .tangents import Outline, cost, reach

NARROW_FLOOR = 1e-12  # A floor's range this narrow, relatively, is as good as one value.


class Cut(IntEnum):
    """What a region confines to [low, high], beyond what its parent does."""

    FLOOR = 0  # Nothing but the floor, which every region records.
    NODE = 1  # The level of the node `subject`.
    COUNT = 2  # How many members of the group `subject` are up.
    PARTIAL = 3  # How far through its zone that group's partial node is: 0 if there is none.
    RANK = 4  # The level that has `subject` nodes above it, whichever node has it.


Region = Any  # One record of REGION.
REGION = record_type(
    parent=np.int64,
    # The lowest level lies in this range. The bound is tightest at the anchor, inside it.
    floor_low=float,
    floor_high=float,
    anchor=float,
    cut=np.int64,
    subject=np.int64,
    low=float,
    high=float,
    # The latest best price and the scale of its profits, for a warm start.
    price=float,
    scale=float,
)
LIMITS = record_type(
    is_cut=np.bool_, by_rank=np.bool_, fewest=np.int64, most=np.int64, low=float, high=float
)


class Box(NamedTuple):
    """All the cuts of one region together."""

    low: Floats  # The range of each node's level.
    high: Floats
    limits: np.ndarray  # For each group: on its count, and on its partial node.


@leaf
def may_rise(low: float, region: Region) -> bool:
    """Whether the floor can lift a node whose range of levels begins at `low`."""
    return low < region.floor_high * (1.0 - NARROW_FLOOR)


@inner
def new_box(n: int) -> Box:
    return Box(np.empty(n), np.empty(n), np.empty(MAX_GROUPS, LIMITS))


@inner
def new_tree(floor_low: float, floor_high: float, anchor: float) -> np.ndarray:
    tree = np.empty(32, REGION)
    root = tree[0]
    root.parent, root.cut, root.price, root.scale = -1, Cut.FLOOR.value, 0.0, 0.0
    root.floor_low, root.floor_high, root.anchor = floor_low, floor_high, anchor
    return tree


@inner
def add_children(tree: np.ndarray, size: int, parent: int) -> np.ndarray:
    """Make regions `size` and `size + 1` uncut copies of the parent, growing the tree if needed."""
    if size + 2 > len(tree):
        old, tree = tree, np.empty(2 * len(tree), REGION)
        for index in range(size):
            tree[index] = old[index]
    for index in range(size, size + 2):
        tree[index] = tree[parent]
        tree[index].parent, tree[index].cut = parent, Cut.FLOOR.value
    return tree


@leaf
def _is_no_worse(problem: Problem, i: int, j: int) -> bool:
    ranges = (problem.bottom[i] >= problem.bottom[j]) & (problem.top[i] >= problem.top[j])
    if not ranges & (problem.worth[i] >= problem.worth[j]):
        return False
    return is_steeper(curve_at(problem.curves, i), curve_at(problem.curves, j))


@leaf
def dominates(problem: Problem, i: int, j: int) -> bool:
    """Whether some optimum gives i at least j's level, since swapping them loses nothing."""
    return _is_no_worse(problem, i, j) and (i < j or not _is_no_worse(problem, j, i))


@leaf
def _apply(problem: Problem, region: Region, box: Box) -> None:
    subject, low, high = region.subject, region.low, region.high
    if region.cut == Cut.NODE.value:
        for i in range(len(box.low)):
            if low > box.low[i] and (i == subject or dominates(problem, i, subject)):
                box.low[i] = low
            if high < box.high[i] and (i == subject or dominates(problem, subject, i)):
                box.high[i] = high
    elif region.cut != Cut.FLOOR.value:
        by_rank = region.cut == Cut.RANK.value
        limits = box.limits[0 if by_rank else subject]
        limits.is_cut, limits.by_rank = True, by_rank
        if by_rank:
            limits.fewest = limits.most = subject
        if region.cut == Cut.COUNT.value:
            limits.fewest, limits.most = max(limits.fewest, int(low)), int(min(limits.most, high))
        else:
            limits.low, limits.high = max(limits.low, low), min(limits.high, high)


@leaf
def open_box(
    problem: Problem, outline: Outline, groups: int, tree: np.ndarray, index: int, box: Box
) -> bool:
    """Fill `box` with a region's ranges, tightened by order and budget. False if it is empty."""
    region, n = tree[index], len(box.low)
    for i in range(n):
        box.low[i], box.high[i] = max(problem.bottom[i], region.floor_low), problem.top[i]
    for group in range(groups):
        limits = box.limits[group]
        limits.is_cut, limits.fewest, limits.most, limits.low, limits.high = (
            False,
            0,
            n,
            0.0,
            np.inf,
        )
    while index >= 0:
        _apply(problem, tree[index], box)
        index = tree[index].parent
    spare = problem.spare * (1.0 + ULP * (n + 4))  # With the rounding of the sum below.
    for i in range(n):
        if box.low[i] > box.high[i]:
            return False
        spare -= cost(outline, i, box.low[i])
    if spare < 0.0:
        return False
    for i in range(n):
        if spare < problem.high[i] - problem.low[i]:
            affordable = reach(problem, outline, i, cost(outline, i, box.low[i]) + spare)
            box.high[i] = max(min(box.high[i], affordable), box.low[i])
    region.floor_high = min(region.floor_high, smallest(box.high))
    region.anchor = max(min(region.anchor, region.floor_high), region.floor_low)
    return region.floor_low <= region.floor_high
