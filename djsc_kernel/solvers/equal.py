"""The same bandwidth for every node, as far as the bounds allow."""

from ..compiled.jit import Floats, entry, leaf
from ..compiled.problem import MAX_HZ, MIN_HZ, clip, total, trim
from ..compiled.rows import HEURISTIC, NO_BOUND, Options, solve_rows


@leaf
def allocate(
    nodes: Floats, radar: float, budget: float, options: Options, x: Floats
) -> tuple[float, int]:
    """Bisect for the common share that, clipped to each node's bounds, spends the budget."""
    low, high = nodes[MIN_HZ], nodes[MAX_HZ]
    below, share, above = 0.0, budget / len(x), budget
    for _ in range(200):
        for i in range(len(x)):
            x[i] = clip(share, low[i], high[i])
        if abs(total(x) - budget) <= 1e-15 * budget or above - below <= 1e-16 * above:
            break
        below, above = (share, above) if total(x) < budget else (below, share)
        share = 0.5 * (below + above)
    trim(low, high, budget, x)
    return NO_BOUND, HEURISTIC


@entry
def run(tables: Floats, radar: float, budget: float, options: Floats, results: Floats) -> None:
    solve_rows(allocate, tables, radar, budget, options, results)
