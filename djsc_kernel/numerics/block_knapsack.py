"""Solves exactly a multiple-choice knapsack whose weights are whole numbers of blocks.

The linear relaxation comes first. It shows that most items cannot be in an optimum, and a dynamic
programme over the number of blocks then chooses among the others.
"""

import numpy as np

from ..model.tolerances import ULP
from ..runtime.datatypes import Floats, Ints
from ..runtime.deadline import Deadline, must_stop
from ..runtime.jit import inner, leaf
from ..runtime.loops import assign
from .knapsack_lp import (
    Choices,
    Classes,
    choose_extremes,
    net_profit,
    round_down,
    solve_relaxation,
    sum_at,
)

ITEMS_BETWEEN_CHECKS = 1024  # The deadline is checked once for this many items.


@leaf
def _max_plus(row: Floats, previous: Floats, profit: float) -> None:
    """Raise each entry of `row` to that of `previous` plus `profit`, if that is more."""
    for used in range(np.uint64(len(row))):  # An unsigned index lets the loop vectorise.
        candidate = previous[used] + profit
        row[used] = candidate if candidate > row[used] else row[used]


@inner
def _dynamic_programme(
    classes: Classes, budget: float, price: float, gap: float, choice: Ints, deadline: Deadline
) -> bool:
    """Replace `choice` by the best one whose items each lose at most `gap` of net profit on it.

    Return False if the deadline has passed. `choice` is then left as it was.
    """
    weight, profit, stop = classes.weight, classes.profit, classes.stop
    n = len(choice)
    least_net = np.empty(n)
    start = classes.first.copy()  # The lightest item of each class that is good enough.
    for i in range(n):
        least_net[i] = net_profit(classes, choice[i], price) - gap
        while start[i] < choice[i] and net_profit(classes, start[i], price) < least_net[i]:
            start[i] += 1

    # best[i, b] is the most profit of the first i classes, with at most b blocks above `start`.
    room = int(budget - sum_at(weight, start))
    best = np.zeros((n + 1, room + 1))
    for i in range(n):
        for item in range(start[i], stop[i]):
            extra = int(weight[item] - weight[start[i]])
            is_good = item == start[i] or net_profit(classes, item, price) >= least_net[i]
            if extra <= room and is_good:
                _max_plus(best[i + 1, extra:], best[i, : room + 1 - extra], profit[item])
            if (item + 1) % ITEMS_BETWEEN_CHECKS == 0 and must_stop(deadline):
                return False

    # Go back from the last class, to find the items that gave the best profit.
    for i in range(n - 1, -1, -1):
        for item in range(start[i], stop[i]):
            extra = int(weight[item] - weight[start[i]])
            if extra <= room and best[i, room - extra] + profit[item] >= best[i + 1, room]:
                choice[i] = item
                room -= extra
                break
    return True


@leaf
def _net_profit_margin(
    classes: Classes, budget: float, bound: float, price: float, choices: Choices
) -> float:
    """Return how much wider the gap must be, so that no item of an optimum is dropped.

    This covers rounding. It also covers that losses are counted from the choice `light`, while
    the best items at the last price are those of `trial`.
    """
    margin = 8.0 * ULP * len(choices.light) * (bound + price * budget)
    for i in range(len(choices.light)):
        best_net = net_profit(classes, choices.trial[i], price)
        margin += max(net_profit(classes, choices.light[i], price) - best_net, 0.0)
    return margin


@leaf
def solve_block_knapsack(
    classes: Classes,
    budget: float,
    cutoff: float,
    deadline: Deadline,
    choices: Choices,
    choice: Ints,
) -> float:
    """Write a choice that fits into `choice`, and return an upper bound on the best profit.

    The choice is optimal, unless the optimum is at most `cutoff` or the deadline has passed.
    Every item must fit (see `drop_unfitting`). `choices` is room to work in.
    """
    choose_extremes(classes, choices)
    if sum_at(classes.weight, choices.heavy) <= budget:
        assign(choice, choices.heavy)
        return sum_at(classes.profit, choice)
    bound, price = solve_relaxation(classes, budget, cutoff, choices)
    round_down(classes, budget, choices, choice)
    known_profit = sum_at(classes.profit, choice)
    gap = bound - max(known_profit, cutoff)
    if not gap > 0.0:
        return bound
    gap += _net_profit_margin(classes, budget, bound, price, choices)
    if not _dynamic_programme(classes, budget, price, gap, choices.light, deadline):
        return bound
    if sum_at(classes.profit, choices.light) > known_profit:
        assign(choice, choices.light)
    return max(sum_at(classes.profit, choice), cutoff)
