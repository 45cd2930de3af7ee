"""An instance as the compiled solvers see it, and its objective.

Two words take the priorities out of the solvers' way. A node's *level* is its utility over its
priority, and its *worth* is priority^(1 + 1/p). Fairness is then the lowest level, and efficiency
is the p-norm of worth × level. With every priority at 1, a level is simply a utility.

Throughout the solvers, `x` is an allocation: the bandwidth of each node, in Hz.
"""

from typing import NamedTuple

import numpy as np

from ..model.budget import leftover
from ..model.curve import (
    CURVE_FIELDS,
    Curves,
    curve_above_all,
    curve_at,
    is_flat,
    store_curve,
    utility_curve,
    value_at,
)
from ..model.nodes import Nodes
from ..runtime.datatypes import Floats
from ..runtime.jit import inner, leaf
from ..runtime.loops import largest, power, smallest


class Problem(NamedTuple):
    """One instance. Each array has a value for each node."""

    curves: Curves  # Each node's level as a function of its bandwidth.
    worth: Floats
    low: Floats  # The minimum, in Hz.
    high: Floats  # The cap, in Hz, tightened to what the other nodes' minima leave.
    low_level: Floats  # The level at `low`.
    high_level: Floats  # The level at `high`.
    budget: float  # The bandwidth to share, in Hz.
    spare: float  # The budget less all minima.


@leaf
def worth_of(priority: float, p: float) -> float:
    """Return the worth of a node with this priority."""
    return 1.0 if priority == 1.0 else priority * power(priority, 1.0 / p)


@leaf
def efficiency_of(worth: Floats, levels: Floats, p: float) -> float:
    """Return the p-norm of worth × level. It is scaled by its largest term, so no p overflows."""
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
def objective_of(problem: Problem, levels: Floats, alpha: float, p: float) -> float:
    """Return α·efficiency + (1 − α)·fairness for nodes at these levels."""
    return alpha * efficiency_of(problem.worth, levels, p) + (1.0 - alpha) * smallest(levels)


@leaf
def evaluate(problem: Problem, alpha: float, p: float, x: Floats, levels: Floats) -> float:
    """Return the objective of the allocation x, and write the nodes' levels into `levels`."""
    for i in range(len(x)):
        levels[i] = value_at(curve_at(problem.curves, i), x[i])
    return objective_of(problem, levels, alpha, p)


@inner
def _new_problem(
    curves: Curves, worth: Floats, low: Floats, caps: Floats, budget: float
) -> Problem:
    """Return the problem with these bounds. A node that gains nothing is held at its minimum."""
    arrays = np.empty((3, len(low)))
    high, low_level, high_level = arrays[0], arrays[1], arrays[2]
    spare = max(leftover(budget, low), 0.0)
    for i in range(len(low)):
        curve = curve_at(curves, i)
        high[i] = low[i] if is_flat(curve) else min(caps[i], low[i] + spare)
        low_level[i] = value_at(curve, low[i])
        high_level[i] = max(value_at(curve, high[i]), low_level[i])
    return Problem(curves, worth, low, high, low_level, high_level, budget, spare)


@inner
def problem_from_nodes(nodes: Nodes, budget: float, p: float) -> Problem:
    """Return the problem of sharing the budget among these nodes."""
    arrays = np.empty((3 + CURVE_FIELDS, len(nodes)))  # One allocation is quicker than four.
    worth, low, caps, curves = arrays[0], arrays[1], arrays[2], arrays[3:]
    for i in range(len(nodes)):
        node = nodes[i]
        store_curve(curves, i, utility_curve(node, 1.0 / node.priority))
        worth[i] = worth_of(node.priority, p)
        low[i] = node.low_hz
        caps[i] = node.high_hz
    return _new_problem(curves, worth, low, caps, budget)


@inner
def with_minima(problem: Problem, low: Floats) -> Problem:
    """Return the same problem with higher minima."""
    return _new_problem(problem.curves, problem.worth, low, problem.high, problem.budget)


@inner
def with_equal_nodes(problem: Problem) -> Problem:
    """Return a problem whose nodes are all equal, and whose optimum is no lower than this one's.

    Each of its nodes has the best curve, the highest worth and the widest bounds of any node here.
    """
    arrays = np.empty((3 + CURVE_FIELDS, len(problem.low)))
    worth, low, caps, curves = arrays[0], arrays[1], arrays[2], arrays[3:]
    best_curve = curve_above_all(problem.curves)
    highest_worth = largest(problem.worth)
    lowest_minimum = smallest(problem.low)
    highest_cap = largest(problem.high)
    for i in range(len(low)):
        store_curve(curves, i, best_curve)
        worth[i] = highest_worth
        low[i] = lowest_minimum
        caps[i] = highest_cap
    return _new_problem(curves, worth, low, caps, problem.budget)
