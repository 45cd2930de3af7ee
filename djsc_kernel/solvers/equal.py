"""The solver `equal`, which gives every node the same bandwidth, as far as its bounds allow.

With a power budget, it gives every node the same power too.
"""

from ..model.budget import equal_shares_within, share_equally
from ..model.joint.least_power import safe_bandwidths
from ..model.joint.problem import JointProblem
from ..model.joint.repair import repaired
from ..model.joint.restrictions import least_bandwidths, least_powers
from ..model.nodes import NodeRows, Nodes
from ..model.tables import Table
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline
from ..runtime.jit import entry, leaf
from .common.declaration import BlockAllocation, JointAllocation, Solver
from .common.options import Options, PackedOptions
from .common.results import NO_BOUND, Records, StatusCode
from .common.rounding import equal_shares
from .common.rows import solve_rows


@leaf
def allocate(
    nodes: Nodes, budget: float, options: Options, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write the equal allocation into x."""
    share_equally(nodes.low_hz, nodes.high_hz, budget, x)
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


def on_joint(problem: JointProblem, options: Options) -> JointAllocation:
    """Return equal powers and equal bandwidths, as far as the bounds and the floors allow.

    A node whose floors need more gets more bandwidth. Only if no bandwidths are enough at equal
    powers do the powers differ too.
    """
    nodes = problem.nodes
    high_x = nodes.high_x.copy()
    high_y = nodes.high_y.copy()
    y = equal_shares_within(nodes.low_y.copy(), high_y, problem.power)
    low_x = least_bandwidths(problem, y)
    if (low_x > high_x).any() or low_x.sum() > problem.band:
        low_x = nodes.low_x.copy()
    x = equal_shares_within(low_x, high_x, problem.band)
    safe_x, _ = safe_bandwidths(problem)
    x, y = repaired(problem, safe_x, x, y)
    needs = least_powers(nodes, x)
    if not problem.is_flat and needs.sum() < problem.power:
        y = equal_shares_within(needs, high_y, problem.power)
    return JointAllocation(x, y)


SOLVER = Solver(run, on_table=on_table, run_takes_ceiling=True, on_joint=on_joint)
