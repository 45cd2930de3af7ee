"""Finds the α-fair allocation of whole blocks, which maximises Σ priority·u^(1 − a)/(1 − a).

At the order a = 1 the term is priority·ln u. `numerics/block_items.py` defines items.

At a high order the terms of two nodes can differ by hundreds of digits. A sum of floats would then
forget the better-off node. So one of three methods is used, and each is exact where it is used:

1. If each further block gains a node less than the one before, as in the model, the blocks simply
   go to the largest gains. Those are compared by their logarithms, and nothing is summed.
2. Otherwise, if no term or gain is tiny beside the others, the compiled knapsack sums floats.
3. Otherwise the knapsack is solved in unlimited integers.

From order 1 on, a utility of 0 has the term minus infinity. If that cannot be avoided for all
nodes, their total priority is made as small as possible first, and the other terms count after it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...model.curve import LOG_2
from ...model.tables import Table
from ...numerics.block_items import list_items
from ...numerics.block_search import complete_blocks
from ...runtime.cancelling import raise_if_cancelled
from ...runtime.datatypes import Floats, Ints
from .integer_knapsack import Item, solve_integer_knapsack
from .leximin_blocks import leximin_blocks
from .on_blocks import best_blocks

# Method 2 is used if no term and no gain is less than this share of the others.
LEAST_FLOAT_SHARE = 1e-9
MANTISSA_BITS = 53
MAX_INTEGER_BYTES = 1024**3  # The terms of method 3 may take this much memory in all.


class _Items(NamedTuple):
    """The items of all nodes, ordered by node and then by blocks. Each array has one per item."""

    node: Ints
    blocks: Ints
    utility: Floats
    priority: Floats

    def take(self, selection: np.ndarray) -> "_Items":
        return _Items(*(array[selection] for array in self))

    @property
    def is_first(self) -> np.ndarray:
        """Whether each item is the first of its node."""
        return np.append(True, self.node[1:] != self.node[:-1])


def _items_to_consider(table: Table, order: float) -> _Items:
    """Return the table's items, less those that a utility of 0 rules out."""
    listed = list_items(table.utilities, table.priority)
    node = np.repeat(np.arange(len(table.priority)), np.diff(listed.starts))
    items = _Items(node, listed.blocks.astype(np.int64), listed.utility, table.priority[node])
    first = listed.starts[:-1]
    avoidable_zeros = first[(items.utility[first] == 0.0) & (np.diff(listed.starts) > 1)]
    if order < 1.0 or len(avoidable_zeros) == 0:
        return items
    first_positive = first.copy()
    first_positive[node[avoidable_zeros]] += 1
    if items.blocks[first_positive].sum() <= table.budget:
        return items.take(np.delete(np.arange(len(node)), avoidable_zeros))
    # Some node stays at 0. So no other may have a surplus that would be enough to lift it.
    dearest_lift = (items.blocks[avoidable_zeros + 1] - items.blocks[avoidable_zeros]).max()
    return items.take(items.blocks < items.blocks[first_positive][node] + dearest_lift)


def _log_gains(
    before: Floats, after: Floats, priority: Floats, order: float, unit: float
) -> tuple[Floats, Floats]:
    """Return ln(gain) for steps between these utilities, and ln(after / before).

    The utilities are measured in `unit`, which multiplies all gains by one factor.
    """
    with np.errstate(all="ignore"):
        log_ratio = np.log1p((after - before) / before)
        if order == 1.0:
            log_gain = np.log(log_ratio)
        else:  # The gain is the larger of the two terms, times the share by which they differ.
            exponent = abs(1.0 - order)
            utility_of_larger = before if order > 1.0 else after
            log_share = np.log(-np.expm1(-exponent * log_ratio) / exponent)
            log_gain = (1.0 - order) * np.log(utility_of_larger / unit) + log_share
    return log_gain + np.log(priority), log_ratio


