"""Chooses a cut on the floor, on a rank, or on one node. `counting.py` has the cuts on groups.

At the very place of a cut, mixing overstates nothing, and only the error of the tangents remains.
So a cut goes through the best allocation wherever it can, since the bound must be tight there.
"""

import numpy as np

from ...runtime.datatypes import Floats
from ...runtime.jit import leaf
from ...runtime.loops import clip
from .groups import RANK_GROUP
from .mixing import ChoiceTable, Jump, Mix, mixed
from .ranges import GroupLimits, Ranges
from .state import Search
from .tangents import level_for
from .tree import Cut, CutKind, Region, no_cut
from .tuning import CUT_MARGIN, RANK_RANGE_SHARE


@leaf
def away_from_ends(value: float, start: float, stop: float) -> float:
    """Return the place nearest to `value` at which the range from `start` to `stop` may be cut."""
    margin = CUT_MARGIN * (stop - start)
    return clip(value, start + margin, stop - margin)


@leaf
def mixed_count(mix: Mix, over_count: int, within_count: int) -> int:
    """Return a count k such that "at most k" and "more than k" separate these two different counts.

    It is their mix, rounded down.
    """
    count = int(within_count + mix.over_share * (over_count - within_count))
    return min(max(count, min(over_count, within_count)), max(over_count, within_count) - 1)


@leaf
def cut_floor(ranges: Ranges, region: Region) -> Cut:
    """Return a cut through the range of the floor.

    It is at the lowest level of some node if one lies inside, since optima are often there. Failing
    that it is at the floor of the best allocation, and failing that in the middle.
    """
    low = region.floor_low
    high = region.floor_high
    middle = 0.5 * (low + high)
    floor = region.anchor if away_from_ends(region.anchor, low, high) == region.anchor else middle
    least_distance = np.inf
    for level in ranges.low:
        if low < level < high and abs(level - middle) < least_distance:
            floor = level
            least_distance = abs(level - middle)
    return Cut(CutKind.FLOOR, 0, floor)


@leaf
def _level_to_cut(start: float, stop: float, preferred: Floats, otherwise: float) -> float:
    """Return the first of the `preferred` levels that lies well inside a range, or `otherwise`."""
    for level in preferred:
        if away_from_ends(level, start, stop) == level:
            return level
    return away_from_ends(otherwise, start, stop)


@leaf
def _cut_rank(limits: GroupLimits, choices: ChoiceTable, mix: Mix, level: float) -> Cut:
    """Return a cut on whether some rank is above this level, if that separates the two choices.

    All cuts on the way from the root to a region are on one rank, which the first of them chooses.
    """
    over_count = within_count = 0
    for i in range(len(choices.x)):
        over_count += choices.levels[mix.over, i] > level
        within_count += choices.levels[mix.within, i] > level
    if within_count >= over_count or not limits.partial_low < level < limits.partial_high:
        return no_cut()
    rank = limits.most_up if limits.is_cut else mixed_count(mix, over_count, within_count)
    if not within_count <= rank < over_count:
        return no_cut()
    return Cut(CutKind.RANK, rank, level)


@leaf
def cut_jump(search: Search, jump: Jump) -> Cut:
    """Return a cut inside a jump: on a rank if the style and the mix allow it, else on the node."""
    choices = search.choices
    node = jump.node
    mix = jump.unswapped_mix
    start = min(choices.levels[mix.within, node], choices.levels[mix.over, node])
    stop = max(choices.levels[mix.within, node], choices.levels[mix.over, node])
    mixed_level = level_for(
        search.problem, search.tangents, node, mixed(choices.extra_hz, mix, node)
    )
    if search.settings.style.cuts_on_rank:
        limits = search.ranges.limits[RANK_GROUP]
        low = max(start, limits.partial_low)
        high = min(stop, limits.partial_high)
        if high - low <= RANK_RANGE_SHARE * (stop - start):
            low, high = start, stop
        first_try = _level_to_cut(low, high, search.free_levels, mixed_level)
        second_try = away_from_ends(mixed_level, low, high)
        for level in (first_try, second_try):
            cut = _cut_rank(limits, choices, mix, level)
            if cut.kind != CutKind.NONE:
                return cut
    level = _level_to_cut(start, stop, search.free_levels[node : node + 1], mixed_level)
    return Cut(CutKind.NODE, node, level)
