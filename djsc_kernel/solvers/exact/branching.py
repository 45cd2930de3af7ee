"""Ways to split a region: on the floor, on a node's level, or on the level of a rank."""

import numpy as np

from ...numerics.arrays import clip
from ...numerics.jit import leaf
from ...numerics.problem import Problem
from .menu import ROLES, Menu
from .outline import Outline, reach
from .rounding import Rounded, Sides, blended_cost
from .tree import Box, Cut, Region

# A node is not named in a cut if more than this many others could jump in its place,
STAND_INS = 3
AFFORDABLE = 2.0  # at a loss of no more than this many times the excess.
MARGIN = 0.1  # A cut keeps this share of the range away from both of its ends.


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
def split(cut: Cut, subject: int, below: float, above: float, lower: Region, upper: Region) -> None:
    lower.cut = upper.cut = cut.value
    lower.subject = upper.subject = subject
    lower.low, lower.high, upper.low, upper.high = 0.0, below, above, np.inf


@leaf
def inside(value: float, start: float, stop: float) -> float:
    return clip(value, start + MARGIN * (stop - start), stop - MARGIN * (stop - start))


@leaf
def mixed_count(sides: Sides, lavish: int, frugal: int) -> int:
    """Between the two sides' counts, the greatest that does not exceed their mix."""
    mixed = int(frugal + sides.blend * (lavish - frugal))
    return min(max(mixed, min(lavish, frugal)), max(lavish, frugal) - 1)


@leaf
def level_to_cut(
    problem: Problem, outline: Outline, rounded: Rounded, sides: Sides, node: int
) -> float:
    """Inside the jump that `node` makes between the two sides."""
    ends = rounded.levels[sides.frugal, node], rounded.levels[sides.lavish, node]
    mixed = reach(problem, outline, node, blended_cost(rounded, sides, node))
    return inside(mixed, min(ends), max(ends))


@leaf
def _stand_ins(menu: Menu, n: int, price: float, level: float, excess: float) -> int:
    """How many nodes could be on either side of a level at an affordable loss."""
    count = 0
    for i in range(n):
        below = above = -np.inf
        for point in range(menu.starts[ROLES * i], menu.starts[ROLES * (i + 1)]):
            net = menu.profit[point] - price * menu.x[point]
            if menu.level[point] <= level:
                below = max(below, net)
            else:
                above = max(above, net)
        count += abs(above - below) < AFFORDABLE * excess
    return count


@leaf
def split_rank(
    box: Box,
    menu: Menu,
    rounded: Rounded,
    sides: Sides,
    level: float,
    excess: float,
    lower: Region,
    upper: Region,
) -> bool:
    """Split on whether some rank is above a level, if the two sides differ in that."""
    n, limits, lavish, frugal = len(box.low), box.limits[0], 0, 0
    for i in range(n):
        lavish += rounded.levels[sides.lavish, i] > level
        frugal += rounded.levels[sides.frugal, i] > level
    if frugal >= lavish or not limits.low < level < limits.high:
        return False
    rank = limits.most if limits.is_cut else mixed_count(sides, lavish, frugal)
    pays = limits.is_cut or _stand_ins(menu, n, lower.price, level, excess) > STAND_INS
    if not (pays and frugal <= rank < lavish):
        return False
    split(Cut.RANK, rank, level, level, lower, upper)
    return True
