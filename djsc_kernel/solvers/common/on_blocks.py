"""Finds the optimum of a table of utilities, over whole resource blocks.

This module prepares the table with NumPy. The search itself is in `numerics/block_search.py`.
"""

import math

import numpy as np

from ...model.tables import Table
from ...numerics.block_search import BlockItems, BlockObjective, search_blocks
from ...runtime.datatypes import Floats
from ...solution import Status
from .declaration import BlockAllocation
from .options import TimedOptions

# A utility below this share of the largest is raised to it, since a ratio could overflow.
NEGLIGIBLE_UTILITY = 1e-150


def _useful_items(table: Table, p: float) -> tuple[BlockItems, float]:
    """Return the entries that are better than all with fewer blocks, and the scale of the terms."""
    utilities = np.where(np.isnan(table.utilities), -1.0, table.utilities)
    best_so_far = np.maximum.accumulate(utilities, axis=1)
    best_with_fewer = np.pad(best_so_far[:, :-1], ((0, 0), (1, 0)), constant_values=-1.0)
    nodes, counts = np.nonzero(utilities > best_with_fewer)
    starts = np.searchsorted(nodes, np.arange(len(utilities) + 1))
    useful = utilities[nodes, counts]
    terms = useful * (table.priority ** (1.0 / p))[nodes]
    scale = terms.max() or 1.0
    levels = useful / table.priority[nodes]
    return BlockItems(counts.astype(float), levels, terms / scale, starts), scale


def _possible_floors(items: BlockItems, budget: int) -> Floats:
    """Return the values that the lowest level can take, up to the highest within the budget."""
    # To lift the floor past an item, its node must move on to its next item, if it has one.
    cost_to_pass = np.append(np.diff(items.blocks), 0.0)
    cost_to_pass[items.starts[1:] - 1] = math.inf
    order = np.argsort(items.level, kind="stable")
    spent = items.blocks[items.starts[:-1]].sum() + np.cumsum(cost_to_pass[order])
    passed = np.searchsorted(spent, budget, side="right")
    return np.unique(items.level[order[: passed + 1]])


def best_blocks(
    table: Table, alpha: float, p: float, time_limit_s: float = math.inf
) -> BlockAllocation:
    """Return the optimum of a table. At α = 0 it is the most efficient of the fairest."""
    items, scale = _useful_items(table, p)
    floors = _possible_floors(items, table.budget)
    if alpha == 0.0:
        floors = floors[-1:]
    elif alpha == 1.0:
        floors = floors[:1]
    objective = BlockObjective(
        norm_weight=float((alpha or 1.0) * scale), floor_weight=1.0 - alpha, p=p
    )
    choice = np.empty(len(table.utilities), np.int64)
    bound, is_proven = search_blocks(
        items, floors, float(table.budget), objective, time_limit_s, choice
    )
    if alpha == 0.0:  # The search has only broken the tie. The optimum is the highest floor.
        bound = floors[0] * (1.0 + 1e-12)
        is_proven = True
    status = Status.OPTIMAL if is_proven else Status.TIME_LIMIT
    return BlockAllocation(items.blocks[choice], status, bound)


def optimum_on_table(table: Table, options: TimedOptions) -> BlockAllocation:
    """Return the optimum of a table. This is the `on_table` of the solvers that prove a bound."""
    return best_blocks(table, float(options.alpha), float(options.p), float(options.time_limit_s))


def alpha_fair_blocks(table: Table, order: float) -> BlockAllocation:
    """Maximise Σ priority·u^(1 − a)/(1 − a) for the order a, as the best sum of those terms.

    The utilities are scaled by the least one of the max-min allocation. An entry is forbidden if
    it alone loses more than that allocation loses in all. This keeps the terms in range.
    """
    fair = best_blocks(table, 0.0, 1.0).blocks.astype(int)
    nodes = np.arange(len(fair))
    largest_utility = np.nanmax(table.utilities) or 1.0
    scale = table.utilities[nodes, fair].min() or largest_utility
    with np.errstate(all="ignore"):
        logs = np.log(np.maximum(table.utilities, NEGLIGIBLE_UTILITY * largest_utility) / scale)
        terms = logs if order == 1.0 else np.expm1((1.0 - order) * logs) / (1.0 - order)
        terms = np.clip(table.priority[:, None] * terms, -1.0 / NEGLIGIBLE_UTILITY, None)
    losses = np.nanmax(terms, axis=1, keepdims=True) - terms
    fair_loss = losses[nodes, fair].sum()
    gains = np.where(losses <= fair_loss, fair_loss - losses, np.nan)
    return BlockAllocation(best_blocks(Table(gains, np.ones(len(fair))), 1.0, 1.0).blocks)
