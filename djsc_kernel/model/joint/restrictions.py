"""Restricts a joint problem: to given powers, to given bandwidths, or to a flat power density.

Each node is then left with one variable. Its floors become a least value of that variable, so the
restricted problem has bounds but no floors.
"""

import numpy as np

from ...runtime.datatypes import Floats
from ...runtime.jit import entry, inner, leaf
from ..blocks import BOUND_TOLERANCE
from ..budget import make_feasible
from ..rate_floors import FLOOR_TOLERANCE
from ..tolerances import NO_BANDWIDTH, ULP
from .level import least_power, level_at, level_shortfall, rate_shortfall
from .problem import JointNode, JointNodes, JointProblem

BISECTIONS = 80


@leaf
def _meets_floors(node: JointNode, x: float, y: float, tolerance: float) -> bool:
    shortfall = max(rate_shortfall(node, x, y), level_shortfall(node, level_at(node, x, y)))
    return shortfall <= tolerance


@leaf
def _least_bandwidth(node: JointNode, fixed_y: float, y_per_x: float, tolerance: float) -> float:
    """Return the least x that meets the floors with the power fixed_y + y_per_x·x, or infinity."""
    low = node.loose_low_x
    high = node.high_x
    if _meets_floors(node, low, fixed_y + y_per_x * low, tolerance):
        return low
    if not _meets_floors(node, high, fixed_y + y_per_x * high, max(tolerance, FLOOR_TOLERANCE)):
        return np.inf
    low = max(low, NO_BANDWIDTH)
    for _ in range(BISECTIONS):
        if high <= low * (1.0 + 4.0 * ULP):
            break
        middle = np.sqrt(low) * np.sqrt(high)
        if _meets_floors(node, middle, fixed_y + y_per_x * middle, tolerance):
            high = middle
        else:
            low = middle
    return high


@entry
def _raise_minima(nodes: JointNodes, fixed_y: Floats, y_per_x: float, on_blocks: bool) -> None:
    """Raise each node's least bandwidth to what its floors need, and then remove the floors."""
    for i in range(len(nodes)):
        node = nodes[i]
        loose = _least_bandwidth(node, fixed_y[i], y_per_x, FLOOR_TOLERANCE)
        if on_blocks:
            node.low_x = np.ceil(loose * (1.0 - BOUND_TOLERANCE))
        else:
            node.low_x = _least_bandwidth(node, fixed_y[i], y_per_x, 0.0)
        node.loose_low_x = node.low_x if on_blocks else min(loose, node.low_x)
        node.data_floor = node.echo_floor = node.level_floor = 0.0


@inner
def with_level_floor(problem: JointProblem, floor: float, x: Floats) -> JointProblem:
    """Return the problem in which every node needs this level. It has it with the bandwidths x."""
    nodes = problem.nodes.copy()
    y_per_x = problem.power / problem.band if problem.is_flat else 0.0
    for i in range(len(nodes)):
        node = nodes[i]
        node.level_floor = max(node.level_floor, floor)
        least_x = _least_bandwidth(node, 0.0 if problem.is_flat else node.high_y, y_per_x, 0.0)
        least_x = np.ceil(least_x) if problem.on_blocks else least_x
        node.low_x = node.loose_low_x = max(min(least_x, x[i]), node.low_x)
    return JointProblem(nodes, problem.band, problem.power, problem.on_blocks, problem.is_flat)


@entry
def least_powers(nodes: JointNodes, x: Floats) -> Floats:
    """Return the least power of each node at the bandwidths x."""
    y = np.empty(len(x))
    for i in range(len(x)):
        y[i] = least_power(nodes[i], x[i])
    return y


def least_bandwidths(problem: JointProblem, y: Floats) -> Floats:
    """Return the least bandwidth of each node at the powers y, or infinity if none is enough."""
    nodes = problem.nodes.copy()
    _raise_minima(nodes, y, 0.0, problem.on_blocks)
    return nodes.low_x.copy()


def at_fixed_powers(problem: JointProblem, x: Floats, y: Floats) -> JointProblem:
    """Return the problem in which only the bandwidths are free. (x, y) must be feasible."""
    nodes = problem.nodes.copy()
    # Only rounding can make x less than the least bandwidths.
    nodes.low_x = nodes.loose_low_x = np.minimum(least_bandwidths(problem, y), x)
    nodes.data_floor = nodes.echo_floor = nodes.level_floor = 0.0
    nodes.low_y = nodes.high_y = y
    return problem._replace(nodes=nodes)


def at_fixed_bandwidths(problem: JointProblem, x: Floats) -> JointProblem:
    """Return the problem in which only the powers are free. The bandwidths x must be feasible."""
    nodes = problem.nodes.copy()
    nodes.low_y = least_powers(nodes, x)
    nodes.low_x = nodes.loose_low_x = nodes.high_x = x
    nodes.data_floor = nodes.echo_floor = nodes.level_floor = 0.0
    return problem._replace(nodes=nodes)


@entry
def flat_powers(problem: JointProblem, x: Floats) -> Floats:
    """Return the powers that go with the bandwidths x in a flat problem."""
    y = np.empty(len(x))
    for i in range(len(x)):
        y[i] = problem.power * (x[i] / problem.band)
    make_feasible(problem.nodes.low_y, problem.nodes.high_y, problem.power, y)
    return y


def at_flat_power(problem: JointProblem) -> JointProblem:
    """Return the problem in which a node's power is in proportion to its bandwidth.

    It can be infeasible. A node's `low_x` is then above its `high_x`, or they sum to too much.
    """
    nodes = problem.nodes.copy()
    y_per_x = problem.power / problem.band
    least_x = nodes.low_y / y_per_x
    most_x = nodes.high_y / y_per_x
    if problem.on_blocks:
        least_x = np.ceil(least_x * (1.0 - BOUND_TOLERANCE))
        most_x = np.floor(most_x * (1.0 + BOUND_TOLERANCE))
    nodes.loose_low_x = np.maximum(nodes.loose_low_x, least_x)
    nodes.high_x = np.minimum(nodes.high_x, most_x)
    _raise_minima(nodes, np.zeros(len(nodes)), y_per_x, problem.on_blocks)
    return problem._replace(nodes=nodes, is_flat=True)
