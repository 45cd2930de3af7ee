"""The solver `maxmin`, which raises the worst node as far as possible, and then the next worst."""

from ..model.nodes import NodeRows, Nodes
from ..model.tables import Table
from ..numerics.max_min import leximin
from ..numerics.problem import problem_from_nodes
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline
from ..runtime.jit import entry, inner
from .common.declaration import BlockAllocation, Solver
from .common.leximin_blocks import leximin_blocks
from .common.options import Options, PackedOptions
from .common.results import NO_BOUND, Records, StatusCode
from .common.rows import solve_rows


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write the max-min fair allocation into x."""
    leximin(problem_from_nodes(nodes, budget, 1.0), x)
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
    """Return the max-min fair blocks for a table of utilities."""
    return BlockAllocation(leximin_blocks(table))


SOLVER = Solver(run, on_table=on_table, optimises_blocks=True)
