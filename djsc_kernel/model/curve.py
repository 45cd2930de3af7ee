"""The home of the model: one node's rates and utility, as functions of its bandwidth.

With the bandwidth x, in Hz, a node has

    data rate = x·log2(1 + τ/x),    estimation rate = log2(1 + ν·x) / (2·T_pri),

where τ/x is the SNR of its radio, ν is its radar's gain per hertz, and T_pri is the time between
the radar's pulses. Its utility u is the weighted sum of both rates, and is increasing and concave.

`node_curve` turns a node's parameters into the four coefficients of such a function, which are
called a `Curve`. No other code reads those parameters. Solvers handle a curve only through the
functions of this module, and `array_rates.py` evaluates the same curves with NumPy.

A *ceiling* on the spectral efficiency replaces log2(1 + τ/x) by the lesser of that and the ceiling.
The utility then has a kink, which the solvers that use derivatives cannot take. So the ceiling is
no part of a `Curve`, and only the functions that name it apply it.

Throughout the kernel, *slope* means the derivative u′, and *bend* means −u″, which is positive.
"""

import math
from typing import NamedTuple

from ..runtime.datatypes import Floats
from ..runtime.jit import leaf
from ..runtime.logarithm import log_one_plus
from ..runtime.loops import largest
from .nodes import Node
from .tolerances import NO_BANDWIDTH

LOG_2 = math.log(2.0)
BITS_PER_NAT = 1.0 / LOG_2


class Curve(NamedTuple):
    """The function data·x·log2(1 + tau/x) + radar·log2(1 + nu·x) of the bandwidth x."""

    tau: float
    nu: float
    data: float  # The factor of the data term.
    radar: float  # The factor of the radar term.


@leaf
def node_curve(node: Node, data_factor: float, estimation_factor: float) -> Curve:
    """Return the curve of data_factor·(data rate) + estimation_factor·(estimation rate).

    This is the one function that takes a node's parameters to its rates. Every solver, every table
    on blocks and every reported rate goes through it. It is also applied to NumPy arrays of many
    nodes, so it must use only arithmetic and NumPy's functions, such as np.minimum, and no `if`.
    """
    return Curve(
        tau=node.tau,
        nu=node.nu,
        data=data_factor,
        radar=estimation_factor * 0.5 / node.t_pri_s,
    )


@leaf
def utility_curve(node: Node, factor: float) -> Curve:
    """Return the curve of the node's utility times `factor`."""
    return node_curve(node, factor * node.data_weight, factor * node.sensing_weight)


@leaf
def utility_of_rates(node: Node, data_rate: float, estimation_rate: float) -> float:
    """Return the utility of a node that has these two rates."""
    return node.data_weight * data_rate + node.sensing_weight * estimation_rate


# The curves of all nodes, as [field of Curve, node]. In this layout a loop over nodes vectorises.
Curves = Floats
CURVE_FIELDS = len(Curve._fields)


@leaf
def curve_at(curves: Curves, i: int) -> Curve:
    """Return the curve of node i."""
    return Curve(curves[0, i], curves[1, i], curves[2, i], curves[3, i])


@leaf
def store_curve(curves: Curves, i: int, curve: Curve) -> None:
    """Set the curve of node i."""
    curves[0, i], curves[1, i], curves[2, i], curves[3, i] = curve


@leaf
def ceiling_of(node: Node) -> float:
    """Return the node's ceiling on ln(1 + τ/x). It is infinite if the node has none."""
    return node.max_spectral_efficiency * LOG_2


@leaf
def _data_term(curve: Curve, x: float) -> float:
    if x > NO_BANDWIDTH:
        return curve.data * x * log_one_plus(curve.tau / x) * BITS_PER_NAT
    return 0.0


@leaf
def _data_term_under(ceiling: float, curve: Curve, x: float) -> float:
    if x > NO_BANDWIDTH:
        return curve.data * x * min(log_one_plus(curve.tau / x), ceiling) * BITS_PER_NAT
    return 0.0


@leaf
def _radar_term(curve: Curve, x: float) -> float:
    return curve.radar * log_one_plus(curve.nu * x) * BITS_PER_NAT


