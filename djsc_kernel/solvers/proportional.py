"""Proportional fairness: the maximum of Σ priority·log u."""

from ..numerics.water_filling import fill_fairly
from ..runtime.deadline import Watch
from ..runtime.jit import Floats, Nodes, entry, inner
from .common.declaration import Solver
from .common.on_blocks import fairest_blocks
from .common.rows import NO_BOUND, Options, Records, Stop, solve_rows


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    fill_fairly(nodes, budget, 1.0, x)
    return NO_BOUND, Stop.HEURISTIC


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


SOLVER = Solver(run, on_table=lambda table, options: fairest_blocks(table, 1.0))
