"""Finds the α-fair allocation of order a, by water-filling.

At that allocation, u^a/(priority·u′) is the same for every node that is not at one of its bounds.
This quantity rises with the node's bandwidth, and is called its *depth* here. The search looks for
the common depth at which the nodes together take exactly the budget.
"""

import math

import numpy as np

from ..model.budget import blend, leftover, make_feasible
from ..model.curve import Curve, derivatives, is_flat, utility_curve
from ..model.nodes import Node, Nodes
from ..model.tolerances import TINY, ULP
from ..runtime.datatypes import Floats
from ..runtime.jit import inner, leaf
from ..runtime.loops import assign, clip, power

MAX_DEPTHS = 600
MAX_BANDWIDTHS = 200  # For one node at one depth.
DEMAND_ACCURACY = 1e-9  # The relative size of the last Newton step, which squares the error.
BUDGET_ACCURACY = 1e-13
NO_DEMAND = 1e-100  # A node that wants less bandwidth than this gets its minimum.
WIDEST_BISECTION = 1e-8  # A bracket that begins at 0 is treated as beginning at this share of it.


@leaf
def _depth_at(curve: Curve, priority: float, order: float, x: float) -> tuple[float, float]:
    """Return a node's depth at the bandwidth x, and the derivative of that depth.

    Above order 1 the a-th root of the depth is used in its place, so that no order overflows.
    """
    value, slope, bend = derivatives(curve, x)
    value_exponent = min(order, 1.0)
    slope_exponent = 1.0 if order <= 1.0 else 1.0 / order
    depth = power(value, value_exponent) / power(priority * slope, slope_exponent)
    rise = value_exponent * slope * slope + slope_exponent * bend * value
    return depth, depth * rise / (value * slope)


@leaf
def _demand(
    node: Node, order: float, depth: float, below: float, above: float, x: float
) -> tuple[float, float]:
    """Return the bandwidth from `below` to `above` at which the node has this depth.

    The derivative of that bandwidth by the depth is returned too. `x` is a guess.
    """
    curve = utility_curve(node, 1.0)
    for attempt in range(MAX_BANDWIDTHS):
        if below >= above:
            break
        if attempt % 4 == 3:  # Newton's method alone can cycle on this S-shaped function.
            x = math.sqrt(max(below, WIDEST_BISECTION * above)) * math.sqrt(above)
        if not x > 0.0:
            x = math.sqrt(WIDEST_BISECTION) * above
        depth_here, growth = _depth_at(curve, node.priority, order, x)
        step = (depth - depth_here) / max(growth, TINY)
        if abs(step) <= DEMAND_ACCURACY * x:
            return clip(x + step, below, above), 1.0 / max(growth, TINY)
        if step > 0.0:
            below = x
        else:
            above = x
        x = clip(x + step, below, above)
        if above < NO_DEMAND:
            break
    return below, 0.0


@leaf
def _start_from_equal_shares(
    nodes: Nodes, budget: float, order: float, low: Floats, high: Floats, x: Floats
) -> float:
    """Fill the bounds and a first x. Return the depth of the first node that is free to move."""
    depth = 0.0
    for i in range(len(x)):
        curve = utility_curve(nodes[i], 1.0)
        low[i] = nodes[i].low_hz
        high[i] = low[i] if is_flat(curve) else min(nodes[i].high_hz, max(budget, low[i]))
        x[i] = clip(budget / len(x), low[i], high[i])
        if depth == 0.0 and high[i] > low[i]:
            depth = _depth_at(curve, nodes[i].priority, order, x[i])[0]
    return depth


@inner
def fill_fairly(nodes: Nodes, budget: float, order: float, x: Floats) -> None:
    """Write into x the allocation that is α-fair of this order."""
    arrays = np.empty((4, len(x)))
    low, high, within_budget, over_budget = arrays[0], arrays[1], arrays[2], arrays[3]
    depth = _start_from_equal_shares(nodes, budget, order, low, high, x)
    if leftover(budget, high) >= 0.0:
        assign(x, high)
        return
    if leftover(budget, low) <= 0.0:
        assign(x, low)
        return
    assign(within_budget, low)
    assign(over_budget, high)
    below = 0.0  # These two depths bracket the right one.
    above = math.inf
    for attempt in range(MAX_DEPTHS):
        growth = 0.0
        for i in range(len(x)):
            x[i], node_growth = _demand(nodes[i], order, depth, low[i], high[i], x[i])
            growth += node_growth
        left = leftover(budget, x)
        if abs(left) <= BUDGET_ACCURACY * budget:
            break
        if left > 0.0:
            below = depth
            assign(within_budget, x)
        else:
            above = depth
            assign(over_budget, x)
        if above - below <= 4.0 * ULP * below:  # Σx jumps here, as it does for linear utilities.
            blend(within_budget, over_budget, budget, x)
            break
        if growth > 0.0:
            depth += left / growth
        if not below < depth < above or attempt % 8 == 7:
            if above == math.inf:
                depth = 100.0 * below
            else:
                depth = math.sqrt(max(below, math.sqrt(WIDEST_BISECTION) * above)) * math.sqrt(
                    above
                )
    make_feasible(low, high, budget, x)
