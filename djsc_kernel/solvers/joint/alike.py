"""Two ways to split a region whose nodes are alike.

Splitting by one node's level is of little use there, because another node simply takes its part.

- Among *identical* nodes, some optimum has the bandwidths in falling order. A cut of one node's
  bandwidth then applies to all identical nodes before it, or to all after it.
- A *count* asks how many nodes lie above a level. Either at most k do, or at most N − k − 1 lie
  below it. The polygons that are counted get a *tag*, and the linear program limits their number.
"""

from typing import NamedTuple

import numpy as np

from ...model.joint.problem import JointNode
from ...runtime.datatypes import Floats, Ints
from ...runtime.jit import inner, leaf
from ...runtime.loops import assign
from . import tuning
from .corners import Corner
from .cutting import Threshold, one_side, well_inside
from .polygons import Polygon, above_level, copy_of_first, cut_into, new_polygons, opposite
from .relaxation import Relaxation
from .state import Region, Search
from .tightening import OpenRegion

# A number of nodes that is this near to a whole number counts as that number.
NEARLY_WHOLE = 1e-6
# Two levels are told apart only if they differ by this share of the objective.
LEAST_LEVEL_STEP = 1e-9


@leaf
def _are_identical(one: JointNode, other: JointNode) -> bool:
    """Return whether two nodes could trade their allocations without any effect."""
    return (
        (one.data_factor, one.snr, one.ceiling) == (other.data_factor, other.snr, other.ceiling)
        and (one.radar_factor, one.echo) == (other.radar_factor, other.echo)
        and (one.priority, one.level_floor) == (other.priority, other.level_floor)
        and (one.data_floor, one.echo_floor) == (other.data_floor, other.echo_floor)
        and (one.loose_low_x, one.high_x) == (other.loose_low_x, other.high_x)
        and (one.low_y, one.high_y) == (other.low_y, other.high_y)
    )


@inner
def can_order(search: Search, opened: OpenRegion, node: int) -> bool:
    """Return whether the node has an identical one, and mixes bandwidths that are far apart."""
    nodes = search.problem.nodes
    identical = 0
    for i in range(len(nodes)):
        identical += _are_identical(nodes[i], nodes[node])
    mix = opened.diagnosis.nodes[node]
    x_spread = (mix.most_x - mix.least_x) * mix.most_plane_level
    level_spread = (mix.most_plane_level - mix.least_plane_level) * mix.most_x
    return identical > 1 and x_spread > tuning.SPREAD_SHARE * level_spread


@inner
def split_in_order(search: Search, opened: OpenRegion, node: int) -> tuple[Region, Region]:
    """Split by the bandwidth of a node, and of the identical nodes whose order then follows."""
    nodes = search.problem.nodes
    mix = opened.diagnosis.nodes[node]
    threshold = Threshold(False, well_inside(mix.x, mix.least_x, mix.most_x))
    up_to_node = np.zeros(len(nodes), np.bool_)
    from_node_on = np.zeros(len(nodes), np.bool_)
    for i in range(len(nodes)):
        if _are_identical(nodes[i], nodes[node]):
            up_to_node[i] = i <= node
            from_node_on[i] = i >= node
    upper = one_side(opened.region, up_to_node, threshold, True)
    lower = one_side(opened.region, from_node_on, threshold, False)
    return upper, lower


class Count(NamedTuple):
    """The question whether at most `most_above` nodes lie above a level."""

    is_useful: bool  # Whether both answers rule out the present mixture.
    level: float
    most_above: float


@leaf
def _level_of(relaxation: Relaxation, position: int) -> float:
    """Return the level of the corner at this position in the mixture."""
    return relaxation.corners[relaxation.mixture.corners[position]].level


@inner
def _by_falling_level(relaxation: Relaxation) -> Ints:
    """Return the positions in the mixture, sorted by the levels of their corners."""
    order = np.empty(len(relaxation.mixture.corners), np.int64)
    for position in range(len(order)):  # Numba takes seconds to compile NumPy's own sorting.
        level = _level_of(relaxation, position)
        place = position
        while place > 0 and _level_of(relaxation, order[place - 1]) < level:
            order[place] = order[place - 1]
            place -= 1
        order[place] = position
    return order


@inner
def choose_count(search: Search, opened: OpenRegion, node: int) -> Count:
    """Return the count that best rules out the mixture, at a level that the node mixes across.

    The level lies in a step between two of the mixture's levels. A step scores by its height, times
    the amount by which the mixture breaks the rows of the answer that it breaks less.
    """
    relaxation = opened.relaxation
    mixture = relaxation.mixture
    mix = opened.diagnosis.nodes[node]
    node_count = len(search.worth)
    order = _by_falling_level(relaxation)
    reach_below = 0.0
    for position in range(len(order)):
        reach_below += (
            mixture.weights[position] * relaxation.corners[mixture.corners[position]].reach
        )

    best = Count(False, 0.0, 0.0)
    best_score = LEAST_LEVEL_STEP * search.progress[0].scale
    nodes_above = 0.0
    for place in range(len(order) - 1):
        corner: Corner = relaxation.corners[mixture.corners[order[place]]]
        nodes_above += mixture.weights[order[place]]
        reach_below -= mixture.weights[order[place]] * corner.reach
        next_level = _level_of(relaxation, order[place + 1])
        if corner.level > mix.most_plane_level or next_level < mix.least_plane_level:
            continue
        whole = np.floor(nodes_above + NEARLY_WHOLE)
        lacking_reach = (node_count - whole) * mixture.floor_reach - reach_below
        breach = min(max(nodes_above - whole, lacking_reach), whole + 1.0 - nodes_above)
        score = breach * (corner.level - next_level)
        if breach > NEARLY_WHOLE and score > best_score:
            best_score = score
            best = Count(True, 0.5 * (corner.level + next_level), whole)
    return best


@inner
def _extended(values: Floats, more: int, value: float) -> Floats:
    """Return these values, followed by `more` times `value`."""
    longer = np.full(len(values) + more, value)
    assign(longer, values)
    return longer


@inner
def _with_count(region: Region, level: float, tags_upper: bool, limit: float) -> Region:
    """Return the part of the region in which at most `limit` nodes are on one side of a level."""
    tag = 1 << len(region.count_limits)
    divided = new_polygons(2 * len(region.polygons))
    count = 0
    for k in range(len(region.polygons)):
        polygon: Polygon = region.polygons[k]
        upper = above_level(polygon, level)
        for is_upper in (True, False):
            if cut_into(polygon, upper if is_upper else opposite(upper), divided[count]):
                divided[count].tags |= tag if is_upper == tags_upper else 0
                count += 1
    return Region(
        polygons=copy_of_first(divided, count),
        floor_low=region.floor_low,
        floor_high=region.floor_high,
        count_limits=_extended(region.count_limits, 1, limit),
        prices=_extended(region.prices, 2, 0.0),
        bound=region.bound,
    )


@inner
def split_by_count(search: Search, region: Region, count: Count) -> tuple[Region, Region]:
    """Return the regions for the two answers to a count."""
    most_below = len(search.worth) - count.most_above - 1.0
    few_above = _with_count(region, count.level, True, count.most_above)
    few_below = _with_count(region, count.level, False, most_below)
    return few_above, few_below
