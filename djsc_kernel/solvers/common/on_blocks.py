"""What solvers do with whole resource blocks: find the optimum of a table, or round to it."""

import math
from typing import Any

import numpy as np

from ...numerics.block_search import Items, search_blocks
from ...runtime.jit import Floats, Ints
from ...solution import Status
from .declaration import Table, Wish

WHOLE = 1e-9  # A number of blocks this close to a whole one is that.
_NEGLIGIBLE = 1e-150  # Of the largest utility. Below it, a ratio could overflow.


def allowed_range(table: Table) -> tuple[Ints, Ints]:
    """Each node's fewest and most blocks."""
    allowed = ~np.isnan(table.utilities)
    return allowed.argmax(axis=1), allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)


def _floors(levels: Floats, counts: Ints, starts: Ints, budget: int) -> Floats:
    """The values that the lowest level can take, up to the highest that the budget affords."""
    steps = np.append(np.diff(counts), 0).astype(float)  # What it costs to get past each item.
    steps[starts[1:] - 1] = math.inf
    order = np.argsort(levels, kind="stable")
    spent = counts[starts[:-1]].sum() + np.cumsum(steps[order])
    return np.unique(levels[order[: np.searchsorted(spent, budget, side="right") + 1]])


def best_blocks(table: Table, alpha: float, p: float, time_limit_s: float = math.inf) -> Wish:
    """The optimum. At α = 0 the tie goes to efficiency."""
    utilities, priority = table
    filled = np.where(np.isnan(utilities), -1.0, utilities)
    before = np.maximum.accumulate(filled, axis=1)[:, :-1]
    nodes, counts = np.nonzero(filled > np.pad(before, ((0, 0), (1, 0)), constant_values=-1.0))
    starts = np.searchsorted(nodes, np.arange(len(utilities) + 1))
    kept, budget = filled[nodes, counts], utilities.shape[1] - 1
    levels, terms = kept / priority[nodes], kept * (priority ** (1.0 / p))[nodes]
    scale = terms.max() or 1.0
    floors = _floors(levels, counts, starts, budget)
    if alpha in (0.0, 1.0):
        floors = floors[-1:] if alpha == 0.0 else floors[:1]
    items = Items(counts.astype(float), levels, terms / scale, starts)
    chosen, weights = (
        np.empty(len(utilities), np.int64),
        np.array([(alpha or 1.0) * scale, 1.0 - alpha]),
    )
    bound, proven = search_blocks(items, floors, float(budget), weights, p, time_limit_s, chosen)
    if alpha == 0.0:
        bound, proven = floors[0] * (1.0 + 1e-12), True
    return Wish(
        counts[chosen].astype(float), Status.OPTIMAL if proven else Status.TIME_LIMIT, bound
    )


def optimum_on_table(table: Table, options: Any) -> Wish:
    return best_blocks(table, float(options.alpha), float(options.p), float(options.time_limit_s))


def fairest_blocks(table: Table, order: float) -> Wish:
    """The most Σ priority·u^(1 − a)/(1 − a), as the best sum of a table of those terms.

    The utilities are scaled by the max-min allocation's least. No entry that alone loses more
    than that allocation does in all can be chosen, which keeps the terms in range.
    """
    fair = best_blocks(table, 0.0, 1.0).blocks.astype(int)
    nodes, priority = np.arange(len(fair)), table.priority[:, None]
    largest = np.nanmax(table.utilities) or 1.0
    scale = table.utilities[nodes, fair].min() or largest
    with np.errstate(all="ignore"):
        logs = np.log(np.maximum(table.utilities, _NEGLIGIBLE * largest) / scale)
        terms = priority * (
            logs if order == 1.0 else np.expm1((1.0 - order) * logs) / (1.0 - order)
        )
        terms = np.clip(terms, -1.0 / _NEGLIGIBLE, None)
    losses = np.nanmax(terms, axis=1, keepdims=True) - terms
    most = losses[nodes, fair].sum()
    gains = Table(np.where(losses <= most, most - losses, np.nan), np.ones(len(fair)))
    return Wish(best_blocks(gains, 1.0, 1.0).blocks)


def round_to_blocks(wished: Floats, low: Ints, high: Ints, budget: int) -> Ints:
    """[row, node]: round down, then give the blocks that this frees to the largest remainders."""
    extra = np.clip(wished, low, high) - low
    spare = budget - low.sum(axis=1, keepdims=True)
    extra *= np.minimum(spare / np.maximum(extra.sum(axis=1, keepdims=True), WHOLE), 1.0)
    whole = np.floor(extra).astype(np.int64)
    freed = np.minimum(np.rint(extra.sum(axis=1, keepdims=True)), spare) - whole.sum(
        axis=1, keepdims=True
    )
    places = np.argsort(np.argsort(whole - extra, axis=1, kind="stable"), axis=1)
    return np.minimum(low + whole + (places < freed), high)


def round_to_table(wished: Floats, table: Table) -> Ints:
    """The same for one table, stepping down from any forbidden entry."""
    (low, high), columns = allowed_range(table), table.utilities.shape[1]
    counts = round_to_blocks(wished[None], low[None], high[None], columns - 1)[0]
    allowed = np.where(np.isnan(table.utilities), 0, np.arange(columns))
    return np.maximum.accumulate(allowed, axis=1)[np.arange(len(counts)), counts]
