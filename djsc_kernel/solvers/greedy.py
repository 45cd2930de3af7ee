"""The paper's GREEDY. It ignores α and p, and leaves bandwidth unspent when a cap binds."""

import numpy as np

from ..model.budget import trim
from ..model.curve import CURVE_FIELDS, curve_at, store_curve, utility_curve, value_at
from ..model.tolerances import ULP
from ..runtime.deadline import Watch
from ..runtime.jit import Floats, Nodes, entry, inner
from ..runtime.loops import total
from .common.declaration import Solver, Table, Wish
from .common.on_blocks import allowed_range
from .common.rows import NO_BOUND, Options, Records, Stop, solve_rows


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    """Share the spare bandwidth in proportion to priority × mean slope between the bounds."""
    # Unlike a loop over records, one over these vectorises.
    rows = np.empty((2 + CURVE_FIELDS, len(x)))
    low, high, curves = rows[0], rows[1], rows[2:]
    for i in range(len(x)):
        low[i], high[i] = nodes[i].low_hz, nodes[i].high_hz
        store_curve(curves, i, utility_curve(nodes[i], nodes[i].priority))
    for i in range(len(x)):
        curve = curve_at(curves, i)
        gain = value_at(curve, high[i]) - value_at(curve, low[i])
        x[i] = gain / (high[i] - low[i]) if gain > 0.0 else 0.0
    slopes = total(x)
    spare = max(budget - total(low), 0.0) * (1.0 - 2.0 * ULP)  # So that it seldom needs trimming.
    share = spare / slopes if slopes > 0.0 else 0.0
    for i in range(len(x)):
        x[i] = low[i] + share * x[i]
    trim(low, high, budget, x)
    return NO_BOUND, Stop.HEURISTIC


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


def on_table(table: Table, options: Options) -> Wish:
    (low, high), (utilities, priority) = allowed_range(table), table
    nodes = np.arange(len(low))
    gains = np.maximum(utilities[nodes, high] - utilities[nodes, low], 0.0)
    slopes = priority * gains / np.maximum(high - low, 1)
    spare = utilities.shape[1] - 1 - low.sum()
    return Wish(np.minimum(low + spare * slopes / (slopes.sum() or 1.0), high))


SOLVER = Solver(run, on_table=on_table)
