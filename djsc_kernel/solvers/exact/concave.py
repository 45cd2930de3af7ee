"""The short proof: where every u^p is concave, a tangent plane bounds the objective."""

import numpy as np

from ...model.budget import leftover
from ...model.curve import curve_at, derivatives
from ...model.tolerances import ULP, rounded_up
from ...numerics.problem import Problem, efficiency
from ...runtime.jit import Floats, inner, leaf
from ...runtime.loops import power, smallest, total

MAX_CELLS = 64
LEAST_ROOM = 1.1  # With less, the cells would be too short to be worth it.
SAFELY = 1.0 + 1e-9  # Covers rounding in the derivatives.
AMONG_WORST = 1.0 + 1e-7  # A climb leaves the nodes on the floor this close together.
NEAR_ZERO = 1e-200  # The slope at 0 is infinite. A tangent anywhere else is valid too.


@leaf
def _node_is_concave(problem: Problem, i: int, p: float) -> bool:
    """Prove u·(−u″) ≥ (p − 1)·u′² cell by cell: u rises while u′ and −u″ fall."""
    curve, x = curve_at(problem.curves, i), problem.low[i]
    if x <= 0.0:
        return False
    value, slope, bend = derivatives(curve, x)
    for _ in range(MAX_CELLS):
        room = value * bend / ((p - 1.0) * slope * slope)
        if room < LEAST_ROOM:
            return False
        x = min(x * room**0.49, problem.high[i])  # −u″ seldom falls faster than x⁻².
        next_value, next_slope, bend = derivatives(curve, x)
        if value * bend < SAFELY * (p - 1.0) * slope * slope:
            return False
        if x >= problem.high[i]:
            return True
        value, slope = next_value, next_slope
    return False


@leaf
def is_concave(problem: Problem, p: float) -> bool:
    """True only if that is proven."""
    for i in range(len(problem.low)):
        if p > 1.0 and problem.high[i] > problem.low[i] and not _node_is_concave(problem, i, p):
            return False
    return True


@inner
def tangent_bound(problem: Problem, alpha: float, p: float, x: Floats, price: float) -> float:
    """A bound for a concave problem. It holds for any x and price, and is tight at the optimum."""
    n = len(x)
    value, slope, gain, pull = np.empty(n), np.empty(n), np.empty(n), np.zeros(n)
    for i in range(n):
        value[i], slope[i], _ = derivatives(curve_at(problem.curves, i), max(x[i], NEAR_ZERO))
    norm, worst = efficiency(problem.worth, value, p), smallest(value)
    if not norm > 0.0:
        return np.inf
    for i in range(n):
        worth = problem.worth[i]
        gain[i] = alpha * worth * power(worth * value[i] / norm, p - 1.0) * slope[i]
    # The minimum is at most any weighted mean. Weigh the worst nodes so as to cancel the
    # gradient: first those between their bounds, which have no other way to cancel it.
    unspent = 1.0 - alpha
    for at_bound in (False, True):
        for i in range(n):
            capped = x[i] >= problem.high[i]
            if value[i] <= worst * AMONG_WORST and at_bound == (capped or x[i] <= problem.low[i]):
                wanted = max(price - gain[i], 0.0) / slope[i]
                pull[i] = unspent if capped else min(wanted, unspent)
                unspent -= pull[i]
    if not total(pull) > 0.0 and alpha < 1.0:
        return np.inf
    stretch = (1.0 - alpha) / total(pull) if alpha < 1.0 else 0.0
    bound = alpha * norm + price * leftover(problem.budget, x)
    doubt = 0.0  # The size of the terms that cancel in the residuals.
    for i in range(n):
        residual = gain[i] + stretch * pull[i] * slope[i] - price
        bound += stretch * pull[i] * value[i]
        bound += max(residual * (problem.high[i] - x[i]), residual * (problem.low[i] - x[i]))
        doubt += (abs(residual + price) + price) * (problem.high[i] - problem.low[i])
    bound += 8.0 * (p + 1.0) * ULP * doubt
    return rounded_up(bound, n) if bound >= 0.0 else np.inf
