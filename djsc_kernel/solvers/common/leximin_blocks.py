"""Finds the max-min fair allocation of whole blocks: the *leximin* one.

Its lowest level is as high as possible. Among all such allocations its second lowest level is as
high as possible, and so on. `numerics/block_items.py` defines items and choices.

The lowest node must be raised whenever that can be paid for, so the method simply does that. The
only hard case is that several nodes are equally low, and the blocks are too few to raise them all.
"""

import heapq

import numpy as np

from ...model.tables import Table
from ...numerics.block_items import BlockItems, items_of_table, list_items
from ...numerics.knapsack_lp import sum_at
from ...runtime.datatypes import Floats, Ints
from ...runtime.jit import entry
from .integer_knapsack import Item, solve_integer_knapsack


@entry
def raise_lowest_nodes(
    utilities: Floats, priority: Floats, blocks: Floats, is_tied: np.ndarray
) -> None:
    """Fill `blocks` by raising the lowest nodes, for as long as there is nothing to decide.

    If a decision is needed, the equally low nodes that could rise are marked in `is_tied`.
    """
    items = items_of_table(utilities, priority)
    choice = items.starts[:-1].copy()
    unspent = utilities.shape[1] - 1 - sum_at(items.blocks, choice)
    lowest_first = [(items.level[choice[i]], i) for i in range(len(choice))]
    heapq.heapify(lowest_first)
    movable = np.empty(len(choice), np.int64)
    while lowest_first:
        # Take all nodes at the lowest level. One whose next item cannot be paid for stays for good.
        level = lowest_first[0][0]
        count = 0
        cost = 0.0
        while lowest_first and lowest_first[0][0] == level:
            i = heapq.heappop(lowest_first)[1]
            item = choice[i]
            if item + 1 < items.starts[i + 1]:
                step = items.blocks[item + 1] - items.blocks[item]
                if step <= unspent:
                    movable[count] = i
                    count += 1
                    cost += step
        if cost > unspent:
            for i in movable[:count]:
                is_tied[i] = True
            break
        unspent -= cost
        for i in movable[:count]:
            choice[i] += 1
            heapq.heappush(lowest_first, (items.level[choice[i]], i))
    for i in range(len(choice)):
        blocks[i] = items.blocks[choice[i]]


def _best_of_all_ways(items: BlockItems, first: Ints, last: Ints, budget: int) -> Floats:
    """Return the leximin blocks when node i may take its items from first[i] to last[i].

    Each level gets a penalty that is more than all nodes together have at higher levels. The least
    total penalty is then the leximin order itself.
    """
    ranges = [range(start, stop + 1) for start, stop in zip(first, last, strict=True)]
    levels = {items.level[k] for allowed in ranges if len(allowed) > 1 for k in allowed}
    bits = len(first).bit_length()
    penalty = {level: 1 << (bits * rank) for rank, level in enumerate(sorted(levels, reverse=True))}
    nodes = [
        [Item(int(items.blocks[k]), -penalty.get(items.level[k], 0)) for k in allowed]
        for allowed in ranges
    ]
    return np.array(solve_integer_knapsack(nodes, budget), dtype=float)


def _last_items_within(items: BlockItems, blocks: Floats) -> Ints:
    """Return for each node its best item that takes no more than its entry of `blocks`."""
    is_within = items.blocks <= np.repeat(blocks, np.diff(items.starts))
    return items.starts[:-1] + np.add.reduceat(is_within, items.starts[:-1]) - 1


def leximin_blocks(table: Table) -> Floats:
    """Return the blocks of each node in a leximin allocation."""
    blocks = np.empty(len(table.priority))
    is_tied = np.zeros(len(blocks), bool)
    raise_lowest_nodes(table.utilities, table.priority, blocks, is_tied)
    tied = np.flatnonzero(is_tied)
    if len(tied) == 0:
        return blocks
    items = list_items(table.utilities, table.priority)
    choice = _last_items_within(items, blocks)
    unspent = table.budget - blocks.sum()

    # As many of the tied nodes as possible must rise, which is as many as if the cheapest did.
    steps = items.blocks[choice[tied] + 1] - items.blocks[choice[tied]]
    cheapest_first = np.lexsort((-items.level[choice[tied] + 1], steps))
    rising = cheapest_first[np.cumsum(steps[cheapest_first]) <= unspent]
    slack = unspent - steps[rising].sum()
    if slack == 0:  # Nothing else can rise. Among equal steps, those to the highest level won.
        choice[tied[rising]] += 1
        return items.blocks[choice]

    # Otherwise all ways are compared. A tied node can take the place of the dearest rising one.
    most_blocks = blocks + slack
    most_blocks[tied] += steps[rising].max()
    return _best_of_all_ways(items, choice, _last_items_within(items, most_blocks), table.budget)
