"""The short proof, for an instance in which every node's profit is concave in its bandwidth.

A local optimum is then the global one, and the tangent plane there is an upper bound. Here u is a
node's level as a function of its bandwidth, its *slope* is u′, and its *bend* is −u″ > 0.
"""

import numpy as np

from ...model.budget import leftover
from ...model.curve import curve_at, derivatives
from ...model.tolerances import ULP, rounded_up
from ...numerics.problem import Problem, efficiency_of
from ...runtime.datatypes import Floats
from ...runtime.jit import inner, leaf
from ...runtime.loops import power, smallest, total
from . import tuning

CONCAVITY_SAFETY = 1.0 + 1e-9  # The proof needs this factor. It covers rounding in the derivatives.
AMONG_LOWEST = 1.0 + 1e-7  # A climb leaves the levels of the nodes on the floor within this factor.
NEAR_ZERO = 1e-200  # The slope at 0 is infinite. A tangent here is just as valid.


@leaf
def _node_is_concave(problem: Problem, i: int, p: float) -> bool:
    """Return whether u^p is proven to be concave over the whole range of node i.

    Since u rises while u′ and −u″ fall, the inequality u(a)·(−u″(b)) ≥ (p − 1)·u′(a)² proves that
    on the whole interval from a to b. The range is covered by one such interval after another.
    """
    curve = curve_at(problem.curves, i)
    x = problem.low[i]
    if x <= 0.0:
        return False
    value, slope, bend = derivatives(curve, x)
    for _ in range(tuning.MAX_CONCAVE_INTERVALS):
        margin = value * bend / ((p - 1.0) * slope * slope)
        if margin < tuning.LEAST_CONCAVE_MARGIN:
            return False
        x = min(x * margin**tuning.CONCAVE_STEP_EXPONENT, problem.high[i])
        end_value, end_slope, end_bend = derivatives(curve, x)
        if value * end_bend < CONCAVITY_SAFETY * (p - 1.0) * slope * slope:
            return False
        if x >= problem.high[i]:
            return True
        value, slope, bend = end_value, end_slope, end_bend
    return False


@leaf
def is_concave(problem: Problem, p: float) -> bool:
    """Return whether every profit is proven to be concave. At p = 1 that is always so."""
    for i in range(len(problem.low)):
        if p > 1.0 and problem.high[i] > problem.low[i] and not _node_is_concave(problem, i, p):
            return False
    return True


@leaf
def _weigh_lowest_nodes(
    problem: Problem,
    x: Floats,
    level: Floats,
    slope: Floats,
    shortfall: Floats,
    total_weight: float,
    weights: Floats,
) -> None:
    """Share `total_weight` among the nodes on the floor, so that the tangent plane is nearly flat.

    A node's `shortfall` is max(price − gain, 0), and its weight × slope makes up for that. Nodes
    that are strictly between their minimum and their cap get their weights first, because at an
    optimum the plane must be flat in their direction.
    """
    lowest_level = smallest(level)
    weight_left = total_weight
    for is_second_pass in (False, True):
        for i in range(len(x)):
            is_at_cap = x[i] >= problem.high[i]
            is_at_limit = is_at_cap or x[i] <= problem.low[i]
            if level[i] <= lowest_level * AMONG_LOWEST and is_at_limit == is_second_pass:
                weights[i] = weight_left if is_at_cap else min(shortfall[i] / slope[i], weight_left)
                weight_left -= weights[i]


@inner
def tangent_plane_bound(problem: Problem, alpha: float, p: float, x: Floats, price: float) -> float:
    """Return an upper bound for a concave problem, from its tangent plane at the allocation x.

    The bound holds for any x and any price. It is tight at the optimum and the price there. The
    lowest level is not smooth, so it is replaced by a weighted mean of levels, which is never less.
    """
    n = len(x)
    arrays = np.zeros((5, n))
    level, slope, gain, shortfall, weights = arrays[0], arrays[1], arrays[2], arrays[3], arrays[4]
    for i in range(n):
        level[i], slope[i], _ = derivatives(curve_at(problem.curves, i), max(x[i], NEAR_ZERO))
    efficiency = efficiency_of(problem.worth, level, p)
    if not efficiency > 0.0:
        return np.inf
    for i in range(n):  # The gain is the derivative of α·efficiency by the node's bandwidth.
        worth = problem.worth[i]
        gain[i] = alpha * worth * power(worth * level[i] / efficiency, p - 1.0) * slope[i]
        shortfall[i] = max(price - gain[i], 0.0)
    _weigh_lowest_nodes(problem, x, level, slope, shortfall, 1.0 - alpha, weights)
    normaliser = 0.0  # The weights times this add up to 1 − α.
    if alpha < 1.0:
        if not total(weights) > 0.0:
            return np.inf
        normaliser = (1.0 - alpha) / total(weights)

    # Add the most that the plane, less the price of bandwidth, can rise between minima and caps.
    bound = alpha * efficiency + price * leftover(problem.budget, x)
    cancelling_size = 0.0  # The rounding error of the net slopes is in proportion to this.
    for i in range(n):
        net_slope = gain[i] + normaliser * weights[i] * slope[i] - price
        bound += normaliser * weights[i] * level[i]
        bound += max(net_slope * (problem.high[i] - x[i]), net_slope * (problem.low[i] - x[i]))
        cancelling_size += (abs(net_slope + price) + price) * (problem.high[i] - problem.low[i])
    bound += 8.0 * (p + 1.0) * ULP * cancelling_size
    return rounded_up(bound, n) if bound >= 0.0 else np.inf
