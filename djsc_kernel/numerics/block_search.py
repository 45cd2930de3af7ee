"""The optimum over whole blocks, for any table of utilities.

For one floor on the levels, the best efficiency is a multiple-choice knapsack with whole weights,
which a DP solves exactly. It never rises with the floor, so one floor bounds all above it.
"""

from typing import NamedTuple

import numpy as np

from ..model.tolerances import TINY, ULP, rounded_up
from ..runtime.deadline import Watch, must_stop, new_watch, set_time_limit
from ..runtime.jit import Floats, Ints, entry, inner, leaf
from ..runtime.loops import assign, first_above, power
from .knapsack_lp import Classes, drop_unfitting, relax, round_down, sum_at

UNDERFLOWING = 1e-100  # A largest profit this small leaves too little range for the others.
SAME_OBJECTIVE = 1.0 + 1e-13  # No floor is tried for less than this gain.


class Items(NamedTuple):
    """Node i's entries are starts[i] … starts[i + 1] − 1, rising in both blocks and level."""

    blocks: Floats
    level: Floats  # Utility over priority.
    term: Floats  # Its term in the p-norm, over the largest.
    starts: Ints


@leaf
def _max_plus(row: Floats, previous: Floats, profit: float) -> None:
    for a in range(np.uint64(len(row))):  # Unsigned, so that it vectorises.
        candidate = previous[a] + profit
        row[a] = candidate if candidate > row[a] else row[a]


@inner
def _tabulate(
    classes: Classes, budget: float, price: float, gap: float, light: Ints, watch: Watch
) -> bool:
    """Replace `light` by the best choice among the items whose reduced cost is within `gap`.

    Returns False if it had to stop, and leaves `light` as it is if no such choice fits.
    """
    weight, profit, first, stop = classes
    n = len(first)
    least_net, start = np.empty(n), first.copy()
    for i in range(n):
        least_net[i] = profit[light[i]] - price * weight[light[i]] - gap
        while start[i] < light[i] and profit[start[i]] - price * weight[start[i]] < least_net[i]:
            start[i] += 1
    room = int(budget - sum_at(weight, start))
    best = np.zeros((n + 1, room + 1))  # [classes so far, most blocks beyond their starts]
    for i in range(n):
        for k in range(start[i], stop[i]):
            extra = int(weight[k] - weight[start[i]])
            if extra <= room and (k == start[i] or profit[k] - price * weight[k] >= least_net[i]):
                _max_plus(best[i + 1, extra:], best[i, : room + 1 - extra], profit[k])
            if k % 1024 == 1023 and must_stop(watch):
                return False
    for i in range(n - 1, -1, -1):
        for k in range(start[i], stop[i]):
            extra = int(weight[k] - weight[start[i]])
            if extra <= room and best[i, room - extra] + profit[k] >= best[i + 1, room]:
                light[i], room = k, room - extra
                break
    return True


