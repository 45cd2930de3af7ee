"""Solves a multiple-choice knapsack (MCKP) to within 1 − ε of its optimum.

`numerics/knapsack_lp.py` defines the words. There are three steps. The linear relaxation gives a
bound and a first choice. Items that lose more net profit than the gap between those two are
dropped. A dynamic programme then chooses among the others, with each profit rounded down to a
whole number of *units*.
"""

from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...numerics.knapsack_lp import (
    Choices,
    Classes,
    choose_extremes,
    net_profit,
    round_down,
    solve_relaxation,
    sum_at,
)
from ...runtime.datatypes import Floats, Ints
from ...runtime.deadline import Deadline, must_stop
from ...runtime.jit import inner, leaf
from ...runtime.loops import assign

# The dynamic programme may itself lose the share ε. So it is skipped if the gap is below this × ε.
SMALL_GAP = 0.2
MAX_TABLE_BYTES = 2 * 1024**3
ENTRIES_BETWEEN_CHECKS = 1_000_000  # The deadline is checked once for this many entries.

# What `_dynamic_programme` returns if it has found no choice.
NOTHING_FITS = -1
WAS_STOPPED = -2


class _Shortlist(NamedTuple):
    """The items that remain. Those of class i are at starts[i] to starts[i + 1] − 1."""

    items: Ints
    gains: Ints  # The item's profit above that of its class's first one, in whole units.
    starts: Ints


@inner
def _make_shortlist(
    classes: Classes, price: float, gap: float, unit: float, light: Ints
) -> _Shortlist:
    """List the items that lose at most `gap` of net profit on the choice `light`.

    Of the items of a class that have the same gain, only the lightest is listed.
    """
    n = len(light)
    item_count = 0
    for i in range(n):
        item_count += classes.stop[i] - classes.first[i]
    items = np.empty(item_count, np.int64)
    gains = np.empty(item_count, np.int64)
    starts = np.zeros(n + 1, np.int64)
    count = 0
    units_per_profit = 1.0 / unit
    for i in range(n):
        least_net = net_profit(classes, light[i], price) - gap
        first_profit = 0.0
        for item in range(classes.first[i], classes.stop[i]):
            if net_profit(classes, item, price) >= least_net or item == light[i]:
                is_first = count == starts[i]
                if is_first:
                    first_profit = classes.profit[item]
                gain = int((classes.profit[item] - first_profit) * units_per_profit)
                if is_first or gain > gains[count - 1]:
                    items[count] = item
                    gains[count] = gain
                    count += 1
        starts[i + 1] = count
    return _Shortlist(items, gains, starts)


@leaf
def min_plus(row: Floats, previous: Floats, weight: float) -> None:
    """Lower each entry of `row` to that of `previous` plus `weight`, if that is less.

    The dynamic programme spends its time here. The index is unsigned so that the loop vectorises.
    """
    for column in range(np.uint64(len(row))):
        candidate = previous[column] + weight
        row[column] = candidate if candidate < row[column] else row[column]


@inner
def _row_offsets(shortlist: _Shortlist, columns: int) -> Ints:
    """Return where each row of the table starts. A row has only the gains that it can reach."""
    n = len(shortlist.starts) - 1
    offsets = np.zeros(n + 2, np.int64)
    offsets[1] = width = 1
    for i in range(n):
        width = min(width + shortlist.gains[shortlist.starts[i + 1] - 1], columns)
        offsets[i + 2] = offsets[i + 1] + width
        if 8 * offsets[i + 2] > MAX_TABLE_BYTES:
            raise LimitError("the DP's table is past its memory limit; use a larger epsilon")
    return offsets


@leaf
def _trace_back(
    weight: Floats, shortlist: _Shortlist, table: Floats, offsets: Ints, column: int, choice: Ints
) -> None:
    """Write into `choice` the items that lead to this column of the table's last row."""
    for i in range(len(choice) - 1, -1, -1):
        reached = table[offsets[i + 1] + column]
        for k in range(shortlist.starts[i], shortlist.starts[i + 1]):
            before = offsets[i] + column - shortlist.gains[k]
            is_in_row = offsets[i] <= before < offsets[i + 1]
            if is_in_row and table[before] + weight[shortlist.items[k]] == reached:
                choice[i] = shortlist.items[k]
                column -= shortlist.gains[k]
                break


