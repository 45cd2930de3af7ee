"""Finds the optimum over whole blocks, for any table of utilities.

The objective mixes efficiency with the lowest level, which is called the floor. For one fixed
floor, the best efficiency is a knapsack that `block_knapsack.py` solves exactly. That efficiency
never rises with the floor, so each solved floor gives a bound for all floors above it. The search
solves floors until no other could beat the best allocation so far.

`problem.py` defines *level* and *worth*.
"""

from typing import NamedTuple

import numpy as np

from ..model.tolerances import TINY, rounded_up
from ..runtime.datatypes import Floats, Ints
from ..runtime.deadline import Deadline, must_stop, new_deadline, set_time_limit
from ..runtime.jit import entry, inner, leaf
from ..runtime.loops import assign, first_above, power
from .block_knapsack import solve_block_knapsack
from .knapsack_lp import UNDERFLOWING_PROFIT, Classes, drop_unfitting, new_choices

SAME_OBJECTIVE = 1.0 + 1e-13  # A floor is not tried unless it could gain this factor.


class BlockItems(NamedTuple):
    """The useful entries of a table. Node i has the items starts[i] to starts[i + 1] − 1.

    A node's items rise both in their blocks and in their level.
    """

    blocks: Floats
    level: Floats
    term: Floats  # worth × level, divided by the largest such term of any item.
    starts: Ints


class BlockObjective(NamedTuple):
    """The objective norm_weight·(the p-norm of the terms) + floor_weight·(the lowest level)."""

    norm_weight: float
    floor_weight: float
    p: float


@inner
def _solve_floor(
    items: BlockItems,
    profit: Floats,
    floor: float,
    p: float,
    cutoff: float,
    budget: float,
    deadline: Deadline,
    choice: Ints,
) -> float:
    """Return a bound on the norm of the terms when no level is below `floor`.

    `choice` gets an item for each node. It reaches the bound, if that is above `cutoff`.
    """
    n = len(choice)
    ends = np.empty((2, n), np.int64)
    first, stop = ends[0], ends[1]
    for i in range(n):
        stop[i] = items.starts[i + 1]
        first[i] = first_above(items.level, items.starts[i], stop[i] - 1, np.nextafter(floor, -1.0))
    drop_unfitting(items.blocks, first, stop, budget)

    largest_term = TINY
    for i in range(n):
        largest_term = max(largest_term, items.term[stop[i] - 1])
    scale = 1.0
    if power(largest_term, p) < UNDERFLOWING_PROFIT:  # At a large p, scale by what still fits.
        scale = largest_term
        profit = np.empty(len(profit))
        for item in range(len(profit)):
            profit[item] = power(min(items.term[item] / scale, 1.0), p)

    classes = Classes(items.blocks, profit, first, stop)
    least_profit = power(max(cutoff, 0.0) / scale, p)
    bound = solve_block_knapsack(classes, budget, least_profit, deadline, new_choices(n), choice)
    return scale * power(bound, 1.0 / p)


@leaf
def _objective_at(objective: BlockObjective, norm: float, floor: float) -> float:
    return objective.norm_weight * norm + objective.floor_weight * floor


@leaf
def _value_of_choice(items: BlockItems, objective: BlockObjective, choice: Ints) -> float:
    """Return the objective when each node has its item in `choice`."""
    lowest_level = np.inf
    largest_term = TINY
    for i in range(len(choice)):
        lowest_level = min(lowest_level, items.level[choice[i]])
        largest_term = max(largest_term, items.term[choice[i]])
    powers = 0.0
    for i in range(len(choice)):
        powers += power(items.term[choice[i]] / largest_term, objective.p)
    norm_part = objective.norm_weight * largest_term * power(powers, 1.0 / objective.p)
    return norm_part + objective.floor_weight * lowest_level


@leaf
def _next_floor(
    objective: BlockObjective, floors: Floats, norm_bounds: Floats, tried: Ints, best_value: float
) -> int:
    """Return the index of the floor to solve next, or −1 if none can beat `best_value`.

    The floors that are still open lie in stretches. The next floor is the middle of the stretch
    that holds the highest bound. The search has begun with the lowest floor, and the highest one
    comes second if it can still win, since it is often the optimum.
    """
    to_beat = best_value * SAME_OBJECTIVE
    chosen = -1
    highest_bound = to_beat
    stretch_start = 0
    stretch_bound = 0.0
    for j in range(len(floors) + 1):  # The extra turn ends the last stretch.
        bound = _objective_at(objective, norm_bounds[j], floors[j]) if j < len(floors) else 0.0
        if bound > to_beat and not tried[j]:
            stretch_bound = max(stretch_bound, bound)
        else:
            if stretch_bound > highest_bound:
                chosen = (stretch_start + j - 1) // 2
                highest_bound = stretch_bound
            stretch_start = j + 1
            stretch_bound = 0.0
    last = len(floors) - 1
    last_bound = _objective_at(objective, norm_bounds[last], floors[last])
    if chosen >= 0 and not tried[last] and last_bound > best_value:
        return last
    return chosen


@entry
def search_blocks(
    items: BlockItems,
    floors: Floats,
    budget: float,
    objective: BlockObjective,
    time_limit_s: float,
    best_choice: Ints,
) -> tuple[float, bool]:
    """Maximise the objective within a budget of blocks, and write the items into `best_choice`.

    `floors` lists, in rising order, all values that the lowest level can take. Return an upper
    bound on the optimum, and whether the search ended before its time limit.
    """
    n = len(best_choice)
    deadline = new_deadline()
    set_time_limit(deadline, time_limit_s)
    profit = np.empty(len(items.term))
    for item in range(len(profit)):
        profit[item] = power(items.term[item], objective.p)
    choice = np.empty(n, np.int64)
    norm_bounds = np.full(len(floors), np.inf)
    tried = np.zeros(len(floors), np.int64)
    best_value = -1.0
    index = 0
    was_stopped = False
    while index >= 0 and not was_stopped:
        floor = floors[index]
        cutoff = 0.0  # With no higher norm than this, the floor cannot beat the best value.
        if best_value > 0.0:
            cutoff = (best_value - objective.floor_weight * floor) / objective.norm_weight
        norm = _solve_floor(items, profit, floor, objective.p, cutoff, budget, deadline, choice)
        was_stopped = must_stop(deadline)
        value = _value_of_choice(items, objective, choice)
        if value > best_value:
            best_value = value
            assign(best_choice, choice)
        tried[index] = 1
        for j in range(index, len(floors)):
            norm_bounds[j] = min(norm_bounds[j], norm)
        index = _next_floor(objective, floors, norm_bounds, tried, best_value)

    bound = best_value
    for j in range(len(floors)):
        bound = max(bound, _objective_at(objective, norm_bounds[j], floors[j]))
    return rounded_up(bound, n), not was_stopped
