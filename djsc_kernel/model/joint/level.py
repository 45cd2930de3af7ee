"""One node's level as a function of its bandwidth x and its power y, and what its floors need.

The level has a *data term* and a *radar term* (see `problem.py`). It rises with x and with y, and
is concave in either alone. The pairs (x, y) that meet a floor form a convex set, so the least power
for a node's floors is a convex function of its bandwidth. docs/power.md proves this.
"""

import math

import numpy as np

from ...runtime.datatypes import Floats
from ...runtime.jit import entry, leaf
from ...runtime.logarithm import log_one_plus
from ..curve import log_less_share
from ..roots import MAX_ATTEMPTS
from ..tolerances import NO_BANDWIDTH
from .problem import LARGEST_EXPONENT, JointNode, JointNodes


@leaf
def data_term(node: JointNode, x: float, y: float) -> float:
    """Return x·min(ln(1 + snr·y/x), ceiling)."""
    if x > NO_BANDWIDTH:
        return x * min(log_one_plus(node.snr * y / x), node.ceiling)
    return 0.0


@leaf
def level_at(node: JointNode, x: float, y: float) -> float:
    """Return the node's level."""
    level = node.data_factor * data_term(node, x, y) if node.data_factor > 0.0 else 0.0
    if node.radar_factor > 0.0:
        level += node.radar_factor * log_one_plus(node.echo * x * y)
    return level


@leaf
def shannon_slopes(node: JointNode, y_per_x: float) -> tuple[float, float]:
    """Return the derivatives of x·ln(1 + snr·y/x) by x and by y. They depend only on y/x."""
    snr = node.snr * y_per_x
    return log_less_share(log_one_plus(snr), snr / (1.0 + snr)), node.snr / (1.0 + snr)


@leaf
def data_slopes(node: JointNode, y_per_x: float) -> tuple[float, float]:
    """Return the derivatives of the data term by x and by y."""
    if node.ceiling < LARGEST_EXPONENT and log_one_plus(node.snr * y_per_x) >= node.ceiling:
        return node.ceiling, 0.0
    return shannon_slopes(node, y_per_x)


@leaf
def level_slopes(node: JointNode, x: float, y: float) -> tuple[float, float]:
    """Return the derivatives of the level by x and by y, at x > 0."""
    by_x, by_y = data_slopes(node, y / x)
    by_product = node.radar_factor * node.echo / (1.0 + node.echo * x * y)
    return node.data_factor * by_x + by_product * y, node.data_factor * by_y + by_product * x


@entry
def levels_at(nodes: JointNodes, x: Floats, y: Floats) -> Floats:
    """Return the level of each node."""
    levels = np.empty(len(x))
    for i in range(len(x)):
        levels[i] = level_at(nodes[i], x[i], y[i])
    return levels


@entry
def terms_and_slopes(nodes: JointNodes, x: Floats, y: Floats) -> Floats:
    """Return the data term without its ceiling, and the radar term, with their derivatives.

    The result is [term, quantity, node]. The quantities are the value, the derivatives by x and by
    y, and a row of zeros for any further variable of the caller's.
    """
    terms = np.zeros((2, 4, len(x)))
    for i in range(len(x)):
        node = nodes[i]
        if x[i] > NO_BANDWIDTH:
            terms[0, 0, i] = x[i] * log_one_plus(node.snr * y[i] / x[i])
            terms[0, 1, i], terms[0, 2, i] = shannon_slopes(node, y[i] / x[i])
        by_product = node.echo / (1.0 + node.echo * x[i] * y[i])
        terms[1, 0, i] = log_one_plus(node.echo * x[i] * y[i])
        terms[1, 1, i] = by_product * y[i]
        terms[1, 2, i] = by_product * x[i]
    return terms


@leaf
def rate_shortfall(node: JointNode, x: float, y: float) -> float:
    """Return the greatest share by which the node misses its data floor or its echo floor, or 0."""
    shortfall = 0.0
    if node.data_floor > 0.0:
        shortfall = max(shortfall, 1.0 - data_term(node, x, y) / node.data_floor)
    if node.echo_floor > 0.0:
        shortfall = max(shortfall, 1.0 - math.sqrt(node.echo * x * y / node.echo_floor))
    return shortfall


@leaf
def level_shortfall(node: JointNode, level: float) -> float:
    """Return the share by which this level misses the node's floor on it, or 0."""
    return 1.0 - level / node.level_floor if level < node.level_floor else 0.0


@leaf
def _power_for_data_floor(node: JointNode, x: float) -> float:
    if node.data_floor > 0.0:
        return x * math.expm1(min(node.data_floor / x, LARGEST_EXPONENT)) / node.snr
    return 0.0


@leaf
def _power_for_echo_floor(node: JointNode, x: float) -> float:
    return node.echo_floor / (node.echo * x) if node.echo_floor > 0.0 else 0.0


@leaf
def _power_for_level_floor(node: JointNode, x: float, low: float) -> float:
    """Return the least power from `low` on with which the node reaches its floor on the level.

    The level is concave in the power, so Newton's steps approach the answer from below.
    """
    y = low
    for _ in range(MAX_ATTEMPTS):
        slope = level_slopes(node, x, y)[1]
        further = y + (node.level_floor - level_at(node, x, y)) / slope
        if slope == 0.0 or not further > y or y >= node.high_y:
            break
        y = further
    return y


@leaf
def power_for_rate_floors(node: JointNode, x: float) -> float:
    """Return the least power that meets the data floor and the echo floor, at x ≥ `loose_low_x`."""
    return max(_power_for_data_floor(node, x), _power_for_echo_floor(node, x))


@leaf
def least_power(node: JointNode, x: float) -> float:
    """Return the least power that meets the node's minimum and its floors, at x ≥ `low_x`."""
    y = max(node.low_y, power_for_rate_floors(node, x))
    if node.level_floor > 0.0 and y < node.high_y:
        y = _power_for_level_floor(node, x, y)
    return min(y, node.high_y)  # From `low_x` on, only rounding can take it above that.


@leaf
def power_saving(node: JointNode, x: float) -> float:
    """Return how fast `least_power` falls as x rises. That depends on which floor needs most."""
    y = least_power(node, x)
    if y <= node.low_y:
        return 0.0
    for_data = _power_for_data_floor(node, x)
    for_echo = _power_for_echo_floor(node, x)
    if y > max(for_data, for_echo):
        by_x, by_y = level_slopes(node, x, y)
    elif for_data > for_echo:
        by_x, by_y = shannon_slopes(node, y / x)
    else:
        by_x, by_y = y, x
    return by_x / by_y
