"""The prices that stand in for a region's constraints, and what a corner gains at those prices.

The prices are one array, with an element for each of these rows of the linear program:

    BAND_ROW          Σ band_share ≤ 1
    POWER_ROW         Σ power_share ≤ 1
    floor_row(i)      floor_reach ≤ reach of node i
    tagged_row(k)     the number of nodes with the tag k ≤ limit k
    untagged_row(k)   (N − limit k)·floor_reach ≤ Σ reach of the nodes without the tag k

`floor_reach` says how far the floor is through its range, from 0 to 1. The last row follows from
the others for a real allocation, but not for a mixture, so it tightens the bound.
"""

import numpy as np

from ...runtime.datatypes import Floats, Ints
from ...runtime.jit import inner, leaf
from .corners import Corner, Corners

BAND_ROW = 0
POWER_ROW = 1


@leaf
def floor_row(node: int) -> int:
    """Return the row that keeps the floor at or below this node's level."""
    return 2 + node


@leaf
def tagged_row(node_count: int, k: int) -> int:
    """Return the first of the two rows of the count k."""
    return 2 + node_count + 2 * k


@leaf
def untagged_row(node_count: int, k: int) -> int:
    """Return the second of the two rows of the count k."""
    return tagged_row(node_count, k) + 1


@leaf
def number_of_counts(prices: Floats, node_count: int) -> int:
    """Return how many counts these prices have rows for."""
    return (len(prices) - tagged_row(node_count, 0)) // 2


@leaf
def has_tag(tags: int, k: int) -> bool:
    """Return whether a polygon with these tags is counted by the count k."""
    return (tags >> k) & 1 == 1


@leaf
def tag_prices(prices: Floats, node_count: int, tags: int) -> tuple[float, float]:
    """Return what a corner with these tags pays to the counts, and what they pay for its reach."""
    fee = reward = 0.0
    for k in range(number_of_counts(prices, node_count)):
        if has_tag(tags, k):
            fee += prices[tagged_row(node_count, k)]
        else:
            reward += prices[untagged_row(node_count, k)]
    return fee, reward


@leaf
def budget_cost(prices: Floats, corner: Corner) -> float:
    """Return what the corner's bandwidth and power cost."""
    return prices[BAND_ROW] * corner.band_share + prices[POWER_ROW] * corner.power_share


@leaf
def gain_of(prices: Floats, node_count: int, corner: Corner) -> float:
    """Return the corner's profit and the reward for its reach, less all that it costs."""
    fee, reward = tag_prices(prices, node_count, corner.tags)
    reward += prices[floor_row(corner.node)]
    return corner.profit - budget_cost(prices, corner) + reward * corner.reach - fee


@leaf
def floor_gain(prices: Floats, node_count: int, count_limits: Floats, floor_profit: float) -> float:
    """Return what raising the floor through its whole range gains, less what the rows charge."""
    gain = floor_profit
    for i in range(node_count):
        gain -= prices[floor_row(i)]
    for k in range(len(count_limits)):
        gain -= (node_count - count_limits[k]) * prices[untagged_row(node_count, k)]
    return gain


@inner
def find_best_corners(corners: Corners, starts: Ints, prices: Floats, best: Ints) -> None:
    """Write into `best` the index of the corner at which each node gains most.

    This is the innermost loop of the search. It computes `gain_of`, but reuses what neighbouring
    corners share.
    """
    node_count = len(best)
    band_price = prices[BAND_ROW]
    power_price = prices[POWER_ROW]
    tags = -1
    fee = tag_reward = 0.0
    for i in range(node_count):
        floor_price = prices[floor_row(i)]
        best_gain = -np.inf
        best_index = starts[i]
        for index in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            corner: Corner = corners[index]
            if corner.tags != tags:
                tags = corner.tags
                fee, tag_reward = tag_prices(prices, node_count, tags)
            cost = band_price * corner.band_share + power_price * corner.power_share
            gain = corner.profit - cost + (tag_reward + floor_price) * corner.reach - fee
            if gain > best_gain:
                best_gain = gain
                best_index = np.int64(index)
        best[i] = best_index
