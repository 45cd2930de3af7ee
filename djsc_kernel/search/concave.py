"""The short proof: where every u^p is concave, a tangent plane bounds the objective."""

import numpy as np

from ..compiled.jit import Floats, inner, leaf
from ..compiled.problem import ROUNDING_MARGIN, Problem, norm, power, smallest, total
from ..compiled.utility import derivatives


@leaf
def _node_is_concave(problem: Problem, i: int, p: float) -> bool:
    """Prove u·(−u″) ≥ (p − 1)·u′² cell by cell: u rises while u′ and −u″ fall."""
    tau, nu, x = problem.tau[i], problem.nu[i], problem.low[i]
    if x <= 0.0:
        return False
    value, slope, bend = derivatives(tau, nu, problem.radar, x)
    for _ in range(64):
        room = value * bend / ((p - 1.0) * slope * slope)
        if room < 1.1:
            return False
        x = min(x * room**0.49, problem.high[i])  # −u″ seldom falls faster than x⁻².
        next_value, next_slope, bend = derivatives(tau, nu, problem.radar, x)
        if value * bend < (p - 1.0) * slope * slope:
            return False
        if x >= problem.high[i]:
            return True
        value, slope = next_value, next_slope
    return False


@leaf
def is_concave(problem: Problem, p: float) -> bool:
    """True only if that is proven."""
    for i in range(len(problem.tau)):
        if p > 1.0 and problem.high[i] > problem.low[i] and not _node_is_concave(problem, i, p):
            return False
    return True


@inner
def tangent_bound(problem: Problem, alpha: float, p: float, x: Floats, price: float) -> float:
    """A bound for a concave problem. It holds for any x and price, and is tight at the optimum."""
    n = len(x)
    value, slope, gain, pull = np.empty(n), np.empty(n), np.empty(n), np.zeros(n)
    for i in range(n):
        value[i], slope[i], _ = derivatives(
            problem.tau[i], problem.nu[i], problem.radar, max(x[i], 1e-200)
        )
    efficiency, worst = norm(value, p), smallest(value)
    for i in range(n):
        gain[i] = alpha * power(value[i] / efficiency, p - 1.0) * slope[i]
    # The minimum is at most any weighted mean. Weigh the worst nodes so as to cancel the
    # gradient: first those between their bounds, which have no other way to cancel it.
    unspent = 1.0 - alpha
    for at_bound in (False, True):
        for i in range(n):
            capped = x[i] >= problem.high[i]
            if value[i] <= worst * (1.0 + 1e-7) and at_bound == (capped or x[i] <= problem.low[i]):
                wanted = max(price - gain[i], 0.0) / slope[i]
                pull[i] = unspent if capped else min(wanted, unspent)
                unspent -= pull[i]
    if not total(pull) > 0.0 and alpha < 1.0:
        return np.inf
    stretch = (1.0 - alpha) / total(pull) if alpha < 1.0 else 0.0
    bound = alpha * efficiency + price * (problem.budget - total(x))
    for i in range(n):
        residual = gain[i] + stretch * pull[i] * slope[i] - price
        bound += stretch * pull[i] * value[i]
        bound += max(residual * (problem.high[i] - x[i]), residual * (problem.low[i] - x[i]))
    return bound * ROUNDING_MARGIN if bound >= 0.0 else np.inf
