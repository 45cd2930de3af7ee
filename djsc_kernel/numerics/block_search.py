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
from .block_items import BlockItems, items_of_table, last_item_within, possible_floors
from .block_knapsack import solve_block_knapsack
from .knapsack_lp import UNDERFLOWING_PROFIT, Classes, drop_unfitting, new_choices, sum_at

SAME_OBJECTIVE = 1.0 + 1e-13  # A floor is not tried unless it could gain this factor.


class BlockObjective(NamedTuple):
    """The objective norm_weight·(the p-norm of the terms) + floor_weight·(the lowest level)."""

    term: Floats  # [item] worth × level, divided by the largest such term of any item.
    norm_weight: float
    floor_weight: float
    p: float


@inner
def _solve_floor(
    items: BlockItems,
    objective: BlockObjective,
    profit: Floats,
    floor: float,
    cutoff: float,
    budget: float,
    deadline: Deadline,
    choice: Ints,
) -> float:
    """Return a bound on the norm of the terms when no level is below `floor`.

    `choice` gets an item for each node. It reaches the bound, if that is above `cutoff`.
    """
    n = len(choice)
    p = objective.p
    ends = np.empty((2, n), np.int64)
    first, stop = ends[0], ends[1]
    for i in range(n):
        stop[i] = items.starts[i + 1]
        first[i] = first_above(items.level, items.starts[i], stop[i] - 1, np.nextafter(floor, -1.0))
    drop_unfitting(items.blocks, first, stop, budget)

    largest_term = TINY
    for i in range(n):
        largest_term = max(largest_term, objective.term[stop[i] - 1])
    scale = 1.0
    if power(largest_term, p) < UNDERFLOWING_PROFIT:  # At a large p, scale by what still fits.
        scale = largest_term
        profit = np.empty(len(profit))
        for item in range(len(profit)):
            profit[item] = power(min(objective.term[item] / scale, 1.0), p)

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
        largest_term = max(largest_term, objective.term[choice[i]])
    powers = 0.0
    for i in range(len(choice)):
        powers += power(objective.term[choice[i]] / largest_term, objective.p)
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


@inner
def _search_floors(
    items: BlockItems,
    objective: BlockObjective,
    floors: Floats,
    budget: float,
    deadline: Deadline,
    best_choice: Ints,
) -> tuple[float, bool]:
    """Maximise the objective over these rising floors, and write the items into `best_choice`.

    Return an upper bound on the optimum, and whether the search ended before the deadline.
    """
    n = len(best_choice)
    profit = np.empty(len(objective.term))
    for item in range(np.uint64(len(profit))):
        profit[item] = power(objective.term[item], objective.p)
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
        norm = _solve_floor(items, objective, profit, floor, cutoff, budget, deadline, choice)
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


@inner
def _objective_for(items: BlockItems, priority: Floats, alpha: float, p: float) -> BlockObjective:
    """Return the objective for this α. At α = 0 it keeps the efficiency, which then breaks ties."""
    factor = np.empty(len(priority))
    scale = 0.0
    for i in range(len(priority)):
        factor[i] = power(priority[i], 1.0 / p)
        scale = max(scale, factor[i] * items.utility[items.starts[i + 1] - 1])
    if scale == 0.0:
        scale = 1.0
    term = np.empty(len(items.utility))
    for i in range(len(priority)):
        for item in range(np.uint64(items.starts[i]), np.uint64(items.starts[i + 1])):
            term[item] = items.utility[item] * factor[i] / scale
    return BlockObjective(term, (alpha if alpha > 0.0 else 1.0) * scale, 1.0 - alpha, p)


@leaf
def _spend_the_rest(
    items: BlockItems, objective: BlockObjective, budget: float, choice: Ints
) -> None:
    """Raise nodes with the unspent blocks, until the choice is not dominated.

    At a large p, what a weak node gains is lost in the rounding of the objective, so the search
    can leave blocks unspent. They go first to the node whose term^p gains most.
    """
    unspent = budget - sum_at(items.blocks, choice)
    while unspent > 0.0:
        best_node = best_item = -1
        best_gain = -1.0
        for i in range(len(choice)):
            item = last_item_within(items, i, items.blocks[choice[i]] + unspent)
            if item > choice[i]:
                new_term = max(objective.term[item], TINY)
                kept_share = power(min(objective.term[choice[i]] / new_term, 1.0), objective.p)
                gain = new_term * power(1.0 - kept_share, 1.0 / objective.p)  # Its p-th root.
                if gain > best_gain:
                    best_node = i
                    best_item = item
                    best_gain = gain
        if best_node < 0:
            return
        unspent -= items.blocks[best_item] - items.blocks[choice[best_node]]
        choice[best_node] = best_item


@entry
def search_table(
    utilities: Floats, priority: Floats, alpha: float, p: float, time_limit_s: float, blocks: Floats
) -> tuple[float, bool]:
    """Write the optimal blocks of each node into `blocks`. They are never dominated.

    Return an upper bound on the optimum, and whether the search ended before its time limit.
    """
    deadline = new_deadline()
    set_time_limit(deadline, time_limit_s)
    budget = float(utilities.shape[1] - 1)
    items = items_of_table(utilities, priority)
    objective = _objective_for(items, priority, alpha, p)
    # At α = 1 the floor does not count. At α = 0 only the highest one can be optimal.
    floors = np.zeros(1) if alpha == 1.0 else possible_floors(items, budget)
    if alpha == 0.0:
        floors = floors[-1:]
    choice = np.empty(len(priority), np.int64)
    bound, is_proven = _search_floors(items, objective, floors, budget, deadline, choice)
    _spend_the_rest(items, objective, budget, choice)
    for i in range(len(choice)):
        blocks[i] = items.blocks[choice[i]]
    if alpha == 0.0:
        return floors[0] * (1.0 + 1e-12), True
    return bound, is_proven


@entry
def complete_blocks(utilities: Floats, priority: Floats, p: float, blocks: Floats) -> None:
    """Change an allowed allocation so that it is not dominated. No node's utility falls."""
    items = items_of_table(utilities, priority)
    choice = np.empty(len(priority), np.int64)
    for i in range(len(choice)):
        choice[i] = last_item_within(items, i, blocks[i])
    objective = _objective_for(items, priority, 1.0, p)
    _spend_the_rest(items, objective, float(utilities.shape[1] - 1), choice)
    for i in range(len(choice)):
        blocks[i] = items.blocks[choice[i]]
