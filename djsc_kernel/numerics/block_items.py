"""Reduces a table of utilities to the entries that are worth choosing, which are called *items*.

An entry is an item if it is allowed, and if its utility is higher than any with fewer blocks. A
*choice* has one item for each node. It is *dominated* if some node could get a higher utility at no
other node's expense. That is so exactly if the unspent blocks would pay for some node's next item.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ..runtime.datatypes import Floats, Ints
from ..runtime.jit import entry, inner, leaf
from ..runtime.loops import first_above
from .knapsack_lp import sum_at


class BlockItems(NamedTuple):
    """The items of all nodes. Node i has the items starts[i] to starts[i + 1] − 1.

    A node's items rise both in their blocks and in their utility.
    """

    blocks: Floats  # [item] These are whole numbers.
    utility: Floats  # [item]
    level: Floats  # [item] The utility over the node's priority.
    starts: Ints


@inner
def items_of_table(utilities: Floats, priority: Floats) -> BlockItems:
    """Return the items of a table [node, blocks] in which every node has an allowed entry."""
    n, columns = utilities.shape
    blocks = np.empty(n * columns)
    utility = np.empty(n * columns)
    level = np.empty(n * columns)
    starts = np.zeros(n + 1, np.int64)
    count = np.uint64(0)  # Unsigned indices are faster.
    for i in range(n):
        row = utilities[i]
        best_so_far = -1.0
        for k in range(np.uint64(columns)):
            if row[k] > best_so_far:  # This is false for a forbidden entry, which is NaN.
                best_so_far = row[k]
                blocks[count] = np.int64(k)
                utility[count] = best_so_far
                count += np.uint64(1)
        starts[i + 1] = count
        for item in range(np.uint64(starts[i]), count):
            level[item] = utility[item] / priority[i]
    return BlockItems(blocks[:count], utility[:count], level[:count], starts)


@entry
def list_items(utilities: Floats, priority: Floats) -> BlockItems:
    """Do the same as `items_of_table`, for a caller in Python."""
    return items_of_table(utilities, priority)


@inner
def possible_floors(items: BlockItems, budget: float) -> Floats:
    """Return in rising order the values that the lowest level can take within the budget.

    The lowest node is raised to its next item, again and again, until that is not possible.
    """
    n = len(items.starts) - 1
    lowest_first = [(items.level[items.starts[i]], items.starts[i], i) for i in range(n)]
    heapq.heapify(lowest_first)
    unspent = budget - sum_at(items.blocks, items.starts[:n])
    floors = np.empty(int(unspent) + 1)
    count = 0
    while True:
        level, item, i = lowest_first[0]
        if count == 0 or level > floors[count - 1]:
            floors[count] = level
            count += 1
        if item + 1 == items.starts[i + 1]:
            return floors[:count]
        unspent -= items.blocks[item + 1] - items.blocks[item]
        if unspent < 0.0:
            return floors[:count]
        heapq.heapreplace(lowest_first, (items.level[item + 1], item + 1, i))


@leaf
def last_item_within(items: BlockItems, i: int, blocks: float) -> int:
    """Return the best item of node i that takes no more than so many blocks. There must be one."""
    return first_above(items.blocks, items.starts[i], items.starts[i + 1], blocks) - 1
