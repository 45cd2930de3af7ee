"""Finds out why the mixture of a relaxation promises more than any allocation can give.

There are three causes, and each has its own remedy:

- The planes lie above the levels. Halving polygons lowers them.
- A node mixes corners that are far apart, and gains by that. Splitting the region forbids it.
- The tangent to the p-th root lies above the root. A narrower range of the floor tightens it.
"""

from typing import NamedTuple

import numpy as np

from ...model.joint.level import level_at, level_shortfall, rate_shortfall
from ...runtime.datatypes import Floats, RecordArray, record_dtype
from ...runtime.jit import inner, leaf
from ...runtime.loops import power
from . import tuning
from .corners import Corner, efficiency_to_match, profit_at
from .prices import budget_cost, floor_row, tag_prices
from .relaxation import Relaxation
from .state import Region, Search, closing_bound


class NodeMix:
    """What the mixture gives one node."""

    # These are means over the node's corners, by their weights.
    x: float
    y: float
    plane_level: float
    true_profit: float  # This and the next use the node's own level at each corner.
    true_level_in_range: float  # A level above the floor's range counts as its high end.

    # These are the extremes among the node's corners.
    least_x: float
    most_x: float
    least_plane_level: float
    most_plane_level: float

    mixing_gain: float  # How much more the mixture is worth than the mean (x, y) is.


NODE_MIX = record_dtype(NodeMix)


class Diagnosis(NamedTuple):
    """How much each of the three causes adds to a bound."""

    nodes: RecordArray[NodeMix]
    plane_error: float
    mixing_gain: float  # The sum over the nodes.
    tangent_error: float


@leaf
def corner_error(
    search: Search, region: Region, relaxation: Relaxation, corner: Corner, level_price: float
) -> float:
    """Return what a corner promises beyond the truth, because its polygon is too large.

    An error in the level counts at the relaxation's prices, and also at `level_price`.
    """
    node = search.problem.nodes[corner.node]
    prices = relaxation.prices
    x = corner.band_share * search.problem.band
    y = corner.power_share * search.problem.power
    level = level_at(node, x, y)
    error = corner.profit - profit_at(relaxation.tangent, search.worth[corner.node], level)

    width = region.floor_high - region.floor_low
    if width > 0.0:
        _, tag_reward = tag_prices(prices, len(search.worth), corner.tags)
        floor_price = (prices[floor_row(corner.node)] + tag_reward) / width
        overstated = max(min(corner.level, region.floor_high) - level, 0.0)
        error += (floor_price + level_price) * overstated

    # A corner that misses a floor of its node would need more of the budgets than it pays for.
    shortfall = max(rate_shortfall(node, x, y), level_shortfall(node, level))
    return error + shortfall * (budget_cost(prices, corner) + level_price * level)


@inner
def _node_mixes(search: Search, region: Region, relaxation: Relaxation) -> RecordArray[NodeMix]:
    """Return the means and the extremes of each node's corners."""
    mixes: RecordArray[NodeMix] = np.zeros(len(search.worth), NODE_MIX)
    for i in range(len(mixes)):
        mixes[i].least_x = mixes[i].least_plane_level = np.inf
    mixture = relaxation.mixture
    for j in range(len(mixture.corners)):
        corner: Corner = relaxation.corners[mixture.corners[j]]
        weight = mixture.weights[j]
        x = corner.band_share * search.problem.band
        y = corner.power_share * search.problem.power
        level = level_at(search.problem.nodes[corner.node], x, y)
        mix = mixes[corner.node]
        mix.x += weight * x
        mix.y += weight * y
        mix.plane_level += weight * corner.level
        mix.true_profit += weight * profit_at(relaxation.tangent, search.worth[corner.node], level)
        mix.true_level_in_range += weight * min(level, region.floor_high)
        mix.least_x = min(mix.least_x, x)
        mix.most_x = max(mix.most_x, x)
        mix.least_plane_level = min(mix.least_plane_level, corner.level)
        mix.most_plane_level = max(mix.most_plane_level, corner.level)
    return mixes


@leaf
def mixes_blocks(search: Search, mix: NodeMix) -> bool:
    """Return whether a node mixes different numbers of resource blocks."""
    return search.problem.on_blocks and mix.most_x - mix.least_x > 0.5


@leaf
def _overstatement(relaxation: Relaxation, alpha: float, efficiency: float) -> float:
    """Return by how much the tangent lies above α times this efficiency."""
    tangent = relaxation.tangent
    return tangent.base + profit_at(tangent, 1.0, efficiency) - alpha * efficiency


@leaf
def _tangent_error(search: Search, region: Region, relaxation: Relaxation) -> float:
    """Return the part of the tangent's error that a narrower range of the floor would remove."""
    alpha = search.goal.alpha
    tangent = relaxation.tangent
    if alpha == 0.0 or alpha == 1.0:
        return 0.0
    mixture = relaxation.mixture
    profits = 0.0
    for j in range(len(mixture.corners)):
        profits += mixture.weights[j] * relaxation.corners[mixture.corners[j]].profit
    of_mixture = tangent.efficiency * power(max(profits, 0.0) / tangent.weight, 1.0 / tangent.p)
    for_this_floor = efficiency_to_match(search, relaxation.floor)
    return min(
        _overstatement(relaxation, alpha, of_mixture),
        _overstatement(relaxation, alpha, for_this_floor),
    )


@inner
def diagnose(search: Search, region: Region, relaxation: Relaxation) -> Diagnosis:
    """Return how much of the relaxation's promise each cause explains."""
    fairness_weight = 1.0 - search.goal.alpha
    mixture = relaxation.mixture
    plane_error = 0.0
    for j in range(len(mixture.corners)):
        corner: Corner = relaxation.corners[mixture.corners[j]]
        plane_error += mixture.weights[j] * corner_error(search, region, relaxation, corner, 0.0)

    mixes = _node_mixes(search, region, relaxation)
    gap = relaxation.bound - closing_bound(search)
    mixing_gain = 0.0
    for i in range(len(mixes)):
        mix = mixes[i]
        node = search.problem.nodes[i]
        level = level_at(node, mix.x, mix.y)
        profit_gain = mix.true_profit - profit_at(relaxation.tangent, search.worth[i], level)
        floor_gain = min(relaxation.floor, mix.true_level_in_range) - level
        mix.mixing_gain = max(profit_gain, 0.0) + fairness_weight * max(floor_gain, 0.0)
        if mixes_blocks(search, mix):
            mix.mixing_gain += tuning.FRACTION_BLAME * gap
        mixing_gain += mix.mixing_gain

        # One node's plane can spoil the allocation, even if its level has no price.
        below_floor = max(relaxation.floor - max(level, mix.true_level_in_range), 0.0)
        shortfall = max(rate_shortfall(node, mix.x, mix.y), level_shortfall(node, level))
        plane_error = max(plane_error, fairness_weight * below_floor + shortfall * level)
    return Diagnosis(mixes, plane_error, mixing_gain, _tangent_error(search, region, relaxation))


@inner
def mean_allocation(mixes: RecordArray[NodeMix]) -> tuple[Floats, Floats]:
    """Return the mean bandwidth and the mean power of each node."""
    x = np.empty(len(mixes))
    y = np.empty(len(mixes))
    for i in range(len(mixes)):
        x[i] = mixes[i].x
        y[i] = mixes[i].y
    return x, y