@leaf
def value_at(curve: Curve, x: float) -> float:
    """Return the value of the curve at the bandwidth x ≥ 0."""
    return _data_term(curve, x) + _radar_term(curve, x)


@leaf
def value_under(ceiling: float, curve: Curve, x: float) -> float:
    """Return the value of the curve at the bandwidth x ≥ 0, under a ceiling from `ceiling_of`."""
    return _data_term_under(ceiling, curve, x) + _radar_term(curve, x)


@leaf
def value_and_slope_on(ceiling: float, curve: Curve, x: float) -> tuple[float, float]:
    """Return the value and the slope that the curve would have if it were always at the ceiling."""
    data_slope = curve.data * ceiling * BITS_PER_NAT
    radar_slope = curve.radar * curve.nu / (1.0 + curve.nu * x) * BITS_PER_NAT
    return data_slope * x + _radar_term(curve, x), data_slope + radar_slope


@leaf
def rates_at(node: Node, x: float) -> tuple[float, float]:
    """Return the node's data rate and its estimation rate, without weights, at the bandwidth x."""
    curve = node_curve(node, 1.0, 1.0)
    return _data_term_under(ceiling_of(node), curve, x), _radar_term(curve, x)


# Where τ/(τ + x) is below this, the slope of the data term is a difference of nearly equal numbers.
_SERIES_BELOW = 1e-3


@leaf
def log_less_share(log_snr: float, share: float) -> float:
    """Return ln(1 + s) − s/(1 + s), given both terms. That is the slope of x·ln(1 + τ/x)."""
    if share > _SERIES_BELOW:
        return log_snr - share
    # This is the same, by the series of −log(1 − share), which loses no digits.
    return share * share * (1 / 2 + share * (1 / 3 + share * (1 / 4 + share * 0.2)))


@leaf
def derivatives(curve: Curve, x: float) -> tuple[float, float, float]:
    """Return the value, the slope and the bend of the curve at the bandwidth x > 0."""
    snr = curve.tau / x
    log_snr = log_one_plus(snr)
    reciprocal = 1.0 / (curve.tau + x)
    share = curve.tau * reciprocal
    data_slope = log_less_share(log_snr, share)
    radar_slope = curve.nu / (1.0 + curve.nu * x)
    value = curve.data * x * log_snr * BITS_PER_NAT + _radar_term(curve, x)
    slope = curve.data * data_slope + curve.radar * radar_slope
    bend = curve.data * share * snr * reciprocal + curve.radar * radar_slope * radar_slope
    return value, slope * BITS_PER_NAT, bend * BITS_PER_NAT


@leaf
def bandwidth_too_small_for(curve: Curve, level: float, cap: float) -> float:
    """Return a bandwidth, at most `cap`, at which the curve is sure not to exceed `level`.

    It keeps each of the two terms below half of the level, by ln(1 + z) ≤ min(z, √z).
    """
    half = 0.5 * level / BITS_PER_NAT
    data = curve.data * curve.data * curve.tau
    radar = curve.radar * curve.nu
    x = min(half * half / data, cap) if data > 0.0 else cap
    return min(half / radar, x) if radar > 0.0 else x


@leaf
def is_flat(curve: Curve) -> bool:
    """Return whether the curve is 0 at every bandwidth."""
    return curve.data * curve.tau == 0.0 and curve.radar * curve.nu == 0.0


@leaf
def is_steeper(one: Curve, other: Curve) -> bool:
    """Return whether `one` is sure to rise at least as fast as `other` at every bandwidth.

    Since it is also concave, it then needs no more bandwidth to get from any level to a higher one.
    """
    data = (one.tau >= other.tau) & (one.data >= other.data) | (other.data * other.tau == 0.0)
    radar = (one.nu >= other.nu) & (one.radar >= other.radar) | (other.radar * other.nu == 0.0)
    return data & radar


@leaf
def curve_above_all(curves: Curves) -> Curve:
    """Return a curve that none of these exceeds anywhere. It has each largest coefficient."""
    return Curve(largest(curves[0]), largest(curves[1]), largest(curves[2]), largest(curves[3]))
