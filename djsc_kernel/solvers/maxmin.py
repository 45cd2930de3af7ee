"""Max-min fairness: raise the worst node as far as possible, then the next worst, and so on."""

from ..numerics.max_min import leximin
from ..numerics.problem import from_nodes
from ..runtime.deadline import Watch
from ..runtime.jit import Floats, Nodes, entry, inner
from .common.declaration import Solver, Wish
from .common.on_blocks import best_blocks
from .common.rows import NO_BOUND, Options, Records, Stop, solve_rows


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    leximin(from_nodes(nodes, budget, 1.0), x)
    return NO_BOUND, Stop.HEURISTIC


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


SOLVER = Solver(run, on_table=lambda table, options: Wish(best_blocks(table, 0.0, 1.0).blocks))
