"""Solves FEO(φ): the most efficient choice from the level table with no level below the floor φ."""

from typing import NamedTuple

import numpy as np

from ...model.budget import make_feasible
from ...model.tolerances import TINY, ULP
from ...numerics.knapsack_lp import UNDERFLOWING_PROFIT, Choices, Classes, drop_unfitting
from ...numerics.problem import Problem
from ...runtime.datatypes import Floats, Ints
from ...runtime.deadline import Deadline
from ...runtime.jit import inner, leaf
from ...runtime.loops import first_above, power
from .level_table import JUST_UNDER, LevelTable, fill_profits
from .mckp import choose_items


class Workspace(NamedTuple):
    """The arrays that solving a floor needs. They are made once and used for every floor."""

    first: Ints  # [node] The first item that keeps the floor.
    stop: Ints  # [node] The item after the last one that fits.
    choice: Ints  # [node] The chosen item.
    knapsack: Choices
    levels: Floats  # [node]
    rescaled_profit: Floats  # [item]


@inner
def new_workspace(table: LevelTable) -> Workspace:
    """Return the arrays for this table. They are not filled."""
    n = len(table.low)
    rows = np.empty((6, n), np.int64)
    knapsack = Choices(rows[3], rows[4], rows[5])
    return Workspace(rows[0], rows[1], rows[2], knapsack, np.empty(n), np.empty(len(table.profit)))


@leaf
def _write_allocation(problem: Problem, table: LevelTable, choice: Ints, x: Floats) -> None:
    """Write the bandwidths of the chosen items into x, and make them exactly feasible."""
    for i in range(len(x)):
        x[i] = table.low[i] + table.weight[choice[i]]
        if x[i] >= problem.high[i] * (1.0 - ULP):  # It is the cap itself, apart from rounding.
            x[i] = problem.high[i]
    make_feasible(problem.low, problem.high, problem.budget, x)


@leaf
def maximise_efficiency(
    problem: Problem,
    table: LevelTable,
    floor: float,
    p: float,
    epsilon: float,
    cutoff: float,
    deadline: Deadline,
    work: Workspace,
    x: Floats,
) -> float:
    """Write into x an allocation above `floor` that is within 1 − ε of the table's most efficient.

    Return an upper bound on the efficiency of any choice from the table above that floor. If the
    bound is below `cutoff`, x is left as it was.
    """
    n = len(x)
    too_low = floor * JUST_UNDER if floor > 0.0 else -1.0
    for i in range(n):
        work.stop[i] = table.starts[i + 1]
        work.first[i] = first_above(table.level, table.starts[i], work.stop[i] - 1, too_low)
    capacity = table.spare * (1.0 + 2.0 * ULP * n)  # A tightened cap must fit despite rounding.
    drop_unfitting(table.weight, work.first, work.stop, capacity)

    largest_term = TINY
    for i in range(n):
        largest_term = max(largest_term, problem.worth[i] * table.level[work.stop[i] - 1])
    profit = table.profit
    scale = table.scale
    if power(largest_term / scale, p) < UNDERFLOWING_PROFIT:  # At a large p, scale by what fits.
        profit = work.rescaled_profit
        scale = largest_term
        fill_profits(problem.worth, table.level, table.starts, scale, p, profit)

    classes = Classes(table.weight, profit, work.first, work.stop)
    least_profit = power(max(cutoff, 0.0) / scale, p)
    profit_bound = choose_items(
        classes, capacity, epsilon, least_profit, deadline, work.knapsack, work.choice
    )
    bound = scale * power(profit_bound, 1.0 / p)
    if not bound < cutoff:
        _write_allocation(problem, table, work.choice, x)
    return bound
