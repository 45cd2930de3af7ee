"""The solver `greedy`, which is the paper's heuristic GREEDY.

Each node gets its minimum. The spare bandwidth is then shared in proportion to the node's priority
times the mean slope of its utility between its bounds. As in the paper, this ignores α and p, and
it leaves bandwidth unspent when a cap binds.
"""

import numpy as np

from ..model.budget import make_feasible
from ..model.curve import (
    CURVE_FIELDS,
    ceiling_of,
    curve_at,
    store_curve,
    utility_curve,
    value_under,
)
from ..model.nodes import NodeRows, Nodes
from ..model.tables import Table
from ..model.tolerances import ULP
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline
from ..runtime.jit import entry, inner
from ..runtime.loops import total
from .common.declaration import BlockAllocation, Solver
from .common.options import Options, PackedOptions
from .common.results import NO_BOUND, Records, StatusCode
from .common.rows import solve_rows


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write GREEDY's allocation into x."""
    # The nodes are copied into arrays, because a loop over records does not vectorise.
    arrays = np.empty((3 + CURVE_FIELDS, len(x)))
    low, high, ceilings, curves = arrays[0], arrays[1], arrays[2], arrays[3:]
    for i in range(len(x)):
        low[i] = nodes[i].low_hz
        high[i] = nodes[i].high_hz
        ceilings[i] = ceiling_of(nodes[i])
        store_curve(curves, i, utility_curve(nodes[i], nodes[i].priority))
    slopes = x  # They are kept there until each is replaced by the node's bandwidth.
    for i in range(len(x)):
        curve = curve_at(curves, i)
        gain = value_under(ceilings[i], curve, high[i]) - value_under(ceilings[i], curve, low[i])
        slopes[i] = gain / (high[i] - low[i]) if gain > 0.0 else 0.0
    slope_sum = total(slopes)
    # Holding back two ulps means that the sum seldom has to be repaired.
    spare = max(budget - total(low), 0.0) * (1.0 - 2.0 * ULP)
    hz_per_slope = spare / slope_sum if slope_sum > 0.0 else 0.0
    for i in range(len(x)):
        x[i] = low[i] + hz_per_slope * slopes[i]
    make_feasible(low, high, budget, x)
    return NO_BOUND, StatusCode.HEURISTIC


@entry
def run(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> int:
    """Solve each row of a batch with `allocate`."""
    return solve_rows(allocate, node_rows, budget, options, records, x, utilities)


def on_table(table: Table, options: Options) -> BlockAllocation:
    """Apply the same rule to a table of utilities, and return fractional numbers of blocks."""
    fewest, most = table.allowed_range()
    nodes = np.arange(len(fewest))
    gains = np.maximum(table.utilities[nodes, most] - table.utilities[nodes, fewest], 0.0)
    slopes = table.priority * gains / np.maximum(most - fewest, 1)
    spare = table.budget - fewest.sum()
    return BlockAllocation(np.minimum(fewest + spare * slopes / (slopes.sum() or 1.0), most))


SOLVER = Solver(run, on_table=on_table, run_takes_ceiling=True)
