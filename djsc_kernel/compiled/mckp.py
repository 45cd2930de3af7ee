"""The multiple-choice knapsack: a Lagrangian bound, item fixing, then a profit-scaled DP."""

from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from .jit import Floats, Ints, inner, leaf
from .problem import assign

# The DP may lose ε of the optimum, so it is not run once the gap is down to this share of ε.
SETTLED = 0.2
MAX_TABLE_BYTES = 2 * 1024**3


class Classes(NamedTuple):
    """Class i holds items first[i] … stop[i] − 1, rising in both weight and profit."""

    weight: Floats
    profit: Floats
    first: Ints
    stop: Ints


@leaf
def _sum_at(values: Floats, choice: Ints) -> float:
    result = 0.0
    for i in range(len(choice)):
        result += values[choice[i]]
    return result


@leaf
def first_above(values: Floats, start: int, stop: int, limit: float) -> int:
    """The first index in [start, stop) of a sorted array whose value exceeds `limit`, or stop."""
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] <= limit:
            start = middle + 1
        else:
            stop = middle
    return start


@leaf
def drop_unfitting(weight: Floats, first: Ints, stop: Ints, capacity: float) -> None:
    """Shorten each class to the items that fit beside the other classes' lightest."""
    spare = max(capacity - _sum_at(weight, first), 0.0)
    for i in range(len(first)):
        stop[i] = first_above(weight, first[i], stop[i], weight[first[i]] + spare)


@leaf
def _best_item(classes: Classes, start: int, last: int, price: float) -> int:
    best, best_net = start, -np.inf
    for k in range(np.uint64(start), np.uint64(last + 1)):
        net = classes.profit[k] - price * classes.weight[k]
        if net > best_net:
            best, best_net = np.int64(k), net  # type: ignore[assignment]
    return best


@leaf
def _relax(
    classes: Classes, capacity: float, cutoff: float, light: Ints, heavy: Ints, trial: Ints
) -> tuple[float, float]:
    """The LP bound and its price. `light` fits, `heavy` does not, and both are best at it."""
    weight, profit = classes.weight, classes.profit
    price = 0.0
    for i in range(len(light)):  # The steepest chord: already optimal for convex classes.
        if weight[heavy[i]] > weight[light[i]]:
            chord = (profit[heavy[i]] - profit[light[i]]) / (weight[heavy[i]] - weight[light[i]])
            price = max(price, chord * (1.0 - 1e-12))
    crossing = -np.inf
    while True:
        for i in range(len(light)):  # The best item gets lighter as the price rises.
            trial[i] = _best_item(classes, light[i], heavy[i], price)
        spare = capacity - _sum_at(weight, trial)
        bound = _sum_at(profit, trial) + price * spare
        side = light if spare >= 0.0 else heavy
        unchanged = crossing > -np.inf and _sum_at(weight, side) == _sum_at(weight, trial)
        if bound <= cutoff or bound <= crossing * (1.0 + 1e-13) or unchanged:
            return bound, price
        assign(side, trial)
        light_profit, light_weight = _sum_at(profit, light), _sum_at(weight, light)
        price = (_sum_at(profit, heavy) - light_profit) / (_sum_at(weight, heavy) - light_weight)
        crossing = light_profit + price * (capacity - light_weight)


@leaf
def _round_down(classes: Classes, capacity: float, light: Ints, heavy: Ints, choice: Ints) -> None:
    """A feasible choice worth at least half the LP bound."""
    weight, profit, first, stop = classes
    assign(choice, light)
    spare = capacity - _sum_at(weight, light)
    single, single_gain = 0, 0.0
    for i in range(len(choice)):
        extra = weight[heavy[i]] - weight[light[i]]
        if extra <= spare:
            choice[i] = heavy[i]
            spare -= extra
        gain = profit[stop[i] - 1] - profit[first[i]]
        if gain > single_gain:
            single, single_gain = i, gain
    if _sum_at(profit, first) + single_gain > _sum_at(profit, choice):
        assign(choice, first)
        choice[single] = stop[single] - 1


