"""Computes an upper bound for a region, from the prices that a linear program suggests.

For any prices that are not negative, no allocation of the region has an objective above

    base + (1 − α)·floor_low + the price of each row times its limit
    + the floor's gain, if that is positive + the greatest gain of each node at any of its corners.
"""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import ULP
from ...runtime.datatypes import Floats, Ints
from ...runtime.jit import inner, leaf
from ...runtime.loops import total
from . import tuning
from .corners import Corner, Corners, RootTangent, set_profits
from .prices import BAND_ROW, POWER_ROW, find_best_corners, floor_gain, gain_of, tagged_row
from .simplex import Mixture, solve_program
from .state import Region, Search


class Relaxation(NamedTuple):
    """A bound for a region, with all that went into it."""

    bound: float
    corners: Corners
    tangent: RootTangent
    prices: Floats
    best_gains: Floats  # [node]
    floor_gain: float  # What the bound gains as the floor rises through its whole range.
    mixture: Mixture
    floor: float  # The floor of the mixture.


@leaf
def has_corner_for_each_node(starts: Ints) -> bool:
    """Return whether every node has a corner. If not, the region holds no allocation."""
    has_all = True
    for i in range(len(starts) - 1):
        has_all &= starts[i] < starts[i + 1]
    return has_all


@leaf
def _charge_for_budgets(corners: Corners, price: float) -> None:
    """Take from each corner's profit what its bandwidth and its power cost at this price."""
    for index in range(len(corners)):
        corner: Corner = corners[index]
        corner.profit -= price * (corner.band_share + corner.power_share)


@leaf
def _rounding_margin(node_count: int, magnitude: float) -> float:
    """Return what covers the rounding errors of a bound whose terms add up to this magnitude."""
    return (16.0 + node_count) * ULP * magnitude


@inner
def relax(search: Search, region: Region, corners: Corners, starts: Ints) -> Relaxation:
    """Return a bound for a region with these corners. Every node must have at least one."""
    node_count = len(search.worth)
    fairness_weight = 1.0 - search.goal.alpha
    width = region.floor_high - region.floor_low
    progress = search.progress[0]
    progress.work += tuning.WORK_PER_RELAXATION + tuning.WORK_PER_CORNER * len(corners)
    tangent = set_profits(search, region, corners)

    token_price = tuning.TOKEN_PRICE * search.goal.tolerance * progress.scale
    _charge_for_budgets(corners, token_price)
    prices, mixture = solve_program(search, region, corners, starts, fairness_weight * width)
    _charge_for_budgets(corners, -token_price)
    prices[BAND_ROW] += token_price
    prices[POWER_ROW] += token_price

    best = np.empty(node_count, np.int64)
    find_best_corners(corners, starts, prices, best)
    best_gains = np.empty(node_count)
    profits = 0.0
    for i in range(node_count):
        best_gains[i] = gain_of(prices, node_count, corners[best[i]])
        profits += corners[best[i]].profit
    limits_worth = prices[BAND_ROW] + prices[POWER_ROW]
    for count in range(len(region.count_limits)):
        limits_worth += prices[tagged_row(node_count, count)] * region.count_limits[count]
    rise = floor_gain(prices, node_count, region.count_limits, fairness_weight * width)

    constant = tangent.base + fairness_weight * region.floor_low
    bound = constant + limits_worth + max(rise, 0.0) + total(best_gains)
    magnitude = constant + fairness_weight * width + profits + node_count * total(prices)
    bound += _rounding_margin(node_count, magnitude)
    floor = region.floor_low + mixture.floor_reach * width
    return Relaxation(bound, corners, tangent, prices, best_gains, rise, mixture, floor)