@inner
def _dynamic_programme(
    weight: Floats,
    shortlist: _Shortlist,
    columns: int,
    capacity: float,
    deadline: Deadline,
    choice: Ints,
) -> int:
    """Write the choice with the highest total gain that fits into `choice`, and return that gain.

    Column g of row i of the table is the least weight with which the first i classes gain g units.
    """
    n = len(choice)
    offsets = _row_offsets(shortlist, columns)
    table = np.empty(offsets[n + 1])
    table[0] = 0.0
    used = 1  # In the latest row, all columns from this one on are over the capacity.
    entries_since_check = 0
    for i in range(n):
        previous = table[offsets[i] : offsets[i] + used]
        row = table[offsets[i + 1] : offsets[i + 2]]
        for column in range(len(row)):
            row[column] = np.inf
        for k in range(shortlist.starts[i], shortlist.starts[i + 1]):
            gain = shortlist.gains[k]
            min_plus(row[gain : gain + used], previous, weight[shortlist.items[k]])
            entries_since_check += used
            if entries_since_check > ENTRIES_BETWEEN_CHECKS:
                if must_stop(deadline):
                    return WAS_STOPPED
                entries_since_check = 0
        used = len(row)
        while used > 0 and row[used - 1] > capacity:
            used -= 1
    if used == 0:
        return NOTHING_FITS
    _trace_back(weight, shortlist, table, offsets, used - 1, choice)
    return used - 1


@inner
def _improve_on_relaxation(
    classes: Classes,
    capacity: float,
    epsilon: float,
    cutoff: float,
    bound: float,
    price: float,
    deadline: Deadline,
    choices: Choices,
    choice: Ints,
) -> float:
    """Round the relaxation into `choice`, and improve that if the gap is wide. Return a bound."""
    n = len(choice)
    round_down(classes, capacity, choices, choice)
    known_profit = sum_at(classes.profit, choice)
    unit = epsilon * known_profit / n  # So n roundings lose at most the share ε of the optimum.
    to_beat = max(known_profit, cutoff)
    gap = bound - to_beat
    if gap <= SMALL_GAP * epsilon * known_profit or unit <= 0.0:
        return bound

    shortlist = _make_shortlist(classes, price, gap, unit, choices.light)
    base_profit = 0.0  # The profit of the choice whose gain is 0.
    for i in range(n):
        base_profit += classes.profit[shortlist.items[shortlist.starts[i]]]
    columns = int(max(bound - base_profit, 0.0) / unit) + 2
    gain = _dynamic_programme(classes.weight, shortlist, columns, capacity, deadline, choices.trial)
    if gain == WAS_STOPPED:
        return bound
    if gain != NOTHING_FITS and sum_at(classes.profit, choices.trial) > known_profit:
        assign(choice, choices.trial)
    # Rounding down has hidden less than one unit in each class.
    return min(bound, max(to_beat, base_profit + (gain + n) * unit))


@leaf
def choose_items(
    classes: Classes,
    capacity: float,
    epsilon: float,
    cutoff: float,
    deadline: Deadline,
    choices: Choices,
    choice: Ints,
) -> float:
    """Write a choice that fits into `choice`, and return an upper bound on the best profit.

    The choice has at least 1 − ε of the best profit, unless that is at most `cutoff`. Every item
    must fit (see `drop_unfitting`). `choices` is room to work in.
    """
    choose_extremes(classes, choices)
    capacity = max(capacity, sum_at(classes.weight, classes.first))
    if sum_at(classes.weight, choices.heavy) <= capacity:
        assign(choice, choices.heavy)
        return sum_at(classes.profit, choice)
    bound, price = solve_relaxation(classes, capacity, cutoff, choices)
    if bound < cutoff:
        assign(choice, choices.light)
        return bound
    return _improve_on_relaxation(
        classes, capacity, epsilon, cutoff, bound, price, deadline, choices, choice
    )
