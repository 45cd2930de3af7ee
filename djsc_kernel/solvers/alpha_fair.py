"""The solver `alpha_fair`, which maximises Σ priority·u^(1 − a)/(1 − a) for the order a.

The α in its name is the usual name of that order. It is not the α of our objective.
"""

from typing import Protocol

from ..model.nodes import NodeRows, Nodes
from ..model.tables import Table
from ..numerics.water_filling import fill_fairly
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline
from ..runtime.jit import entry, inner
from .common.alpha_fair_blocks import alpha_fair_blocks
from .common.declaration import BlockAllocation, Solver
from .common.options import Option, Options, PackedOptions
from .common.results import NO_BOUND, Records, StatusCode
from .common.rows import solve_rows

FAIRNESS_ORDER = Option(
    "fairness_order",
    float,
    1.0,
    "Order of α-fairness: 0 is the sum, 1 proportional",
    "The order a of the solver `alpha_fair`, which maximises the sum of priority·u^(1 − a)/(1 − "
    "a) over the nodes' utilities u. The order 0 gives the highest weighted sum, 1 gives "
    "proportional fairness, and a high order approaches equal utilities. It is not the weight "
    "`alpha` of the objective.",
    low=0.0,
    high=1e6,
)


class AlphaFairOptions(Options, Protocol):
    """The settings that this solver gets."""

    fairness_order: float


@inner
def allocate(
    nodes: Nodes, budget: float, options: AlphaFairOptions, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write the allocation of one instance into x. Return an upper bound and the status."""
    fill_fairly(nodes, budget, options.fairness_order, x)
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


def on_table(table: Table, options: AlphaFairOptions) -> BlockAllocation:
    """Return the blocks of each node, for a table of utilities."""
    return BlockAllocation(alpha_fair_blocks(table, options.fairness_order))


SOLVER = Solver(run, options=(FAIRNESS_ORDER,), on_table=on_table, optimises_blocks=True)
