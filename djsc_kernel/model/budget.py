"""Sums of bandwidths against the budget, without cancellation.

Where the minima take nearly all of the budget, a plain `budget − Σx` has no correct digit.
"""

from ..runtime.jit import Floats, Nodes, entry, leaf
from ..runtime.loops import clip
from .tolerances import ULP


@leaf
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum and, exactly, what rounding took from it (Knuth)."""
    rounded = a + b
    part = rounded - a
    return rounded, (a - (rounded - part)) + (b - part)


@leaf
def leftover(budget: float, x: Floats) -> float:
    """budget − Σx, to an ulp of the result itself, and so with the sign of the exact value."""
    left, lost, lost_again = budget, 0.0, 0.0
    for i in range(len(x)):
        left, error = _two_sum(left, -x[i])
        lost, error = _two_sum(lost, error)
        lost_again += error
    return (left + lost) + lost_again


@leaf
def trim(low: Floats, high: Floats, budget: float, x: Floats) -> None:
    """Make x feasible in exact arithmetic: clip it, then shrink it towards the minima."""
    above = 0.0
    for i in range(len(x)):
        x[i] = clip(x[i], low[i], high[i])
        above += x[i] - low[i]
    caution = ULP
    while above > 0.0:
        left = leftover(budget, x)
        if left >= 0.0:
            return
        keep = max(1.0 + left / above - caution, 0.0)
        above, caution = 0.0, 4.0 * caution
        for i in range(len(x)):
            kept = keep * (x[i] - low[i])
            x[i] = low[i] + kept
            if x[i] - low[i] > kept:  # Beside a large minimum, rounding up can undo the shrinking.
                x[i] = max(x[i] * (1.0 - ULP), low[i])
            above += x[i] - low[i]


@leaf
def blend(cheap: Floats, dear: Floats, budget: float, x: Floats) -> None:
    """The point between an affordable allocation and a dearer one that spends the budget."""
    left, over = leftover(budget, cheap), leftover(budget, dear)
    share = clip(left / (left - over), 0.0, 1.0) if left > over else 0.0
    for i in range(len(x)):
        x[i] = cheap[i] + share * (dear[i] - cheap[i])


@entry
def trim_rows(nodes: Nodes, budget: float, x: Floats) -> None:
    for row in range(len(x)):
        trim(nodes[row].low_hz, nodes[row].high_hz, budget, x[row])
