"""The paper's GREEDY. It ignores α and p, and leaves bandwidth unspent when a cap binds."""

from ..compiled.jit import Floats, entry, leaf
from ..compiled.problem import MAX_HZ, MIN_HZ, NU, TAU, total, trim
from ..compiled.rows import HEURISTIC, NO_BOUND, Options, solve_rows
from ..compiled.utility import utility


@leaf
def allocate(
    nodes: Floats, radar: float, budget: float, options: Options, x: Floats
) -> tuple[float, int]:
    """Share the spare bandwidth in proportion to each node's mean slope between its bounds."""
    low, high = nodes[MIN_HZ], nodes[MAX_HZ]
    for i in range(len(x)):
        tau, nu = nodes[TAU, i], nodes[NU, i]
        gain = utility(tau, nu, radar, high[i]) - utility(tau, nu, radar, low[i])
        x[i] = gain / (high[i] - low[i]) if gain > 0.0 else 0.0
    slopes = total(x)
    share = max(budget - total(low), 0.0) / slopes if slopes > 0.0 else 0.0
    for i in range(len(x)):
        x[i] = low[i] + share * x[i]
    trim(low, high, budget, x)
    return NO_BOUND, HEURISTIC


@entry
def run(tables: Floats, radar: float, budget: float, options: Floats, results: Floats) -> None:
    solve_rows(allocate, tables, radar, budget, options, results)
