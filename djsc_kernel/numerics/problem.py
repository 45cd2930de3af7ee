"""An instance as the solvers see it, and the objective.

A node's *level* is its utility over its priority, and its *worth* is priority^(1 + 1/p). Fairness
is then the lowest level, and efficiency the p-norm of worth × level.
"""

from typing import NamedTuple

import numpy as np

from ..model.budget import leftover
from ..model.curve import (
    CURVE_FIELDS,
    Curves,
    above_all,
    curve_at,
    is_flat,
    store_curve,
    utility_curve,
    value_at,
)
from ..runtime.jit import Floats, Nodes, inner, leaf
from ..runtime.loops import largest, power, smallest


class Problem(NamedTuple):
    curves: Curves  # Each node's level as a function of its bandwidth.
    worth: Floats
    low: Floats
    high: Floats  # Each cap, tightened to what the other nodes' minima leave.
    bottom: Floats  # The level at `low`.
    top: Floats  # The level at `high`.
    budget: float
    spare: float  # The budget less all minima.


@leaf
def worth_of(priority: float, p: float) -> float:
    return 1.0 if priority == 1.0 else priority * power(priority, 1.0 / p)


@leaf
def efficiency(worth: Floats, levels: Floats, p: float) -> float:
    """The p-norm is scaled by its largest term, so that no p overflows."""
    scale = 0.0
    for i in range(len(levels)):
        scale = max(scale, worth[i] * levels[i])
    if scale <= 0.0:
        return 0.0
    powers = 0.0
    for i in range(len(levels)):
        powers += power(worth[i] * levels[i] / scale, p)
    return scale * power(powers, 1.0 / p)


@leaf
def objective(problem: Problem, levels: Floats, alpha: float, p: float) -> float:
    return alpha * efficiency(problem.worth, levels, p) + (1.0 - alpha) * smallest(levels)


@leaf
def score(problem: Problem, alpha: float, p: float, x: Floats, levels: Floats) -> float:
    """The objective of allocation x. Fills `levels` on the way."""
    for i in range(len(x)):
        levels[i] = value_at(curve_at(problem.curves, i), x[i])
    return objective(problem, levels, alpha, p)


@inner
def _within(curves: Curves, worth: Floats, low: Floats, caps: Floats, budget: float) -> Problem:
    rows = np.empty((3, len(low)))
    high, bottom, top = rows[0], rows[1], rows[2]
    spare = max(leftover(budget, low), 0.0)
    for i in range(len(low)):
        curve = curve_at(curves, i)
        high[i] = low[i] if is_flat(curve) else min(caps[i], low[i] + spare)
        bottom[i] = value_at(curve, low[i])
        top[i] = max(value_at(curve, high[i]), bottom[i])
    return Problem(curves, worth, low, high, bottom, top, budget, spare)


@inner
def from_nodes(nodes: Nodes, budget: float, p: float) -> Problem:
    rows = np.empty((3 + CURVE_FIELDS, len(nodes)))
    worth, low, caps, curves = rows[0], rows[1], rows[2], rows[3:]
    for i in range(len(nodes)):
        node = nodes[i]
        store_curve(curves, i, utility_curve(node, 1.0 / node.priority))
        worth[i], low[i], caps[i] = worth_of(node.priority, p), node.low_hz, node.high_hz
    return _within(curves, worth, low, caps, budget)


@inner
def with_minima(problem: Problem, low: Floats) -> Problem:
    return _within(problem.curves, problem.worth, low, problem.high, problem.budget)


@inner
def equalised(problem: Problem) -> Problem:
    """Equal nodes, each as good and as free as any of these. Their optimum is an upper bound."""
    rows = np.empty((3 + CURVE_FIELDS, len(problem.low)))
    worth, low, caps, curves = rows[0], rows[1], rows[2], rows[3:]
    best = largest(problem.worth), smallest(problem.low), largest(problem.high)
    curve = above_all(problem.curves)
    for i in range(len(low)):
        worth[i], low[i], caps[i] = best
        store_curve(curves, i, curve)
    return _within(curves, worth, low, caps, problem.budget)
