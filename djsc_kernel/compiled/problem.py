"""An instance as compiled code sees it, and the objective."""

from typing import NamedTuple

import numpy as np

from .jit import Floats, inner, leaf
from .utility import utility

TAU, NU, MIN_HZ, MAX_HZ = range(4)  # The rows of a node table.

# Every proven bound is raised by this factor to cover floating-point rounding.
ROUNDING_MARGIN = 1.0 + 1e-12


class Problem(NamedTuple):
    tau: Floats
    nu: Floats
    low: Floats
    high: Floats  # Each cap, tightened to what the other nodes' minima leave.
    bottom: Floats  # u(low)
    top: Floats  # u(high)
    radar: float
    budget: float


@leaf
def total(values: np.ndarray) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@leaf
def smallest(values: Floats) -> float:
    result = np.inf
    for i in range(len(values)):
        result = min(result, values[i])
    return result


@leaf
def largest(values: np.ndarray) -> float:
    result = -np.inf
    for i in range(len(values)):
        result = max(result, values[i])
    return result


@leaf
def assign(target: np.ndarray, source: np.ndarray) -> None:
    """`target[:] = source`, which takes Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@leaf
def clip(value: float, low: float, high: float) -> float:
    return max(low, min(value, high))


@leaf
def power(base: float, exponent: float) -> float:
    if exponent == 2.0:
        return base * base
    if exponent == 1.0:
        return base
    if exponent == 0.5:
        return np.sqrt(base)
    return base**exponent


@leaf
def norm(values: Floats, p: float) -> float:
    """The p-norm, scaled by the largest value so that no p overflows."""
    scale = largest(values)
    if scale <= 0.0:
        return 0.0
    powers = 0.0
    for i in range(len(values)):
        powers += power(values[i] / scale, p)
    return scale * power(powers, 1.0 / p)


@leaf
def objective(utilities: Floats, alpha: float, p: float) -> float:
    return alpha * norm(utilities, p) + (1.0 - alpha) * smallest(utilities)


@leaf
def score(problem: Problem, alpha: float, p: float, x: Floats, utilities: Floats) -> float:
    """The objective of allocation x. Fills `utilities` on the way."""
    for i in range(len(x)):
        utilities[i] = utility(problem.tau[i], problem.nu[i], problem.radar, x[i])
    return objective(utilities, alpha, p)


@leaf
def trim(low: Floats, high: Floats, budget: float, x: Floats) -> None:
    """Make x feasible: clip it to its bounds, then shrink it towards the minima."""
    for i in range(len(x)):
        x[i] = clip(x[i], low[i], high[i])
    caution = 2e-16
    while total(x) > budget and caution < 4.0:
        base = total(low)
        keep = max((budget - base) / (total(x) - base) - caution, 0.0) if budget > base else 0.0
        for i in range(len(x)):
            x[i] = min(x[i], low[i] + keep * (x[i] - low[i]))
        caution *= 4.0


@inner
def make_problem(
    tau: Floats, nu: Floats, low: Floats, max_hz: Floats, radar: float, budget: float
) -> Problem:
    n = len(tau)
    rows = np.empty((3, n))
    high, bottom, top = rows[0], rows[1], rows[2]
    spare = max(budget - total(low), 0.0)
    for i in range(n):
        bottom[i] = utility(tau[i], nu[i], radar, low[i])
        useless = tau[i] == 0.0 and nu[i] == 0.0
        high[i] = low[i] if useless else min(max_hz[i], low[i] + spare)
        top[i] = max(utility(tau[i], nu[i], radar, high[i]), bottom[i])
    return Problem(tau, nu, low, high, bottom, top, radar, budget)


@inner
def from_table(nodes: Floats, radar: float, budget: float) -> Problem:
    return make_problem(nodes[TAU], nodes[NU], nodes[MIN_HZ], nodes[MAX_HZ], radar, budget)


@inner
def with_minima(problem: Problem, low: Floats) -> Problem:
    return make_problem(problem.tau, problem.nu, low, problem.high, problem.radar, problem.budget)
