"""Max-min fairness: raise the worst node as far as possible, then the next worst, and so on."""

from ..compiled.jit import Floats, entry, inner
from ..compiled.level import leximin
from ..compiled.problem import from_table
from ..compiled.rows import HEURISTIC, NO_BOUND, Options, solve_rows


@inner
def allocate(
    nodes: Floats, radar: float, budget: float, options: Options, x: Floats
) -> tuple[float, int]:
    leximin(from_table(nodes, radar, budget), x)
    return NO_BOUND, HEURISTIC


@entry
def run(tables: Floats, radar: float, budget: float, options: Floats, results: Floats) -> None:
    solve_rows(allocate, tables, radar, budget, options, results)
