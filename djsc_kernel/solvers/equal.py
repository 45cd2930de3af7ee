"""The same bandwidth for every node, as far as the bounds allow."""

import numpy as np

from ..model.budget import trim
from ..model.tolerances import ULP
from ..runtime.deadline import Watch
from ..runtime.jit import Floats, Nodes, entry, leaf
from ..runtime.loops import clip, total
from .common.declaration import Solver, Table, Wish
from .common.on_blocks import allowed_range
from .common.rows import NO_BOUND, Options, Records, Stop, solve_rows


@leaf
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    """Bisect for the common share that, clipped to each node's bounds, spends the budget."""
    low, high = nodes.low_hz, nodes.high_hz
    below, share, above = 0.0, budget / len(x), budget
    for _ in range(200):
        for i in range(len(x)):
            x[i] = clip(share, low[i], high[i])
        if abs(total(x) - budget) <= 4.5 * ULP * budget or above - below <= 0.5 * ULP * above:
            break
        below, above = (share, above) if total(x) < budget else (below, share)
        share = 0.5 * (below + above)
    trim(low, high, budget, x)
    return NO_BOUND, Stop.HEURISTIC


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


def on_table(table: Table, options: Options) -> Wish:
    low, high = allowed_range(table)
    shares = np.clip(np.arange(high.max() + 1)[:, None], low, high)
    totals, budget = shares.sum(axis=1), table.utilities.shape[1] - 1
    common = np.interp(budget, totals, np.arange(len(totals)))
    return Wish(np.clip(common, low, high))


SOLVER = Solver(run, on_table=on_table)
