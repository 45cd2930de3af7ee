"""Regions of the search, each stored as one cut of its parent."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Floats, inner, leaf
from ..compiled.problem import Problem, smallest
from .outline import Outline, cost, reach

# A region's record. The worst utility lies in [FLOOR_LOW, FLOOR_HIGH]. If RANK ≥ 0, the utility
# with RANK others above it, the pivot, lies in [PIVOT_LOW, PIVOT_HIGH]. If NODE ≥ 0, this region
# confines that node's utility to [NODE_LOW, NODE_HIGH]. PRICE and SCALE give a warm start.
PARENT, FLOOR_LOW, FLOOR_HIGH, RANK, PIVOT_LOW, PIVOT_HIGH = range(6)
NODE, NODE_LOW, NODE_HIGH, PRICE, SCALE = range(6, 11)
RECORD = 11


class Box(NamedTuple):
    """The range of each node's utility in one region."""

    low: Floats
    high: Floats


@inner
def new_tree(floor_low: float, floor_high: float) -> Floats:
    tree = np.zeros((32, RECORD))
    root = tree[0]
    root[PARENT] = root[RANK] = root[NODE] = -1.0
    root[FLOOR_LOW], root[FLOOR_HIGH], root[PIVOT_HIGH] = floor_low, floor_high, np.inf
    return tree


@inner
def add_children(tree: Floats, size: int, parent: int) -> Floats:
    """Make records `size` and `size + 1` uncut copies of the parent, growing the tree if needed."""
    if size + 2 > len(tree):
        old, tree = tree, np.empty((2 * len(tree), RECORD))
        for index in range(size):
            for field in range(RECORD):
                tree[index, field] = old[index, field]
    for index in range(size, size + 2):
        for field in range(RECORD):
            tree[index, field] = tree[parent, field]
        tree[index, PARENT], tree[index, NODE] = parent, -1.0
    return tree


@leaf
def _dominates(problem: Problem, i: int, j: int) -> bool:
    """Whether some optimum gives i at least j's utility, since swapping them never costs more."""
    tau, nu, bottom, top = problem.tau, problem.nu, problem.bottom, problem.top
    if (tau[i] < tau[j]) | (nu[i] < nu[j]) | (bottom[i] < bottom[j]) | (top[i] < top[j]):
        return False
    return i < j or tau[i] > tau[j] or nu[i] > nu[j] or bottom[i] > bottom[j] or top[i] > top[j]


@leaf
def open_box(problem: Problem, outline: Outline, tree: Floats, index: int, box: Box) -> bool:
    """Fill `box` with a region's ranges, tightened by order and budget. False if it is empty."""
    region, n = tree[index], len(box.low)
    for i in range(n):
        box.low[i], box.high[i] = max(problem.bottom[i], region[FLOOR_LOW]), problem.top[i]
    while index >= 0:
        node = int(tree[index, NODE])
        if node >= 0:
            low, high = tree[index, NODE_LOW], tree[index, NODE_HIGH]
            for i in range(n):
                if low > box.low[i] and (i == node or _dominates(problem, i, node)):
                    box.low[i] = low
                if high < box.high[i] and (i == node or _dominates(problem, node, i)):
                    box.high[i] = high
        index = int(tree[index, PARENT])
    spare = loose_budget(problem)
    for i in range(n):
        if box.low[i] > box.high[i]:
            return False
        spare -= cost(outline, i, box.low[i])
    if spare < 0.0:
        return False
    for i in range(n):
        affordable = reach(problem, outline, i, cost(outline, i, box.low[i]) + spare)
        box.high[i] = max(min(box.high[i], affordable), box.low[i])
    region[FLOOR_HIGH] = min(region[FLOOR_HIGH], region[PIVOT_HIGH], smallest(box.high))
    return region[FLOOR_LOW] <= region[FLOOR_HIGH]


@leaf
def loose_budget(problem: Problem) -> float:
    """The budget plus the rounding error of a sum over the nodes."""
    return problem.budget * (1.0 + 2e-16 * (len(problem.tau) + 4))
