"""Three ways to split a region: on the floor, on one node's utility, or on a rank."""

import numpy as np

from ..compiled.jit import Floats, leaf
from ..compiled.problem import clip
from .dual import FRUGAL, LAVISH
from .menu import Menu
from .rounding import Rounded
from .tree import (
    FLOOR_HIGH,
    FLOOR_LOW,
    NODE,
    NODE_HIGH,
    NODE_LOW,
    PIVOT_HIGH,
    PIVOT_LOW,
    PRICE,
    RANK,
    Box,
)

# With this many stand-ins for the node to be cut, branch on their rank instead of its name.
STAND_INS = 3


@leaf
def split_floor(box: Box, lower: Floats, upper: Floats) -> None:
    """Cut near the middle, at a node's own minimum if there is one: optima sit at such kinks."""
    low, high = lower[FLOOR_LOW], lower[FLOOR_HIGH]
    cut = middle = 0.5 * (low + high)
    nearest = np.inf
    for kink in box.low:
        if abs(kink - middle) < nearest and low < kink < high:
            cut, nearest = kink, abs(kink - middle)
    lower[FLOOR_HIGH] = upper[FLOOR_LOW] = cut


@leaf
def _count_stand_ins(menu: Menu, n: int, price: float, cut: float, excess: float) -> int:
    """How many nodes could be on either side of `cut` at a loss of the order of the gap."""
    count = 0
    for i in range(n):
        below = above = -np.inf
        for point in range(menu.starts[i], menu.starts[i + 1]):
            net = menu.profit[point] - price * menu.x[point]
            if menu.level[point] <= cut:
                below = max(below, net)
            else:
                above = max(above, net)
        count += abs(above - below) < 2.0 * excess
    return count


@leaf
def split_jump(
    menu: Menu, rounded: Rounded, node: int, excess: float, lower: Floats, upper: Floats
) -> None:
    """Cut inside the jump that `node` makes between the two sides."""
    ends = rounded.sides[FRUGAL, node], rounded.sides[LAVISH, node]
    start, stop = min(ends), max(ends)
    cut = clip(rounded.level[node], start + 0.1 * (stop - start), stop - 0.1 * (stop - start))
    n, above = len(rounded.level), 0
    for i in range(n):
        above += i != node and rounded.level[i] > cut
    if lower[RANK] < 0.0 and _count_stand_ins(menu, n, lower[PRICE], cut, excess) > STAND_INS:
        lower[RANK] = upper[RANK] = above
    if lower[RANK] >= 0.0 and _moves_pivot(rounded, int(lower[RANK]), cut, lower):
        lower[PIVOT_HIGH] = upper[PIVOT_LOW] = cut
    else:
        lower[NODE] = upper[NODE] = node
        lower[NODE_LOW], lower[NODE_HIGH] = 0.0, cut
        upper[NODE_LOW], upper[NODE_HIGH] = cut, np.inf


@leaf
def _moves_pivot(rounded: Rounded, rank: int, cut: float, region: Floats) -> bool:
    """Whether the pivot is below the cut on one side and above it on the other."""
    lavish = frugal = 0
    for i in range(len(rounded.level)):
        lavish += rounded.sides[LAVISH, i] > cut
        frugal += rounded.sides[FRUGAL, i] > cut
    return region[PIVOT_LOW] < cut < region[PIVOT_HIGH] and frugal <= rank < lavish
