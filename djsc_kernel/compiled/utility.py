"""One node's utility, its derivatives and its inverse.

`radar` is 1/(2·T_pri) throughout. The utility is increasing and concave in the bandwidth x.
"""

import math

import numpy as np

from .jit import leaf

LOG_2 = math.log(2.0)
BITS_PER_NAT = 1.0 / LOG_2
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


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
def data_rate(tau: float, x: float) -> float:
    return x * log_one_plus(tau / x) * BITS_PER_NAT if x > 1e-250 else 0.0


@leaf
def estimation_rate(nu: float, radar: float, x: float) -> float:
    return radar * log_one_plus(nu * x) * BITS_PER_NAT


@leaf
def utility(tau: float, nu: float, radar: float, x: float) -> float:
    return data_rate(tau, x) + estimation_rate(nu, radar, x)


@leaf
def derivatives(tau: float, nu: float, radar: float, x: float) -> tuple[float, float, float]:
    """u, its slope u′ and its bend −u″, for x > 0."""
    snr = tau / x
    log_snr = log_one_plus(snr)
    reciprocal = 1.0 / (tau + x)
    share = tau * reciprocal
    if share > 1e-3:
        data_slope = log_snr - share
    else:  # The difference cancels; this is its series.
        data_slope = share * share * (1 / 2 + share * (1 / 3 + share * (1 / 4 + share * 0.2)))
    radar_slope = nu / (1.0 + nu * x)
    return (
        x * log_snr * BITS_PER_NAT + estimation_rate(nu, radar, x),
        (data_slope + radar * radar_slope) * BITS_PER_NAT,
        (share * snr * reciprocal + radar * radar_slope * radar_slope) * BITS_PER_NAT,
    )


@leaf
def halley_step(shortfall: float, slope: float, bend: float) -> float:
    """The change in x that raises u by `shortfall`, to third order."""
    return shortfall * slope / max(slope * slope - 0.5 * shortfall * bend, 0.25 * slope * slope)


@leaf
def root(
    tau: float,
    nu: float,
    radar: float,
    level: float,
    low: float,
    high: float,
    guess: float,
    accuracy: float,
) -> tuple[float, float, float]:
    """The x in (low, high) with u(x) = level, and the slope and bend near it.

    It ends with a Newton step of relative size below `accuracy`. On a concave function that
    lands at or below the root, within a relative accuracy².
    """
    if low <= 0.0:  # A positive bracket, from ln(1 + z) ≤ min(z, √z).
        half = 0.5 * level / BITS_PER_NAT
        low = max(min(half * half / tau, half / (radar * nu), high), 1e-240)
    x = guess if low <= guess <= high else math.sqrt(low) * math.sqrt(high)
    slope = bend = 0.0
    for attempt in range(200):
        value, slope, bend = derivatives(tau, nu, radar, x)
        shortfall = level - value
        if abs(shortfall) <= accuracy * x * slope:
            return min(max(x + shortfall / slope, low), high), slope, bend
        if abs(shortfall) <= 4e-16 * level:  # So flat that rounding hides the root.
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