def _has_falling_gains(items: _Items, log_gain: Floats) -> bool:
    """Return whether every step is one block, and gains no more than the node's step before it."""
    upper = np.flatnonzero(~items.is_first)
    if (items.blocks[upper] - items.blocks[upper - 1] != 1).any():
        return False
    is_same_node = items.node[upper[1:]] == items.node[upper[:-1]]
    return bool((log_gain[1:] <= log_gain[:-1])[is_same_node].all())


def _by_largest_gains(items: _Items, log_gain: Floats, log_ratio: Floats, budget: int) -> Floats:
    """Apply method 1."""
    fewest = items.blocks[items.is_first]
    spare = min(budget - fewest.sum(), len(log_gain))
    # Only the largest gains are sorted, since sorting all would take most of the solver's time.
    least_taken = np.partition(log_gain, -spare)[-spare] if spare else math.inf
    large = np.flatnonzero(log_gain >= least_taken)
    # Two steps from the same utility can have the same gain to all digits. The longer one is more.
    taken = large[np.lexsort((-log_ratio[large], -log_gain[large]))[:spare]]
    steps_taken = np.bincount(items.node[~items.is_first][taken], minlength=len(fewest))
    return (fewest + steps_taken).astype(float)


def _floats_are_enough(items: _Items, gain: Floats, order: float) -> bool:
    """Return whether a sum of floats keeps enough digits of every term and of every gain."""
    positive = items.utility[items.utility > 0.0]
    log_spread = abs(1.0 - order) * (math.log(positive.max()) - math.log(positive.min()))
    terms_are_alike = log_spread <= -math.log(LEAST_FLOAT_SHARE)
    return terms_are_alike and gain.min() >= LEAST_FLOAT_SHARE * gain.sum()


def _by_float_knapsack(items: _Items, gain: Floats, budget: int) -> Floats:
    """Apply method 2, as the best sum of a table that holds each node's total gain."""
    node_count = items.node[-1] + 1
    gains = np.zeros((node_count, budget + 1))
    gains[items.node[~items.is_first], items.blocks[~items.is_first]] = gain
    totals = np.full_like(gains, np.nan)
    totals[items.node, items.blocks] = np.cumsum(gains, axis=1)[items.node, items.blocks]
    return best_blocks(Table(totals, np.ones(node_count)), 1.0, 1.0).blocks


def _without_hopeless_items(items: _Items, table: Table, order: float) -> _Items:
    """Drop most items that cannot be in an optimum, so that method 3 has fewer and shorter numbers.

    An item's *loss* is what its node would gain by moving to its best affordable item. An item is
    hopeless if it alone loses more than the max-min allocation does in all. Dropping it leaves
    fewer blocks for the other nodes, which lowers their losses, so this is repeated.
    """
    node_count = len(table.priority)
    max_min = leximin_blocks(Table(table.utilities, np.ones(node_count)))
    unit = items.utility.max()
    while True:
        raise_if_cancelled()
        fewest = items.blocks[items.is_first]
        kept = items.take(items.blocks <= fewest[items.node] + table.budget - fewest.sum())
        best_utility = np.maximum.reduceat(kept.utility, np.flatnonzero(kept.is_first))
        log_loss, _ = _log_gains(kept.utility, best_utility[kept.node], kept.priority, order, unit)
        is_max_min = kept.blocks == max_min[kept.node]
        most_log_loss = np.logaddexp.reduce(log_loss[is_max_min]) + 1.0  # The 1 covers rounding.
        kept = kept.take(~(log_loss > most_log_loss))
        if len(kept.node) == len(items.node):
            return kept
        items = kept


