"""Returns the optimum of a table of utilities, over whole resource blocks.

The search itself is in `numerics/block_search.py`. The optima of the fair criteria are in
`leximin_blocks.py` and `alpha_fair_blocks.py`.
"""

import math

import numpy as np

from ... import metrics
from ...model.tables import Table
from ...numerics.block_search import complete_blocks, search_table
from ...runtime.datatypes import Floats
from ...solution import Status
from .declaration import BlockAllocation
from .options import TimedOptions
from .rounding import equal_shares, round_to_table


def _objective(table: Table, blocks: Floats, alpha: float, p: float) -> float:
    utilities = table.utilities[np.arange(len(blocks)), blocks.astype(np.int64)]
    return float(metrics.objective(utilities, alpha, p, table.priority))


def best_blocks(
    table: Table, alpha: float, p: float, time_limit_s: float = math.inf
) -> BlockAllocation:
    """Return the optimum of a table. At α = 0 it is the most efficient of the fairest.

    The answer is never dominated. If the time limit stops the search, it is no worse than `equal`.
    """
    blocks = np.empty(len(table.priority))
    bound, is_proven = search_table(table.utilities, table.priority, alpha, p, time_limit_s, blocks)
    if is_proven:
        return BlockAllocation(blocks, Status.OPTIMAL, bound)
    equal = round_to_table(equal_shares(table), table).astype(float)
    complete_blocks(table.utilities, table.priority, p, equal)
    if _objective(table, equal, alpha, p) > _objective(table, blocks, alpha, p):
        blocks = equal
    return BlockAllocation(blocks, Status.TIME_LIMIT, bound)


def optimum_on_table(table: Table, options: TimedOptions) -> BlockAllocation:
    """Return the optimum of a table. This is the `on_table` of the solvers that prove a bound."""
    return best_blocks(table, options.alpha, options.p, options.time_limit_s)
