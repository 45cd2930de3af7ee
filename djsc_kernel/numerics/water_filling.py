"""The α-fair allocation of order a, at which priority·u′/u^a is the same for all free nodes."""

import math

import numpy as np

from ..model.budget import blend, leftover, trim
from ..model.curve import Curve, derivatives, is_flat, utility_curve
from ..model.tolerances import TINY, ULP
from ..runtime.jit import Floats, Nodes, inner, leaf
from ..runtime.loops import assign, clip, power

DEMAND_ACCURACY = 1e-9  # The last Newton step squares it.
BUDGET_ACCURACY = 1e-13
NO_DEMAND = 1e-100
WIDEST_BISECTION = 1e-8  # A bracket that begins at 0 is searched down in steps of this.


@leaf
def _depth(curve: Curve, priority: float, order: float, x: float) -> tuple[float, float]:
    """u^a/(priority·u′), which rises with x, and its derivative.

    Past a = 1 its a-th root stands in for it, so that no order overflows.
    """
    value, slope, bend = derivatives(curve, x)
    of_value, of_slope = (order, 1.0) if order <= 1.0 else (1.0, 1.0 / order)
    depth = power(value, of_value) / power(priority * slope, of_slope)
    return depth, depth * (of_value * slope * slope + of_slope * bend * value) / (value * slope)


@leaf
def _demand(
    curve: Curve, priority: float, order: float, water: float, below: float, above: float, x: float
) -> tuple[float, float]:
    """The bandwidth from `below` to `above` whose depth is `water`, and its derivative."""
    for attempt in range(200):
        if below >= above:
            break
        if attempt % 4 == 3:  # Newton's method can cycle on this S-shaped curve.
            x = math.sqrt(max(below, WIDEST_BISECTION * above)) * math.sqrt(above)
        x = x if x > 0.0 else math.sqrt(WIDEST_BISECTION) * above
        depth, growth = _depth(curve, priority, order, x)
        step = (water - depth) / max(growth, TINY)
        if abs(step) <= DEMAND_ACCURACY * x:
            return clip(x + step, below, above), 1.0 / max(growth, TINY)
        below, above = (x, above) if step > 0.0 else (below, x)
        x = clip(x + step, below, above)
        if above < NO_DEMAND:  # Even the first hertz is not worth its price.
            break
    return below, 0.0


@inner
def fill_fairly(nodes: Nodes, budget: float, order: float, x: Floats) -> None:
    n = len(x)
    rows = np.empty((4, n))
    low, high, cheap, dear = rows[0], rows[1], rows[2], rows[3]
    water = 0.0
    for i in range(n):
        curve = utility_curve(nodes[i], 1.0)
        low[i] = cheap[i] = nodes[i].low_hz
        high[i] = dear[i] = low[i] if is_flat(curve) else min(nodes[i].high_hz, max(budget, low[i]))
        x[i] = clip(budget / n, low[i], high[i])
        if water == 0.0 and high[i] > low[i]:
            water = _depth(curve, nodes[i].priority, order, x[i])[0]
    if leftover(budget, high) >= 0.0 or leftover(budget, low) <= 0.0:
        assign(x, high if leftover(budget, high) >= 0.0 else low)
        return
    below, above = 0.0, math.inf
    for attempt in range(600):
        growth = 0.0
        for i in range(n):
            curve, priority = utility_curve(nodes[i], 1.0), nodes[i].priority
            x[i], response = _demand(curve, priority, order, water, low[i], high[i], x[i])
            growth += response
        left = leftover(budget, x)
        if abs(left) <= BUDGET_ACCURACY * budget:
            break
        below, above = (water, above) if left > 0.0 else (below, water)
        assign(cheap if left > 0.0 else dear, x)
        if above - below <= 4.0 * ULP * below:  # Σx jumps here, as it does for linear utilities.
            blend(cheap, dear, budget, x)
            break
        if growth > 0.0:
            water += left / growth
        if not below < water < above or attempt % 8 == 7:
            deepest = math.sqrt(max(below, math.sqrt(WIDEST_BISECTION) * above)) * math.sqrt(above)
            water = 100.0 * below if above == math.inf else deepest
    trim(low, high, budget, x)
