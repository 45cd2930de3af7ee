"""The solver `proportional`, which maximises Σ priority·log u. That is α-fairness of order 1."""

from ..model.nodes import NodeRows, Nodes
from ..model.tables import Table
from ..numerics.water_filling import fill_fairly
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline
from ..runtime.jit import entry, inner
from .common.alpha_fair_blocks import alpha_fair_blocks
from .common.declaration import BlockAllocation, Solver
from .common.options import Options, PackedOptions
from .common.results import NO_BOUND, Records, StatusCode
from .common.rows import solve_rows


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write the proportionally fair allocation into x."""
    fill_fairly(nodes, budget, 1.0, x)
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
    """Return the proportionally fair blocks for a table of utilities."""
    return BlockAllocation(alpha_fair_blocks(table, 1.0))


SOLVER = Solver(run, on_table=on_table, optimises_blocks=True)
