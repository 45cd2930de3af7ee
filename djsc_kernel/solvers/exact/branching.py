"""Ways to split a region: on the floor, on a node's level, or on the level of a rank."""

import numpy as np

from ...numerics.problem import Problem
from ...runtime.jit import Floats, leaf
from ...runtime.loops import clip
from .rounding import Rounded, Sides, blended_cost
from .tangents import Outline, reach
from .tree import Box, Cut, Region

MARGIN = 0.15  # A cut keeps this share of the range away from both of its ends.
RANK_SHARE = 0.25  # A cut is moved into the rank's range if that holds this share of the jump.


@leaf
def split_floor(box: Box, lower: Region, upper: Region) -> None:
    """Cut at a node's own minimum, where optima often sit, or at the best allocation's floor."""
    low, high = lower.floor_low, lower.floor_high
    middle, nearest = 0.5 * (low + high), np.inf
    cut = lower.anchor if inside(lower.anchor, low, high) == lower.anchor else middle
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
def _level_within(start: float, stop: float, mixed: float, loose: Floats) -> float:
    """A bound is exact at its cuts, so they are best at the best allocation's `loose` levels."""
    for level in loose:
        if inside(level, start, stop) == level:
            return level
    return inside(mixed, start, stop)


@leaf
def split_rank(
    box: Box, rounded: Rounded, sides: Sides, level: float, lower: Region, upper: Region
) -> bool:
    """Split on whether some rank is above a level, if the two sides differ in that."""
    n, limits, lavish, frugal = len(box.low), box.limits[0], 0, 0
    for i in range(n):
        lavish += rounded.levels[sides.lavish, i] > level
        frugal += rounded.levels[sides.frugal, i] > level
    if frugal >= lavish or not limits.low < level < limits.high:
        return False
    rank = limits.most if limits.is_cut else mixed_count(sides, lavish, frugal)
    if not frugal <= rank < lavish:
        return False
    split(Cut.RANK, rank, level, level, lower, upper)
    return True


@leaf
def split_jump(
    problem: Problem,
    outline: Outline,
    box: Box,
    rounded: Rounded,
    sides: Sides,
    node: int,
    loose: Floats,
    by_rank: bool,
    lower: Region,
    upper: Region,
) -> None:
    """Cut inside the jump that `node` makes between the two sides: on a rank, or else on it."""
    ends = rounded.levels[sides.frugal, node], rounded.levels[sides.lavish, node]
    start, stop = min(ends), max(ends)
    mixed = reach(problem, outline, node, blended_cost(rounded, sides, node))
    if by_rank:
        low, high = max(start, box.limits[0].low), min(stop, box.limits[0].high)
        if high - low <= RANK_SHARE * (stop - start):
            low, high = start, stop
        for level in (_level_within(low, high, mixed, loose), inside(mixed, low, high)):
            if split_rank(box, rounded, sides, level, lower, upper):
                return
    level = _level_within(start, stop, mixed, loose[node : node + 1])
    split(Cut.NODE, node, level, level, lower, upper)
