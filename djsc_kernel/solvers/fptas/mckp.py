"""The multiple-choice knapsack: a Lagrangian bound, item fixing, then a profit-scaled DP."""

import numpy as np

from ...errors import LimitError
from ...numerics.knapsack_lp import Classes, relax, round_down, sum_at
from ...runtime.deadline import Watch, must_stop
from ...runtime.jit import Floats, Ints, inner, leaf
from ...runtime.loops import assign

# The DP may lose ε of the optimum, so it is not run once the gap is down to this share of ε.
SETTLED = 0.2
MAX_TABLE_BYTES = 2 * 1024**3
CELLS_BETWEEN_LOOKS = 1_000_000  # At the watch.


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
    watch: Watch,
    choice: Ints,
) -> int:
    """Row i holds the least weight of classes < i at each scaled profit.

    Returns the best one, −1 if nothing fits, or `columns` if it had to stop.
    """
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
    used, cells = 1, 0  # Columns past `used` are over capacity.
    for i in range(n):
        previous = table[offsets[i] : offsets[i] + used]
        row = table[offsets[i + 1] : offsets[i + 2]]
        for a in range(len(row)):
            row[a] = np.inf
        for k in range(starts[i], starts[i + 1]):
            min_plus(row[gains[k] : gains[k] + used], previous, weight[items[k]])
            cells += used
            if cells > CELLS_BETWEEN_LOOKS:
                if must_stop(watch):
                    return columns
                cells = 0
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
def _improve(
    classes: Classes,
    capacity: float,
    epsilon: float,
    cutoff: float,
    bound: float,
    price: float,
    watch: Watch,
    scratch: Ints,
    choice: Ints,
) -> float:
    """Round the LP's solution, then run the DP if the gap calls for it. Returns a new bound."""
    weight, profit, n = classes.weight, classes.profit, len(choice)
    light, heavy, trial = scratch[0], scratch[1], scratch[2]
    round_down(classes, capacity, light, heavy, choice)
    known = sum_at(profit, choice)
    unit = epsilon * known / n  # known ≤ OPT, so n roundings lose at most ε·OPT.
    to_beat = max(known, cutoff)
    if bound - to_beat <= SETTLED * epsilon * known or unit <= 0.0:
        return bound
    items, gains, starts = _shortlist(classes, price, bound - to_beat, unit, light)
    base = 0.0
    for i in range(n):
        base += profit[items[starts[i]]]
    columns = int(max(bound - base, 0.0) / unit) + 2
    best = _tabulate(weight, items, gains, starts, columns, capacity, watch, trial)
    if best == columns:
        return bound
    if best >= 0 and sum_at(profit, trial) > known:
        assign(choice, trial)
    return min(bound, max(to_beat, base + (best + n) * unit))


@leaf
def choose(
    classes: Classes,
    capacity: float,
    epsilon: float,
    cutoff: float,
    watch: Watch,
    scratch: Ints,
    choice: Ints,
) -> float:
    """Fill `choice` with items worth (1 − ε) of the optimum, unless that is at most `cutoff`.

    Every item must fit (see `drop_unfitting`). `scratch` is [3, class]. Returns an upper bound.
    """
    weight, profit, first, stop = classes
    light, heavy, trial = scratch[0], scratch[1], scratch[2]
    for i in range(len(first)):
        light[i], heavy[i] = first[i], stop[i] - 1
    capacity = max(capacity, sum_at(weight, first))
    if sum_at(weight, heavy) <= capacity:
        assign(choice, heavy)
        return sum_at(profit, heavy)
    bound, price = relax(classes, capacity, cutoff, light, heavy, trial)
    if bound < cutoff:
        assign(choice, light)
        return bound
    return _improve(classes, capacity, epsilon, cutoff, bound, price, watch, scratch, choice)