@inner
def _best_above(
    items: Items,
    profit: Floats,
    floor: float,
    p: float,
    cutoff: float,
    budget: float,
    watch: Watch,
    choice: Ints,
) -> float:
    """A bound on the efficiency above `floor`, which `choice` reaches if it beats `cutoff`."""
    n = len(choice)
    indices = np.empty((5, n), np.int64)
    first, stop, light, heavy, trial = indices[0], indices[1], indices[2], indices[3], indices[4]
    for i in range(n):
        stop[i] = items.starts[i + 1]
        first[i] = first_above(items.level, items.starts[i], stop[i] - 1, np.nextafter(floor, -1.0))
    drop_unfitting(items.blocks, first, stop, budget)
    peak, scale = TINY, 1.0
    for i in range(n):
        light[i], heavy[i] = first[i], stop[i] - 1
        peak = max(peak, items.term[heavy[i]])
    if power(peak, p) < UNDERFLOWING:  # At a large p, everything that fits has underflowed.
        profit, scale = np.empty(len(profit)), peak
        for k in range(len(profit)):
            profit[k] = power(min(items.term[k] / peak, 1.0), p)
    classes, least = Classes(items.blocks, profit, first, stop), power(max(cutoff, 0.0) / scale, p)
    if sum_at(items.blocks, heavy) <= budget:
        assign(choice, heavy)
        return scale * power(sum_at(profit, heavy), 1.0 / p)
    bound, price = relax(classes, budget, least, light, heavy, trial)
    round_down(classes, budget, light, heavy, choice)
    known = sum_at(profit, choice)
    doubt = 8.0 * ULP * n * (bound + price * budget)  # Of the reduced costs.
    gap = bound - max(known, least)
    # `trial` has each class's best item at the last price, but `light` is the one that fits.
    for i in range(n):
        net = profit[trial[i]] - price * items.blocks[trial[i]]
        doubt += max(profit[light[i]] - price * items.blocks[light[i]] - net, 0.0)
    if gap > 0.0 and _tabulate(classes, budget, price, gap + doubt, light, watch):
        if sum_at(profit, light) > known:
            assign(choice, light)
        bound = max(sum_at(profit, choice), least)
    return scale * power(bound, 1.0 / p)


@leaf
def _next_floor(floors: Floats, reach: Floats, tried: Ints, weights: Floats, record: float) -> int:
    """The middle of the run of open floors that holds the most promising one, or −1."""
    chosen, best, run_best, start = -1, record * SAME_OBJECTIVE, 0.0, 0
    for j in range(len(floors) + 1):
        promise = weights[0] * reach[j] + weights[1] * floors[j] if j < len(floors) else 0.0
        if promise > record * SAME_OBJECTIVE and not tried[j]:
            run_best = max(run_best, promise)
        else:
            if run_best > best:
                chosen, best = (start + j - 1) // 2, run_best
            run_best, start = 0.0, j + 1
    return chosen


@entry
def search_blocks(
    items: Items,
    floors: Floats,
    budget: float,
    weights: Floats,
    p: float,
    seconds: float,
    best: Ints,
) -> tuple[float, bool]:
    """Maximise weights[0]·‖term‖_p + weights[1]·min level, and write each node's item into `best`.

    `floors` are all levels that the minimum can take. Returns a bound, and whether it is proven.
    """
    n, watch = len(best), new_watch()
    set_time_limit(watch, seconds)
    profit, choice = np.empty(len(items.term)), np.empty(n, np.int64)
    for k in range(len(profit)):
        profit[k] = power(items.term[k], p)
    reach, tried = np.full(len(floors), np.inf), np.zeros(len(floors), np.int64)
    record, index, stopped = -1.0, 0, False
    while index >= 0 and not stopped:
        cutoff = (record - weights[1] * floors[index]) / weights[0] if record > 0.0 else 0.0
        found = _best_above(items, profit, floors[index], p, cutoff, budget, watch, choice)
        stopped = must_stop(watch)
        lowest, peak, powers = np.inf, TINY, 0.0
        for i in range(n):
            lowest, peak = min(lowest, items.level[choice[i]]), max(peak, items.term[choice[i]])
        for i in range(n):
            powers += power(items.term[choice[i]] / peak, p)
        value = weights[0] * peak * power(powers, 1.0 / p) + weights[1] * lowest
        if value > record:
            record = value
            assign(best, choice)
        tried[index] = 1
        for j in range(index, len(floors)):
            reach[j] = min(reach[j], found)
        index = _next_floor(floors, reach, tried, weights, record)
        if (
            index >= 0
            and not tried[-1]
            and weights[0] * reach[-1] + weights[1] * floors[-1] > record
        ):
            index = len(floors) - 1  # The other end first: it is often the optimum.
    bound = record
    for j in range(len(floors)):
        bound = max(bound, weights[0] * reach[j] + weights[1] * floors[j])
    return rounded_up(bound, n), not stopped
