"""A short proof for nodes that only send data, if the objective is concave (p = 1 or α = 0).

Both budgets are replaced by one, in which a share of the power costs `power_price` times as much as
a share of the band, and the nodes' bounds are left out. That can only raise the optimum. A data
rate doubles when x and y do, so each node then has one cheapest ray y = r·x, and on that ray its
level has a fixed cost. What remains is a small linear problem.

A bisection finds the price at which the answer keeps both budgets. If that answer also keeps the
nodes' bounds, it meets its own upper bound, and no polygons are needed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.joint.problem import JointNode
from ...model.roots import MAX_ATTEMPTS
from ...runtime.datatypes import Floats
from ...runtime.jit import inner, leaf
from ...runtime.loops import assign, clip, total
from .planes import FLOOR_SLACK
from .state import Search, objective_of, offer

LOG_PRICE_RANGE = 40.0  # The price of power is sought between e^−this and e^this.
PRICE_BISECTIONS = 32
# The bisection ends early once its answer exceeds the band by no more than this share of the
# tolerance. That leaves ample room for what the repair of this excess loses.
EXCESS_SHARE = 1e-3
# The cost of a ray is flat at its minimum, so this error in the ray changes it by only its square.
RAY_ACCURACY = 1e-7
# Below this many nats per hertz, the first term of a series gives the ray accurately enough.
SERIES_BELOW = 1e-4
# The budget and the bound are both raised by this share, which covers those errors and rounding.
BOUND_MARGIN = 1e-12


class Rays(NamedTuple):
    """Arrays with a value for each node, which are filled again at every price."""

    least_levels: Floats  # These follow from the nodes' floors, and never change.
    nats: Floats  # ln(1 + SNR) on the cheapest ray, if there were no ceiling.
    most_nats: Floats  # The same at a lower price, where it is higher. Newton's steps start there.
    band_per_level: Floats  # This and the next are shares of the budgets.
    power_per_level: Floats
    costs: Floats  # The cost of one unit of level.
    levels: Floats


@leaf
def has_short_proof(search: Search) -> bool:
    """Return whether this module applies to the search's problem.

    It does not if all bandwidths or all powers are fixed, as in a step of `alternating`. The rays
    would then break a tie in that step with the joint optimum, which that solver must not know.
    """
    problem = search.problem
    applies = search.goal.p == 1.0 or search.goal.alpha == 0.0
    has_free_bandwidth = has_free_power = False
    for i in range(len(problem.nodes)):
        node = problem.nodes[i]
        applies &= node.radar_factor * node.echo == 0.0 and node.echo_floor == 0.0
        applies &= node.data_factor * node.snr > 0.0
        has_free_bandwidth |= node.low_x < node.high_x
        has_free_power |= node.low_y < node.high_y
    applies &= has_free_bandwidth and has_free_power
    return applies and not (problem.on_blocks or problem.is_flat)


@leaf
def _cheapest_nats(snr_per_price: float, most_nats: float) -> float:
    """Return ln(1 + SNR) on the cheapest ray. It is the root u of u·e^u − e^u + 1 = snr_per_price.

    The left side is convex, and the first guess is above the root, so Newton's steps fall to it.
    """
    nats = min(math.sqrt(2.0 * snr_per_price), 1.0 + math.log1p(snr_per_price))
    if nats <= SERIES_BELOW:
        return nats
    nats = min(nats, most_nats)
    for _ in range(MAX_ATTEMPTS):
        snr = math.expm1(nats)
        slope = nats * (1.0 + snr)
        step = (slope - snr - snr_per_price) / slope
        nats -= step
        if step < RAY_ACCURACY * nats:
            break
    return nats


@leaf
def _set_ray(search: Search, node: JointNode, i: int, power_price: float, rays: Rays) -> None:
    """Set what a unit of level takes and costs on the cheapest ray of node i."""
    snr = node.snr * search.problem.power / search.problem.band  # At equal shares of both.
    rays.nats[i] = _cheapest_nats(snr / power_price, rays.most_nats[i])
    nats = min(rays.nats[i], node.ceiling)
    rays.band_per_level[i] = 1.0 / (node.data_factor * search.problem.band * nats)
    rays.power_per_level[i] = rays.band_per_level[i] * math.expm1(nats) / snr
    rays.costs[i] = rays.band_per_level[i] + power_price * rays.power_per_level[i]


@leaf
def _spend(search: Search, budget: float, rays: Rays) -> None:
    """Set the best levels that this budget can buy.

    All nodes start at their least levels. The floor is raised for as long as that pays better than
    raising the node that adds most efficiency for its cost, which then gets all that is left.
    """
    alpha = search.goal.alpha
    levels, costs = rays.levels, rays.costs
    assign(levels, rays.least_levels)
    left = budget
    best = 0
    floor = np.inf
    for i in range(len(levels)):
        left -= costs[i] * levels[i]
        floor = min(floor, levels[i])
        if search.worth[i] / costs[i] > search.worth[best] / costs[best]:
            best = i
    gain_per_cost = alpha * search.worth[best] / costs[best]

    while left > 0.0:
        gain = 1.0 - alpha  # This and the next are for raising the floor by one unit.
        cost = 0.0
        next_floor = np.inf
        for i in range(len(levels)):
            if levels[i] <= floor:
                gain += alpha * search.worth[i]
                cost += costs[i]
            else:
                next_floor = min(next_floor, levels[i])
        if gain <= gain_per_cost * cost:
            levels[best] += left / costs[best]
            break
        rise = min(next_floor - floor, left / cost)
        left = left - rise * cost if rise < left / cost else 0.0
        floor = next_floor if left > 0.0 else floor + rise
        for i in range(len(levels)):
            levels[i] = max(levels[i], floor)


@leaf
def _mixing_share(too_little: float, too_much: float, power: float) -> float:
    """Return how far to go from one total power to the other, so as to take just `power`."""
    if too_much > too_little:
        return clip((power - too_little) / (too_much - too_little), 0.0, 1.0)
    return 0.0


@leaf
def _mix_fits(search: Search, x: Floats, y: Floats) -> bool:
    """Return whether the mix of both allocations that takes the whole power also fits the band."""
    problem = search.problem
    too_little, too_much = total(y[0]), total(y[1])
    if too_little == 0.0 or too_much == 0.0:  # One of the two has not been found yet.
        return False
    share = _mixing_share(too_little, too_much, problem.power)
    bandwidth = (1.0 - share) * total(x[0]) + share * total(x[1])
    return bandwidth <= problem.band * (1.0 + EXCESS_SHARE * search.goal.tolerance)


@inner
def bound_by_rays(search: Search) -> float:
    """Offer the allocation that the short proof finds, and return its upper bound."""
    problem = search.problem
    nodes = problem.nodes
    n = len(nodes)
    rays = Rays(
        least_levels=np.empty(n),
        nats=np.empty(n),
        most_nats=np.full(n, np.inf),
        band_per_level=np.empty(n),
        power_per_level=np.empty(n),
        costs=np.empty(n),
        levels=np.empty(n),
    )
    for i in range(n):
        least_level = max(nodes[i].data_factor * nodes[i].data_floor, nodes[i].level_floor)
        rays.least_levels[i] = least_level * (1.0 - FLOOR_SLACK)

    # The latest allocation that took too little power is [0], and that which took too much is [1].
    x = np.zeros((2, n))
    y = np.zeros((2, n))
    log_prices = np.array([LOG_PRICE_RANGE, -LOG_PRICE_RANGE])
    bound = np.inf
    for _ in range(PRICE_BISECTIONS):
        log_price = 0.5 * (log_prices[0] + log_prices[1])
        power_price = math.exp(log_price)
        for i in range(n):
            _set_ray(search, nodes[i], i, power_price, rays)
        _spend(search, (1.0 + power_price) * (1.0 + BOUND_MARGIN), rays)
        at_this_price = objective_of(search, rays.levels) * (1.0 + BOUND_MARGIN)
        bound = at_this_price if at_this_price < bound else bound
        power_share = 0.0
        for i in range(n):
            power_share += rays.levels[i] * rays.power_per_level[i]
        side = 1 if power_share > 1.0 else 0
        log_prices[side] = log_price
        for i in range(n):
            x[side, i] = rays.levels[i] * rays.band_per_level[i] * problem.band
            y[side, i] = rays.levels[i] * rays.power_per_level[i] * problem.power
        if side == 1:  # All further prices are higher than this one.
            assign(rays.most_nats, rays.nats)
        if _mix_fits(search, x, y):
            break

    share = _mixing_share(total(y[0]), total(y[1]), problem.power)
    for i in range(n):
        x[0, i] += share * (x[1, i] - x[0, i])
        y[0, i] += share * (y[1, i] - y[0, i])
    offer(search, x[0], y[0])
    return bound
