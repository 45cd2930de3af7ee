"""Solves a multiple-choice knapsack without any rounding, in Python's unlimited integers.

The fair criteria need this where some nodes' terms are so much larger than others' that a sum of
floats would lose the small ones. It is far slower than `numerics/block_knapsack.py`.
"""

import heapq
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...runtime.cancelling import raise_if_cancelled


class Item(NamedTuple):
    """One number of blocks that a node may get. A node's items rise in both fields."""

    blocks: int
    profit: int


def _upper_hull(items: list[Item]) -> list[Item]:
    """Return the items that lie on the concave curve above all of them."""
    raise_if_cancelled()
    hull: list[Item] = []
    for item in items:
        while len(hull) >= 2:
            before, last = hull[-2], hull[-1]
            rise_to_last = (last.profit - before.profit) * (item.blocks - before.blocks)
            rise_to_item = (item.profit - before.profit) * (last.blocks - before.blocks)
            if rise_to_last >= rise_to_item:
                break
            hull.pop()
        hull.append(item)
    return hull


def _relax(nodes: list[list[Item]], budget: int) -> tuple[list[Item], Fraction]:
    """Take the steps along the nodes' hulls with the most profit per block, until one does not fit.

    Return the items reached and the profit per block of that step, which is the price of a block.
    Each of those items is its node's best at that price. The price is 0 if all steps fit.
    """
    hulls = [_upper_hull(items) for items in nodes]
    reached = [0] * len(nodes)  # A position in each hull.
    unspent = budget - sum(hull[0].blocks for hull in hulls)

    def next_step(i: int) -> tuple[Fraction, int]:
        here, there = hulls[i][reached[i]], hulls[i][reached[i] + 1]
        return -Fraction(there.profit - here.profit, there.blocks - here.blocks), i

    steepest_first = [next_step(i) for i in range(len(nodes)) if len(hulls[i]) > 1]
    heapq.heapify(steepest_first)
    price = Fraction(0)
    while steepest_first:
        minus_slope, i = heapq.heappop(steepest_first)
        unspent -= hulls[i][reached[i] + 1].blocks - hulls[i][reached[i]].blocks
        if unspent < 0:
            price = -minus_slope
            break
        reached[i] += 1
        if reached[i] + 1 < len(hulls[i]):
            heapq.heappush(steepest_first, next_step(i))
    return [hull[position] for hull, position in zip(hulls, reached, strict=True)], price


def _promising(items: list[Item], best: Item, price: Fraction, unspent: int) -> list[Item]:
    """Return the items that can be in an optimum. `best` is the node's best at this price.

    The relaxation's bound exceeds the profit of its items by the price of the unspent blocks. An
    item that loses more than that on `best`, net of its price, cannot be part of anything better.
    """
    return [
        item
        for item in items
        if (best.profit - item.profit) * price.denominator
        <= (best.blocks - item.blocks + unspent) * price.numerator
    ]


def _dynamic_programme(nodes: list[list[Item]], budget: int) -> list[int]:
    """Return the blocks of each node in an optimum, by a table over the blocks used so far."""
    room = budget - sum(items[0].blocks for items in nodes)
    # Entry b is the most profit that the nodes so far gain from at most b more blocks.
    best_gain = np.zeros(room + 1, dtype=object)
    extra_taken = np.zeros((len(nodes), room + 1), np.int32)
    for i, items in enumerate(nodes):
        before = best_gain.copy()
        for item in items[1:]:
            raise_if_cancelled()
            extra = item.blocks - items[0].blocks
            if extra > room:
                break
            gain = before[: room + 1 - extra] + (item.profit - items[0].profit)
            is_better = gain > best_gain[extra:]
            best_gain[extra:][is_better] = gain[is_better]
            extra_taken[i, extra:][is_better] = extra
    blocks = []
    for i in reversed(range(len(nodes))):
        extra = int(extra_taken[i, room])
        blocks.append(nodes[i][0].blocks + extra)
        room -= extra
    return blocks[::-1]


def solve_integer_knapsack(nodes: list[list[Item]], budget: int) -> list[int]:
    """Return the blocks of each node that give the most profit. The first items must fit."""
    reached, price = _relax(nodes, budget)
    unspent = budget - sum(item.blocks for item in reached)
    if price == 0 or unspent == 0:
        return [item.blocks for item in reached]
    promising = [
        _promising(items, best, price, unspent) for items, best in zip(nodes, reached, strict=True)
    ]
    return _dynamic_programme(promising, budget)
