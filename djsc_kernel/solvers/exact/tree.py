"""Regions of the search, each stored as one cut of its parent."""

from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import smallest
from ...numerics.jit import Floats, inner, leaf, record_type
from ...numerics.problem import Problem
from ...numerics.tolerances import ULP
from ...numerics.utility import curve_at, is_steeper
from .outline import Outline, cost, reach

NARROW_FLOOR = 1e-12  # A floor's range this narrow, relatively, is as good as one value.

Region = Any  # One record of REGION.
REGION = record_type(
    parent=np.int64,
    # The lowest level lies in this range. The bound is tightest at the anchor, inside it.
    floor_low=float,
    floor_high=float,
    anchor=float,
    # Unless `rank` is −1: the pivot, the level with `rank` others above it, lies in this range.
    rank=np.int64,
    pivot_low=float,
    pivot_high=float,
    # Unless `node` is −1: this region, and not its parent, confines that node's level.
    node=np.int64,
    node_low=float,
    node_high=float,
    # The latest best price and the scale of its profits, for a warm start.
    price=float,
    scale=float,
)


class Box(NamedTuple):
    """The range of each node's level in one region."""

    low: Floats
    high: Floats


@inner
def new_tree(floor_low: float, floor_high: float) -> np.ndarray:
    tree = np.empty(32, REGION)
    root = tree[0]
    root.parent = root.rank = root.node = -1
    root.floor_low, root.floor_high, root.anchor = floor_low, floor_high, floor_low
    root.pivot_low, root.pivot_high, root.price, root.scale = 0.0, np.inf, 0.0, 0.0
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
        tree[index].parent, tree[index].node = parent, -1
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
def open_box(problem: Problem, outline: Outline, tree: np.ndarray, index: int, box: Box) -> bool:
    """Fill `box` with a region's ranges, tightened by order and budget. False if it is empty."""
    region, n = tree[index], len(box.low)
    for i in range(n):
        box.low[i], box.high[i] = max(problem.bottom[i], region.floor_low), problem.top[i]
    while index >= 0:
        node, low, high = tree[index].node, tree[index].node_low, tree[index].node_high
        for i in range(n if node >= 0 else 0):
            if low > box.low[i] and (i == node or dominates(problem, i, node)):
                box.low[i] = low
            if high < box.high[i] and (i == node or dominates(problem, node, i)):
                box.high[i] = high
        index = tree[index].parent
    spare = problem.spare * (1.0 + ULP * (n + 4))  # With the rounding of the sum below.
    for i in range(n):
        if box.low[i] > box.high[i]:
            return False
        spare -= cost(outline, i, box.low[i])
    if spare < 0.0:
        return False
    for i in range(n):
        affordable = reach(problem, outline, i, cost(outline, i, box.low[i]) + spare)
        box.high[i] = max(min(box.high[i], affordable), box.low[i])
    region.floor_high = min(region.floor_high, region.pivot_high, smallest(box.high))
    return region.floor_low <= region.floor_high