def _terms_without_priority(utility: Floats, order: float) -> tuple[Floats, Floats]:
    """Return each term as a number and an exponent of 2, which no order can make overflow.

    The terms are all multiplied by one positive factor and may all be shifted by one constant.
    """
    is_zero = utility == 0.0
    log_utility = np.log(np.where(is_zero, utility.max(), utility)) - math.log(utility.max())
    log_term = (1.0 - order) * log_utility
    exponent = np.zeros(len(utility))
    if order == 1.0:
        number = log_utility
    elif np.abs(log_term).max() < 1.0:  # All powers are near 1, so that 1 is taken off them.
        number = np.expm1(log_term) * np.sign(1.0 - order)
        number[is_zero] = -1.0
    else:
        exponent = np.floor(log_term / LOG_2)
        number = np.exp(log_term - exponent * LOG_2) * np.sign(1.0 - order)
        number[is_zero] = 0.0
    if order >= 1.0:  # This stands for minus infinity: no priority makes up for the exponent.
        number[is_zero] = -1.0
        exponent[is_zero] = exponent.max() + 1000.0
    return number, exponent


def _integer_terms(items: _Items, order: float) -> list[int]:
    """Return integers whose sums over the nodes are ordered as the sums of the terms are."""
    number, exponent = _terms_without_priority(items.utility, order)
    mantissa, more_exponent = np.frexp(number)
    priority_mantissa, priority_exponent = np.frexp(items.priority)
    # A gap between two exponents is shortened to one that no sum of smaller terms can bridge.
    exponents, position = np.unique(
        exponent + more_exponent + priority_exponent, return_inverse=True
    )
    widest_gap = 2 * MANTISSA_BITS + int(2 * (items.node[-1] + 1)).bit_length()
    shifts = np.append(0, np.cumsum(np.minimum(np.diff(exponents), widest_gap))).astype(np.int64)
    if shifts[position].sum() > 8 * MAX_INTEGER_BYTES:
        raise LimitError(
            f"fairness_order = {order:g} would need more than {MAX_INTEGER_BYTES / 1024**3:g} GiB "
            "for this table. Use a lower order, fewer blocks, or the solver 'maxmin'"
        )
    factors = zip(
        np.ldexp(mantissa, MANTISSA_BITS).astype(np.int64).tolist(),
        np.ldexp(priority_mantissa, MANTISSA_BITS).astype(np.int64).tolist(),
        shifts[position].tolist(),
        strict=True,
    )
    return [(term * priority) << shift for term, priority, shift in factors]


def _by_integer_knapsack(items: _Items, order: float, budget: int) -> Floats:
    """Apply method 3."""
    nodes: list[list[Item]] = [[] for _ in range(items.node[-1] + 1)]
    terms = _integer_terms(items, order)
    for node, blocks, term in zip(items.node.tolist(), items.blocks.tolist(), terms, strict=True):
        if not nodes[node] or term > nodes[node][-1].profit:
            nodes[node].append(Item(blocks, term))
    return np.array(solve_integer_knapsack(nodes, budget), dtype=float)


def alpha_fair_blocks(table: Table, order: float) -> Floats:
    """Return the blocks of each node in an α-fair allocation of this order."""
    items = _items_to_consider(table, order)
    if items.is_first.all():
        return items.blocks.astype(float)
    upper = np.flatnonzero(~items.is_first)  # Each step leads from an item to its node's next.
    log_gain, log_ratio = _log_gains(
        items.utility[upper - 1],
        items.utility[upper],
        items.priority[upper],
        order,
        items.utility.max(),
    )
    if np.isfinite(log_gain).all():
        if _has_falling_gains(items, log_gain):
            return _by_largest_gains(items, log_gain, log_ratio, table.budget)
        gain = np.exp(log_gain - log_gain.max())
        if _floats_are_enough(items, gain, order):
            return _by_float_knapsack(items, gain, table.budget)
    if order > 1.0 and items.utility.min() > 0.0:
        items = _without_hopeless_items(items, table, order)
    blocks = _by_integer_knapsack(items, order, table.budget)
    # Two utilities that differ only in their last digit can have had the same term.
    complete_blocks(table.utilities, table.priority, 1.0, blocks)
    return blocks
