"""Solves the linear relaxation of a multiple-choice knapsack, by a search for the price of weight.

A multiple-choice knapsack takes one item from each class. It maximises their total profit, within
a capacity for their total weight. In the solvers a class is a node, an item is one bandwidth that
the node may get, and its weight is that bandwidth. A *choice* lists the item taken from each class.

At a price λ, an item's *net profit* is profit − λ·weight. For any λ ≥ 0, the best net profits of
all classes plus λ·capacity are an upper bound. The lowest such bound is that of the relaxation.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.datatypes import Floats, Ints
from ..runtime.jit import inner, leaf
from ..runtime.loops import assign, first_above

# At this share of the price at which two items are equally good, the heavier one is still chosen.
JUST_BELOW = 1.0 - 1e-12
# A bound within this factor of the least that any price could give is taken as the least.
SAME_BOUND = 1.0 + 1e-13
# Profits are powers of numbers up to 1. If the largest is below this, the others have underflowed.
UNDERFLOWING_PROFIT = 1e-100


class Classes(NamedTuple):
    """Class i holds the items first[i] to stop[i] − 1, which rise in both weight and profit."""

    weight: Floats  # [item]
    profit: Floats  # [item]
    first: Ints  # [class]
    stop: Ints  # [class]


class Choices(NamedTuple):
    """The three choices with which the search for the price works."""

    light: Ints  # The latest that fits into the capacity.
    heavy: Ints  # The latest that does not fit.
    trial: Ints  # The best at the latest price.


@inner
def new_choices(class_count: int) -> Choices:
    """Return room for the choices. They are not filled."""
    rows = np.empty((3, class_count), np.int64)
    return Choices(rows[0], rows[1], rows[2])


@leaf
def choose_extremes(classes: Classes, choices: Choices) -> None:
    """Make `light` the lightest item of each class, and `heavy` the heaviest."""
    for i in range(len(classes.first)):
        choices.light[i] = classes.first[i]
        choices.heavy[i] = classes.stop[i] - 1


@leaf
def sum_at(values: Floats, choice: Ints) -> float:
    """Return the total weight or profit of a choice."""
    result = 0.0
    for i in range(len(choice)):
        result += values[np.uint64(choice[i])]
    return result


@leaf
def net_profit(classes: Classes, item: int, price: float) -> float:
    """Return the profit of an item, less the price of its weight."""
    return classes.profit[item] - price * classes.weight[item]


@leaf
def drop_unfitting(weight: Floats, first: Ints, stop: Ints, capacity: float) -> None:
    """Shorten each class to the items that fit beside the lightest items of the other classes."""
    spare = max(capacity - sum_at(weight, first), 0.0)
    for i in range(len(first)):
        heaviest_allowed = weight[first[i]] + spare
        if weight[stop[i] - 1] > heaviest_allowed:
            stop[i] = first_above(weight, first[i], stop[i], heaviest_allowed)


@leaf
def _best_item(classes: Classes, first: int, last: int, price: float) -> int:
    """Return the item from `first` to `last` that has the highest net profit."""
    best = first
    best_net = -np.inf
    for item in range(np.uint64(first), np.uint64(last + 1)):
        net = net_profit(classes, item, price)
        if net > best_net:
            best = np.int64(item)  # type: ignore[assignment]
            best_net = net
    return best


@leaf
def _steepest_chord(classes: Classes, choices: Choices) -> float:
    """Return a first price: just below the highest profit per weight from `light` to `heavy`."""
    price = 0.0
    for i in range(len(choices.light)):
        light = choices.light[i]
        heavy = choices.heavy[i]
        if classes.weight[heavy] > classes.weight[light]:
            extra_profit = classes.profit[heavy] - classes.profit[light]
            extra_weight = classes.weight[heavy] - classes.weight[light]
            price = max(price, extra_profit / extra_weight * JUST_BELOW)
    return price


@leaf
def solve_relaxation(
    classes: Classes, capacity: float, cutoff: float, choices: Choices
) -> tuple[float, float]:
    """Return the bound of the linear relaxation, and its price. Stop early at a bound ≤ `cutoff`.

    At the start `choices.light` must fit, and `choices.heavy` must not. That stays so, and at the
    end both are best at the price. Each new price is the one at which the two are equally good.
    """
    light, heavy, trial = choices.light, choices.heavy, choices.trial
    price = _steepest_chord(classes, choices)
    least_possible = -np.inf  # No price gives a lower bound than this.
    while True:
        for i in range(len(light)):  # The best item gets lighter as the price rises.
            trial[i] = _best_item(classes, light[i], heavy[i], price)
        trial_weight = sum_at(classes.weight, trial)
        unused = capacity - trial_weight
        bound = sum_at(classes.profit, trial) + price * unused
        replaced = light if unused >= 0.0 else heavy
        is_repeated = least_possible > -np.inf and sum_at(classes.weight, replaced) == trial_weight
        if bound <= cutoff or bound <= least_possible * SAME_BOUND or is_repeated:
            return bound, price
        assign(replaced, trial)
        light_profit = sum_at(classes.profit, light)
        light_weight = sum_at(classes.weight, light)
        extra_profit = sum_at(classes.profit, heavy) - light_profit
        extra_weight = sum_at(classes.weight, heavy) - light_weight
        price = extra_profit / extra_weight
        least_possible = light_profit + price * (capacity - light_weight)


@leaf
def round_down(classes: Classes, capacity: float, choices: Choices, choice: Ints) -> None:
    """Write into `choice` one that fits, and has at least half the profit of the relaxation.

    It is the better of two: `light` with each class moved to `heavy` while that fits, and the
    lightest items with the one class that gains most moved to its heaviest.
    """
    weight, profit, first, stop = classes.weight, classes.profit, classes.first, classes.stop
    assign(choice, choices.light)
    unused = capacity - sum_at(weight, choices.light)
    best_class = 0
    best_gain = 0.0
    for i in range(len(choice)):
        extra_weight = weight[choices.heavy[i]] - weight[choices.light[i]]
        if extra_weight <= unused:
            choice[i] = choices.heavy[i]
            unused -= extra_weight
        gain = profit[stop[i] - 1] - profit[first[i]]
        if gain > best_gain:
            best_class = i
            best_gain = gain
    if sum_at(profit, first) + best_gain > sum_at(profit, choice):
        assign(choice, first)
        choice[best_class] = stop[best_class] - 1
