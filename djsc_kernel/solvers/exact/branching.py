"""Three ways to split a region: on the floor, on one node's utility, or on a rank."""

import numpy as np

from ...numerics.arrays import clip
from ...numerics.jit import leaf
from .dual import FRUGAL, LAVISH
from .menu import Menu
from .rounding import Rounded
from .tree import Box, Region

# With this many stand-ins for the node to be cut, branch on their rank instead of its name.
STAND_INS = 3


@leaf
def split_floor(box: Box, lower: Region, upper: Region) -> None:
    """Cut near the middle, at a node's own minimum if there is one: optima sit at such kinks."""
    low, high = lower.floor_low, lower.floor_high
    cut = middle = 0.5 * (low + high)
    nearest = np.inf
    for kink in box.low:
        if abs(kink - middle) < nearest and low < kink < high:
            cut, nearest = kink, abs(kink - middle)
    lower.floor_high = upper.floor_low = cut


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
    menu: Menu, rounded: Rounded, node: int, excess: float, lower: Region, upper: Region
) -> None:
    """Cut inside the jump that `node` makes between the two sides."""
    ends = rounded.sides[FRUGAL, node], rounded.sides[LAVISH, node]
    start, stop = min(ends), max(ends)
    cut = clip(rounded.level[node], start + 0.1 * (stop - start), stop - 0.1 * (stop - start))
    n, above = len(rounded.level), 0
    for i in range(n):
        above += i != node and rounded.level[i] > cut
    if lower.rank < 0 and _count_stand_ins(menu, n, lower.price, cut, excess) > STAND_INS:
        lower.rank = upper.rank = above
    if lower.rank >= 0 and _moves_pivot(rounded, lower.rank, cut, lower):
        lower.pivot_high = upper.pivot_low = cut
    else:
        lower.node = upper.node = node
        lower.node_low, lower.node_high = 0.0, cut
        upper.node_low, upper.node_high = cut, np.inf


@leaf
def _moves_pivot(rounded: Rounded, rank: int, cut: float, region: Region) -> bool:
    """Whether the pivot is below the cut on one side and above it on the other."""
    lavish = frugal = 0
    for i in range(len(rounded.level)):
        lavish += rounded.sides[LAVISH, i] > cut
        frugal += rounded.sides[FRUGAL, i] > cut
    return region.pivot_low < cut < region.pivot_high and frugal <= rank < lavish
