"""Stores the regions of a search as a tree.

A region is a set of allocations. It stores only the range of its floor, and the one *cut* that
made it from its parent. All its other limits are found by going up the tree, as `ranges.py` does.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...runtime.datatypes import RecordArray, record_dtype
from ...runtime.jit import inner, leaf

FIRST_TREE_SIZE = 32
NO_PARENT = -1


class CutKind(IntEnum):
    """The quantity whose range a cut divides. `groups.py` explains the last three."""

    NONE = 0  # There is no cut, as for the root of the tree.
    FLOOR = 1  # The lowest level of the allocation.
    NODE = 2  # The level of the node `subject`.
    RANK = 3  # The level that has `subject` nodes above it, whichever node has that level.
    COUNT = 4  # How many members of the group `subject` are up.
    PARTIAL = 5  # How far through its zone that group's partial node is, or 0 if there is none.


class Cut(NamedTuple):
    """A division of a region into a lower and an upper child.

    If the region holds an optimum, so does one of them. Other allocations may be in neither, since
    `dominance.py` and `groups.py` show that they cannot be better.
    """

    kind: CutKind
    subject: int  # The node, the rank or the group that it is about.
    # The quantity is at most this in the lower child, and at least this in the upper child.
    # For a count it is at least one more in the upper child.
    value: float


class Region:
    """One record of the tree."""

    parent: int  # The index of the parent in the tree.

    # The floor lies in this range.
    floor_low: float
    floor_high: float
    # This is the floor of the best allocation, clipped to that range. A node that sits on the floor
    # uses its tangent at this level, so the bound is tightest there.
    anchor: float

    # The cut that made this region confines its quantity to the range from `low` to `high`.
    cut_kind: int  # A `CutKind`.
    subject: int
    low: float
    high: float

    # The search for the price starts from the latest one. That was for profits with this scale.
    price: float
    scale: float


REGION = record_dtype(Region)
Tree = RecordArray[Region]


@leaf
def no_cut() -> Cut:
    """Return the answer of a function that has found no useful cut."""
    return Cut(CutKind.NONE, 0, 0.0)


@inner
def new_tree(floor_low: float, floor_high: float) -> Tree:
    """Return a tree whose root, at index 0, holds all allocations with a floor in this range."""
    tree: Tree = np.empty(FIRST_TREE_SIZE, REGION)
    root = tree[0]
    root.parent = NO_PARENT
    root.cut_kind = CutKind.NONE.value
    root.floor_low = root.anchor = floor_low
    root.floor_high = floor_high
    root.price = root.scale = 0.0
    return tree


@inner
def enlarged_tree(tree: Tree) -> Tree:
    """Return a copy of the tree that has room for twice as many regions."""
    larger: Tree = np.empty(2 * len(tree), REGION)
    for index in range(len(tree)):
        larger[index] = tree[index]
    return larger


@leaf
def add_children(tree: Tree, parent: int, cut: Cut, index: int) -> None:
    """Store the two children of a region at `index` and `index + 1`. There must be room."""
    for child in range(index, index + 2):
        tree[child] = tree[parent]
        tree[child].parent = parent
        tree[child].cut_kind = cut.kind.value
        tree[child].subject = cut.subject
    lower = tree[index]
    upper = tree[index + 1]
    if cut.kind == CutKind.FLOOR:
        lower.floor_high = upper.floor_low = cut.value
    else:
        lower.low = 0.0
        lower.high = cut.value
        upper.low = cut.value + 1.0 if cut.kind == CutKind.COUNT else cut.value
        upper.high = np.inf
