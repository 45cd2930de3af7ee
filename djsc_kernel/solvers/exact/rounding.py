"""Rounds the mix that solves a region's relaxation to an allocation, which may be a new best one.

Three allocations are compared. In the first, every node gets its mixed bandwidth. In the other two,
the nodes take one of the two choices, and a single node takes up or gives up what is left.
"""

import numpy as np

from ...numerics.problem import Problem
from ...runtime.jit import leaf
from ...runtime.loops import power
from .dual import Goal, profit_at
from .groups import NO_NODE
from .mixing import ChoiceTable, Mix, mixed
from .tangents import Tangents, level_for


@leaf
def _best_adjustment(
    problem: Problem,
    tangents: Tangents,
    goal: Goal,
    choices: ChoiceTable,
    choice: int,
    unspent: float,
    floor: float,
) -> tuple[int, float]:
    """Return the node that best takes the bandwidth `unspent`, and the total profit if it does.

    `unspent` is negative for the choice over the budget. If no node can take it and stay on or
    above the floor, the result is NO_NODE and minus infinity.
    """
    best_node = NO_NODE
    best_gain = -np.inf
    total_profit = 0.0
    for i in range(len(choices.x)):
        total_profit += choices.profits[choice, i]
        extra_hz = choices.extra_hz[choice, i] + unspent
        can_move = unspent < 0.0 or choices.levels[choice, i] < problem.high_level[i]
        if extra_hz >= 0.0 and can_move:
            level = level_for(problem, tangents, i, extra_hz)
            gain = profit_at(problem, goal, i, level) - choices.profits[choice, i]
            if gain > best_gain and level >= floor:
                best_node = i
                best_gain = gain
    return best_node, total_profit + best_gain


@leaf
def round_mix(
    problem: Problem,
    tangents: Tangents,
    goal: Goal,
    choices: ChoiceTable,
    mix: Mix,
    jump_gap: float,
) -> float:
    """Write the best of the three allocations into `choices.x`.

    It may lie slightly outside a minimum, a cap or the budget. Return the objective that the
    tangents promise for it. `jump_gap` comes from `worst_jump`.
    """
    x = choices.x
    best_profit = -jump_gap
    for i in range(len(x)):
        x[i] = problem.low[i] + mixed(choices.extra_hz, mix, i)
        best_profit += mixed(choices.profits, mix, i)
    if jump_gap > 0.0:  # Otherwise mixing loses nothing, and the first allocation is the best.
        for choice, unspent in ((mix.over, mix.over_unspent), (mix.within, mix.within_unspent)):
            node, profit = _best_adjustment(
                problem, tangents, goal, choices, choice, unspent, mix.floor
            )
            if profit > best_profit:
                best_profit = profit
                for i in range(len(x)):
                    x[i] = problem.low[i] + choices.extra_hz[choice, i]
                x[node] += unspent
    efficiency = goal.scale * power(max(best_profit, 0.0), 1.0 / goal.p)
    return goal.alpha * efficiency + (1.0 - goal.alpha) * mix.floor
