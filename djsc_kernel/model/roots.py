"""Inverts a curve: finds the bandwidth at which it reaches a level. That is called a root."""

import math

from ..runtime.jit import leaf
from .curve import Curve, bandwidth_too_small_for, derivatives
from .tolerances import NO_BANDWIDTH, ULP

MAX_ATTEMPTS = 200
BISECT_EVERY = 6  # This guarantees progress where Halley's method would creep.
LEAST_ROOT = 1e10 * NO_BANDWIDTH


@leaf
def halley_step(shortfall: float, slope: float, bend: float) -> float:
    """Return the change in bandwidth that raises a curve by `shortfall`, by Halley's method.

    The step is at most four times as long as Newton's.
    """
    return shortfall * slope / max(slope * slope - 0.5 * shortfall * bend, 0.25 * slope * slope)


@leaf
def find_root(
    curve: Curve, level: float, low: float, high: float, guess: float, accuracy: float
) -> tuple[float, float, float]:
    """Return the bandwidth between `low` and `high` at which the curve has the value `level`.

    The slope and the bend near that bandwidth are returned too. The search ends with a Newton step
    whose relative size is below `accuracy`. On a concave curve such a step lands at or below the
    root, with a relative error of about accuracy².
    """
    if low <= 0.0:  # Bisection takes geometric means, so the bracket must begin above 0.
        low = max(bandwidth_too_small_for(curve, level, high), LEAST_ROOT)
    x = guess if low <= guess <= high else math.sqrt(low) * math.sqrt(high)
    slope = bend = 0.0
    for attempt in range(MAX_ATTEMPTS):
        value, slope, bend = derivatives(curve, x)
        shortfall = level - value
        if abs(shortfall) <= accuracy * x * slope:
            return min(max(x + shortfall / slope, low), high), slope, bend
        if (
            abs(shortfall) <= 2.0 * ULP * level
        ):  # The curve is so flat that rounding hides the root.
            return x, slope, bend
        if shortfall > 0.0:
            low = x
        else:
            high = x
        x += halley_step(shortfall, slope, bend)
        if not low < x < high or attempt % BISECT_EVERY == BISECT_EVERY - 1:
            x = math.sqrt(low) * math.sqrt(high)
            if not low < x < high:  # The ends of the bracket are neighbouring floats.
                break
    return low, slope, bend
