"""Chooses how to split an open region in two, so that neither half allows its mixture."""

import numpy as np

from ...runtime.jit import inner, leaf
from . import tuning
from .alike import can_order, choose_count, split_by_count, split_in_order
from .cutting import Threshold, one_side, well_inside, with_floor_range
from .mixture import NodeMix, mixes_blocks
from .state import Region, Search
from .tightening import OpenRegion

# A level counts as below the floor if it is so by this share of the floor's range.
BELOW_FLOOR = 1e-7


@leaf
def _mixes_around_floor(search: Search, opened: OpenRegion, mix: NodeMix) -> bool:
    """Return whether a narrower range of the floor would stop a node from mixing as it does."""
    region = opened.region
    progress = search.progress[0]
    width = region.floor_high - region.floor_low
    if width <= tuning.NARROWEST_FLOOR_RANGE * progress.scale:
        return False
    range_explains_gap = (1.0 - search.goal.alpha) * width >= region.bound - progress.closing_bound
    if mixes_blocks(search, mix) and not range_explains_gap:
        return False
    goes_below = mix.least_plane_level < opened.relaxation.floor - BELOW_FLOOR * width
    return goes_below and mix.most_plane_level < region.floor_high + width


@leaf
def _node_to_split(search: Search, opened: OpenRegion) -> int:
    """Return the node that gains most by mixing, or −1 if splitting the floor promises more."""
    mixes = opened.diagnosis.nodes
    floor_promise = opened.diagnosis.tangent_error
    node = 0
    node_promise = 0.0
    for i in range(len(mixes)):
        if _mixes_around_floor(search, opened, mixes[i]):
            floor_promise += mixes[i].mixing_gain
        elif mixes[i].mixing_gain > node_promise:
            node = i
            node_promise = mixes[i].mixing_gain
    has_range = opened.region.floor_high > opened.region.floor_low
    return -1 if has_range and floor_promise >= node_promise else node


@leaf
def _threshold_for(search: Search, mix: NodeMix) -> Threshold:
    """Return a threshold that lies between the corners that a node mixes."""
    x = well_inside(mix.x, mix.least_x, mix.most_x)
    if mixes_blocks(search, mix):
        return Threshold(False, np.floor(x) + 0.5)
    x_spread = (mix.most_x - mix.least_x) * mix.most_plane_level
    level_spread = (mix.most_plane_level - mix.least_plane_level) * mix.most_x
    if level_spread < tuning.SPREAD_SHARE * x_spread:
        return Threshold(False, x)
    level = well_inside(mix.plane_level, mix.least_plane_level, mix.most_plane_level)
    return Threshold(True, level)


@inner
def split(search: Search, opened: OpenRegion, treats_alike: bool) -> tuple[Region, Region]:
    """Return two regions that together hold the best allocation of an open one.

    With `treats_alike`, the ways of `alike.py` are tried before a single node is cut.
    """
    region = opened.region
    node = _node_to_split(search, opened)
    if node < 0:
        middle = well_inside(opened.relaxation.floor, region.floor_low, region.floor_high)
        lower = with_floor_range(region, region.floor_low, middle)
        return with_floor_range(region, middle, region.floor_high), lower

    if treats_alike and can_order(search, opened, node):
        return split_in_order(search, opened, node)
    if treats_alike and len(region.count_limits) < tuning.MAX_COUNTS:
        count = choose_count(search, opened, node)
        if count.is_useful:
            return split_by_count(search, region, count)

    is_cut = np.zeros(len(search.worth), np.bool_)
    is_cut[node] = True
    threshold = _threshold_for(search, opened.diagnosis.nodes[node])
    return one_side(region, is_cut, threshold, True), one_side(region, is_cut, threshold, False)
