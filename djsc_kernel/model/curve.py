"""One node's utility: its value, derivatives and inverse, and when it dominates another's.

No other module knows the formula. With the bandwidth x, in Hz, a node has

    data rate = x·log2(1 + τ/x),    estimation rate = log2(1 + ν·x) / (2·T_pri),

and its utility is their weighted sum. That is increasing and concave in x. Solvers see it as a
`Curve`, which they handle only through the functions here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import Floats, Node, Nodes, leaf
from ..runtime.loops import largest
from .tolerances import NO_BANDWIDTH, ULP

LOG_2 = math.log(2.0)
BITS_PER_NAT = 1.0 / LOG_2
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SERIES_BELOW = 1e-3  # Of τ/(τ + x), where the data rate's slope would lose digits.
_LEAST_ROOT = 1e10 * NO_BANDWIDTH


class Curve(NamedTuple):
    """data·x·log2(1 + tau/x) + radar·log2(1 + nu·x)"""

    tau: Any
    nu: Any
    data: Any
    radar: Any


Curves = Floats  # [field of Curve, node], so that a loop over the nodes can be vectorised.
CURVE_FIELDS = len(Curve._fields)


@leaf
def weighted_curve(node: Node, data_weight: float, sensing_weight: float) -> Curve:
    return Curve(node.tau, node.nu, data_weight, sensing_weight * 0.5 / node.t_pri_s)


@leaf
def utility_curve(node: Node, factor: float) -> Curve:
    return weighted_curve(node, factor * node.data_weight, factor * node.sensing_weight)


@leaf
def curve_at(curves: Curves, i: int) -> Curve:
    return Curve(curves[0, i], curves[1, i], curves[2, i], curves[3, i])


@leaf
def store_curve(curves: Curves, i: int, curve: Curve) -> None:
    curves[0, i], curves[1, i], curves[2, i], curves[3, i] = curve


@leaf
def is_flat(curve: Curve) -> bool:
    return curve.data * curve.tau == 0.0 and curve.radar * curve.nu == 0.0


@leaf
def is_steeper(one: Curve, other: Curve) -> bool:
    """Whether `one` is sure to rise at least as fast as `other` at every bandwidth.

    Being concave too, it then needs no more bandwidth for any step from one utility to another.
    """
    data = (one.tau >= other.tau) & (one.data >= other.data) | (other.data * other.tau == 0.0)
    radar = (one.nu >= other.nu) & (one.radar >= other.radar) | (other.radar * other.nu == 0.0)
    return data & radar


@leaf
def above_all(curves: Curves) -> Curve:
    """A curve that none of these exceeds anywhere."""
    return Curve(largest(curves[0]), largest(curves[1]), largest(curves[2]), largest(curves[3]))


@leaf
def log_one_plus(z: float) -> float:
    """log1p for finite z ≥ 0, to a few ulps. Unlike a call into libm, it vectorises.

    With 1 + z = 2^k·m and m within √2 of 1, log m = 2·artanh s for s = (m − 1)/(m + 1).
    """
    bits = np.float64(1.0 + z).view(np.int64)
    k = (bits - _ROOT_HALF_BITS) >> 52
    excess = z if k == 0 else np.int64(bits - (k << 52)).view(np.float64) - 1.0
    s = excess / (2.0 + excess)
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    early = (1 / 3 + s2 * (1 / 5)) + s4 * (1 / 7 + s2 * (1 / 9))
    late = (1 / 11 + s2 * (1 / 13)) + s4 * (1 / 15 + s2 * (1 / 17)) + s8 * (1 / 19)
    return np.int32(k) * LOG_2 + 2.0 * (s + s * s2 * (early + s8 * late))


@leaf
def _data_term(curve: Curve, x: float) -> float:
    return curve.data * x * log_one_plus(curve.tau / x) * BITS_PER_NAT if x > NO_BANDWIDTH else 0.0


@leaf
def _radar_term(curve: Curve, x: float) -> float:
    return curve.radar * log_one_plus(curve.nu * x) * BITS_PER_NAT


@leaf
def value_at(curve: Curve, x: float) -> float:
    return _data_term(curve, x) + _radar_term(curve, x)


@leaf
def rates_and_utility(node: Node, x: float) -> tuple[float, float, float]:
    """The data rate and the estimation rate, unweighted, and the utility."""
    curve = weighted_curve(node, 1.0, 1.0)
    data, estimation = _data_term(curve, x), _radar_term(curve, x)
    return data, estimation, node.data_weight * data + node.sensing_weight * estimation


@leaf
def derivatives(curve: Curve, x: float) -> tuple[float, float, float]:
    """u, its slope u′ and its bend −u″, for x > 0."""
    tau, nu, data, radar = curve
    snr = tau / x
    log_snr = log_one_plus(snr)
    reciprocal = 1.0 / (tau + x)
    share = tau * reciprocal
    if share > _SERIES_BELOW:
        data_slope = log_snr - share
    else:
        data_slope = share * share * (1 / 2 + share * (1 / 3 + share * (1 / 4 + share * 0.2)))
    radar_slope = nu / (1.0 + nu * x)
    return (
        data * x * log_snr * BITS_PER_NAT + _radar_term(curve, x),
        (data * data_slope + radar * radar_slope) * BITS_PER_NAT,
        (data * share * snr * reciprocal + radar * radar_slope * radar_slope) * BITS_PER_NAT,
    )


@leaf
def halley_step(shortfall: float, slope: float, bend: float) -> float:
    """The change in x that raises u by `shortfall`, to third order."""
    return shortfall * slope / max(slope * slope - 0.5 * shortfall * bend, 0.25 * slope * slope)


@leaf
def root(
    curve: Curve, level: float, low: float, high: float, guess: float, accuracy: float
) -> tuple[float, float, float]:
    """The x in (low, high) with u(x) = level, and the slope and bend near it.

    It ends with a Newton step of relative size below `accuracy`. On a concave function that
    lands at or below the root, within a relative accuracy².
    """
    if low <= 0.0:  # A positive bracket, from ln(1 + z) ≤ min(z, √z).
        half = 0.5 * level / BITS_PER_NAT
        data, radar = curve.data * curve.data * curve.tau, curve.radar * curve.nu
        low = min(half * half / data, high) if data > 0.0 else high
        low = max(min(half / radar, low) if radar > 0.0 else low, _LEAST_ROOT)
    x = guess if low <= guess <= high else math.sqrt(low) * math.sqrt(high)
    slope = bend = 0.0
    for attempt in range(200):
        value, slope, bend = derivatives(curve, x)
        shortfall = level - value
        if abs(shortfall) <= accuracy * x * slope:
            return min(max(x + shortfall / slope, low), high), slope, bend
        if abs(shortfall) <= 2.0 * ULP * level:  # So flat that rounding hides the root.
            return x, slope, bend
        if shortfall > 0.0:
            low = x
        else:
            high = x
        x += halley_step(shortfall, slope, bend)
        if not low < x < high or attempt % 6 == 5:
            x = math.sqrt(low) * math.sqrt(high)
            if not low < x < high:
                break
    return low, slope, bend


# The same for NumPy arrays, which need no compiling. `nodes` is a table or a dict of its columns.


def data_rates(nodes: Nodes, x: Floats) -> Floats:
    return x * np.log1p(nodes["tau"] / np.maximum(x, NO_BANDWIDTH)) / LOG_2


def estimation_rates(nodes: Nodes, x: Floats) -> Floats:
    return np.log1p(nodes["nu"] * x) / (2.0 * nodes["t_pri_s"] * LOG_2)


def utilities(nodes: Nodes, x: Floats) -> Floats:
    data, estimation = data_rates(nodes, x), estimation_rates(nodes, x)
    return nodes["data_weight"] * data + nodes["sensing_weight"] * estimation


def rescaled(nodes: Nodes, unit_hz: float, factor: Floats) -> Curve:
    """All nodes' utilities times `factor`, as functions of the bandwidth over `unit_hz`."""
    data, radar = nodes["data_weight"] * unit_hz, nodes["sensing_weight"] * 0.5 / nodes["t_pri_s"]
    in_nats = factor * BITS_PER_NAT
    return Curve(nodes["tau"] / unit_hz, nodes["nu"] * unit_hz, data * in_nats, radar * in_nats)


def values_and_slopes(scaled: Curve, x: Floats) -> tuple[Floats, Floats]:
    """Of `rescaled` curves, for x > 0."""
    tau, nu, data, radar = scaled
    log_snr, echo = np.log1p(tau / x), nu * x
    slope = data * (log_snr - tau / (tau + x)) + radar * nu / (1.0 + echo)
    return data * x * log_snr + radar * np.log1p(echo), slope