@inner
def _shortlist(
    classes: Classes, price: float, gap: float, unit: float, light: Ints
) -> tuple[Ints, Ints, Ints]:
    """The items whose reduced cost is within `gap`, the lightest of each scaled profit.

    Returns the items, their scaled profit above their class's first, and where each class starts.
    """
    weight, profit, first, stop = classes
    size = 0
    for i in range(len(first)):
        size += stop[i] - first[i]
    items, gains = np.empty(size, np.int64), np.empty(size, np.int64)
    starts = np.zeros(len(first) + 1, np.int64)
    count, per_unit = 0, 1.0 / unit
    for i in range(len(first)):
        least_net = profit[light[i]] - price * weight[light[i]] - gap
        base = -1.0
        for k in range(first[i], stop[i]):
            if profit[k] - price * weight[k] >= least_net or k == light[i]:
                base = profit[k] if base < 0.0 else base
                gain = int((profit[k] - base) * per_unit)
                if count == starts[i] or gain > gains[count - 1]:
                    items[count], gains[count] = k, gain
                    count += 1
        starts[i + 1] = count
    return items, gains, starts


@leaf
def min_plus(row: Floats, previous: Floats, weight: float) -> None:
    """The DP's inner loop. Unsigned indices spare the wrap-around test, so it vectorises."""
    for a in range(np.uint64(len(row))):
        candidate = previous[a] + weight
        row[a] = candidate if candidate < row[a] else row[a]


@inner
def _tabulate(
    weight: Floats,
    items: Ints,
    gains: Ints,
    starts: Ints,
    columns: int,
    capacity: float,
    choice: Ints,
) -> int:
    """Row i holds the least weight of classes < i at each scaled profit. Returns the best one."""
    n = len(choice)
    offsets = np.zeros(n + 2, np.int64)
    offsets[1] = width = 1
    for i in range(n):
        width = min(width + gains[starts[i + 1] - 1], columns)
        offsets[i + 2] = offsets[i + 1] + width
        if 8 * offsets[i + 2] > MAX_TABLE_BYTES:
            raise LimitError("the DP's table is past its memory limit; use a larger epsilon")
    table = np.empty(offsets[n + 1])
    table[0] = 0.0
    used = 1  # Columns past this are over capacity.
    for i in range(n):
        previous = table[offsets[i] : offsets[i] + used]
        row = table[offsets[i + 1] : offsets[i + 2]]
        for a in range(len(row)):
            row[a] = np.inf
        for k in range(starts[i], starts[i + 1]):
            min_plus(row[gains[k] : gains[k] + used], previous, weight[items[k]])
        used = len(row)
        while used > 0 and row[used - 1] > capacity:
            used -= 1
    if used == 0:
        return -1
    column = used - 1
    for i in range(n - 1, -1, -1):
        reached = table[offsets[i + 1] + column]
        for k in range(starts[i], starts[i + 1]):
            before = offsets[i] + column - gains[k]
            if (
                offsets[i] <= before < offsets[i + 1]
                and table[before] + weight[items[k]] == reached
            ):
                choice[i] = items[k]
                column -= gains[k]
                break
    return used - 1


@inner
def choose(classes: Classes, capacity: float, epsilon: float, cutoff: float, choice: Ints) -> float:
    """Fill `choice` with items worth (1 − ε) of the optimum, unless that is at most `cutoff`.

    Every item must fit (see `drop_unfitting`). Returns an upper bound on the optimum.
    """
    weight, profit, first, stop = classes
    n = len(first)
    scratch = np.empty((3, n), np.int64)
    light, heavy, trial = scratch[0], scratch[1], scratch[2]
    for i in range(n):
        light[i], heavy[i] = first[i], stop[i] - 1
    capacity = max(capacity, _sum_at(weight, first))
    if _sum_at(weight, heavy) <= capacity:
        assign(choice, heavy)
        return _sum_at(profit, heavy)
    bound, price = _relax(classes, capacity, cutoff, light, heavy, trial)
    _round_down(classes, capacity, light, heavy, choice)
    known = _sum_at(profit, choice)
    unit = epsilon * known / n  # known ≤ OPT, so n roundings lose at most ε·OPT.
    to_beat = max(known, cutoff)
    if bound - to_beat <= SETTLED * epsilon * known or unit <= 0.0:
        return bound
    items, gains, starts = _shortlist(classes, price, bound - to_beat, unit, light)
    base = 0.0
    for i in range(n):
        base += profit[items[starts[i]]]
    columns = int(max(bound - base, 0.0) / unit) + 2
    best = _tabulate(weight, items, gains, starts, columns, capacity, trial)
    if best >= 0 and _sum_at(profit, trial) > known:
        assign(choice, trial)
    return min(bound, max(to_beat, base + (best + n) * unit))
