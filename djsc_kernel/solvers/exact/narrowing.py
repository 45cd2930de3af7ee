"""Narrows the range of a region's floor, by dropping the ends at which the bound is low enough.

At one price, the bound is a concave function of the position in the floor's range (see `dual.py`).
So where it has fallen to the closing bound, it stays below that up to the end of the range.
"""

from ...model.tolerances import ULP, rounded_up
from ...runtime.jit import leaf
from ...runtime.loops import power
from .dual import Goal, Probe
from .tree import Region
from .tuning import NARROWING_STEPS, NEWTON_SHARE


@leaf
def _closed_from(region: Region, goal: Goal, probe: Probe, n: int, end: float) -> float:
    """Return a position such that this probe closes all floors from there to the position `end`.

    It takes Newton steps from `end` towards the probe's own position, where the region is open.
    On a concave function those steps stay on the closed side, and each one is checked as well.
    """
    if not probe.excess > 0.0:
        return end
    width = region.floor_high - region.floor_low
    closed_position = position = end
    for _ in range(NARROWING_STEPS):
        profit = (1.0 - position) * probe.at_low_end + position * probe.at_high_end
        profit += 4.0 * ULP * (abs(probe.at_low_end) + abs(probe.at_high_end))  # For rounding.
        efficiency_part = goal.alpha * goal.scale * power(max(profit, 0.0), 1.0 / goal.p)
        floor = region.floor_low + position * width
        room = goal.closing_bound - rounded_up(efficiency_part + (1.0 - goal.alpha) * floor, n)
        is_closed = profit < 0.0 or room >= 0.0
        if not is_closed:
            break
        closed_position = position

        slope = efficiency_part * (probe.at_high_end - probe.at_low_end) / (goal.p * profit)
        position += NEWTON_SHARE * room / (slope + (1.0 - goal.alpha) * width)
        nearest = min(closed_position, probe.position)
        farthest = max(closed_position, probe.position)
        if not (profit > 0.0 and nearest <= position <= farthest):
            position = 0.5 * (closed_position + probe.position)
    return closed_position


@leaf
def drop_closed_ends(region: Region, goal: Goal, over: Probe, within: Probe, n: int) -> float:
    """Shrink the floor's range to what neither probe closes. Return the share that is left."""
    start = 0.0
    stop = 1.0
    for probe in (over, within):
        start = max(start, _closed_from(region, goal, probe, n, 0.0))
        stop = min(stop, _closed_from(region, goal, probe, n, 1.0))
    stop = max(start, stop)
    low = region.floor_low
    width = region.floor_high - low
    if stop < 1.0:
        region.floor_high = low + stop * width
    region.floor_low = min(low + start * width, region.floor_high)
    return stop - start
