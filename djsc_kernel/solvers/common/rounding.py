"""Rounds allocations to whole resource blocks, for the solvers that work with fractions."""

import numpy as np

from ...model.blocks import WHOLE_TOLERANCE
from ...model.tables import Table
from ...runtime.datatypes import Floats, Ints


def round_to_blocks(fractional: Floats, fewest: Ints, most: Ints, budget: int) -> Ints:
    """Round numbers of blocks [row, node] to whole numbers within the bounds and the budget.

    All are rounded down. The blocks that this frees go to the nodes with the largest remainders.
    """
    extra = np.clip(fractional, fewest, most) - fewest
    spare = budget - fewest.sum(axis=1, keepdims=True)
    wanted = np.maximum(extra.sum(axis=1, keepdims=True), WHOLE_TOLERANCE)
    extra *= np.minimum(spare / wanted, 1.0)

    whole = np.floor(extra).astype(np.int64)
    to_spend = np.minimum(np.rint(extra.sum(axis=1, keepdims=True)), spare)
    freed = to_spend - whole.sum(axis=1, keepdims=True)
    by_remainder = np.argsort(whole - extra, axis=1, kind="stable")
    remainder_rank = np.argsort(by_remainder, axis=1)
    return np.minimum(fewest + whole + (remainder_rank < freed), most)


def round_to_table(fractional: Floats, table: Table) -> Ints:
    """Round one allocation in the same way, and then step down from any forbidden entry."""
    fewest, most = table.allowed_range()
    counts = round_to_blocks(fractional[None], fewest[None], most[None], table.budget)[0]
    count_if_allowed = np.where(np.isnan(table.utilities), 0, np.arange(table.budget + 1))
    next_allowed_below = np.maximum.accumulate(count_if_allowed, axis=1)
    return next_allowed_below[np.arange(len(counts)), counts]


def equal_shares(table: Table) -> Floats:
    """Return the same fractional number of blocks for all nodes, within their allowed ranges."""
    fewest, most = table.allowed_range()
    whole_shares = np.arange(most.max() + 1)
    spent = np.clip(whole_shares[:, None], fewest, most).sum(axis=1)
    share = np.interp(table.budget, spent, whole_shares)
    return np.clip(np.full(len(fewest), share), fewest, most)
