"""The solver `equal`, which gives every node the same bandwidth, as far as its bounds allow."""

from ..model.budget import make_feasible
from ..model.nodes import NodeRows, Nodes
from ..model.tables import Table
from ..model.tolerances import ULP
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline
from ..runtime.jit import entry, leaf
from ..runtime.loops import clip, total
from .common.declaration import BlockAllocation, Solver
from .common.options import Options, PackedOptions
from .common.results import NO_BOUND, Records, StatusCode
from .common.rounding import equal_shares
from .common.rows import solve_rows

MAX_BISECTIONS = 200


@leaf
def allocate(
    nodes: Nodes, budget: float, options: Options, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Bisect for the common share that spends the budget, once it is clipped to the bounds."""
    low = nodes.low_hz
    high = nodes.high_hz
    below = 0.0
    above = budget
    share = budget / len(x)
    for _ in range(MAX_BISECTIONS):
        for i in range(len(x)):
            x[i] = clip(share, low[i], high[i])
        spent = total(x)
        if abs(spent - budget) <= 4.5 * ULP * budget or above - below <= 0.5 * ULP * above:
            break
        if spent < budget:
            below = share
        else:
            above = share
        share = 0.5 * (below + above)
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
    """Return the same fractional number of blocks for all nodes, within their allowed ranges."""
    return BlockAllocation(equal_shares(table))


SOLVER = Solver(run, on_table=on_table)
