"""α-fairness of order a: the maximum of Σ priority·u^(1 − a)/(1 − a)."""

from ..numerics.water_filling import fill_fairly
from ..runtime.deadline import Watch
from ..runtime.jit import Floats, Nodes, entry, inner
from .common.declaration import Option, Solver
from .common.on_blocks import fairest_blocks
from .common.rows import NO_BOUND, Options, Records, Stop, solve_rows

ORDER = Option(
    "fairness_order", float, 1.0, "Order of α-fairness: 0 is the sum, 1 proportional", 0.0, 1e6
)


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    fill_fairly(nodes, budget, options.fairness_order, x)
    return NO_BOUND, Stop.HEURISTIC


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


SOLVER = Solver(
    run, (ORDER,), on_table=lambda table, options: fairest_blocks(table, options.fairness_order)
)
