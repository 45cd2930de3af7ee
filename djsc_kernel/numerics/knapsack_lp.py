"""The multiple-choice knapsack's LP relaxation, by a search over the price of weight."""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Ints, leaf
from ..runtime.loops import assign, first_above

JUST_BELOW = 1.0 - 1e-12  # Of a chord's slope: the price at which its heavy end is still chosen.
SAME_BOUND = 1.0 + 1e-13  # Two cutting planes that meet this closely have found the LP bound.


class Classes(NamedTuple):
    """Class i holds items first[i] … stop[i] − 1, rising in both weight and profit."""

    weight: Floats
    profit: Floats
    first: Ints
    stop: Ints


@leaf
def sum_at(values: Floats, choice: Ints) -> float:
    result = 0.0
    for i in range(len(choice)):
        result += values[np.uint64(choice[i])]
    return result


@leaf
def drop_unfitting(weight: Floats, first: Ints, stop: Ints, capacity: float) -> None:
    """Shorten each class to the items that fit beside the other classes' lightest."""
    spare = max(capacity - sum_at(weight, first), 0.0)
    for i in range(len(first)):
        if weight[stop[i] - 1] > weight[first[i]] + spare:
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
def relax(
    classes: Classes, capacity: float, cutoff: float, light: Ints, heavy: Ints, trial: Ints
) -> tuple[float, float]:
    """The LP bound and its price. `light` fits, `heavy` does not, and both are best at it."""
    weight, profit = classes.weight, classes.profit
    price = 0.0
    for i in range(len(light)):  # The steepest chord: already optimal for convex classes.
        if weight[heavy[i]] > weight[light[i]]:
            chord = (profit[heavy[i]] - profit[light[i]]) / (weight[heavy[i]] - weight[light[i]])
            price = max(price, chord * JUST_BELOW)
    crossing = -np.inf
    while True:
        for i in range(len(light)):  # The best item gets lighter as the price rises.
            trial[i] = _best_item(classes, light[i], heavy[i], price)
        spare = capacity - sum_at(weight, trial)
        bound = sum_at(profit, trial) + price * spare
        side = light if spare >= 0.0 else heavy
        unchanged = crossing > -np.inf and sum_at(weight, side) == sum_at(weight, trial)
        if bound <= cutoff or bound <= crossing * SAME_BOUND or unchanged:
            return bound, price
        assign(side, trial)
        light_profit, light_weight = sum_at(profit, light), sum_at(weight, light)
        price = (sum_at(profit, heavy) - light_profit) / (sum_at(weight, heavy) - light_weight)
        crossing = light_profit + price * (capacity - light_weight)


@leaf
def round_down(classes: Classes, capacity: float, light: Ints, heavy: Ints, choice: Ints) -> None:
    """A feasible choice worth at least half the LP bound."""
    weight, profit, first, stop = classes
    assign(choice, light)
    spare = capacity - sum_at(weight, light)
    single, single_gain = 0, 0.0
    for i in range(len(choice)):
        extra = weight[heavy[i]] - weight[light[i]]
        if extra <= spare:
            choice[i] = heavy[i]
            spare -= extra
        gain = profit[stop[i] - 1] - profit[first[i]]
        if gain > single_gain:
            single, single_gain = i, gain
    if sum_at(profit, first) + single_gain > sum_at(profit, choice):
        assign(choice, first)
        choice[single] = stop[single] - 1
