"""Compares a sum of bandwidths with the budget, and keeps it within the budget, exactly.

Where the minima take nearly all of the budget, a plain `budget − Σx` has no correct digit.
"""

import numpy as np

from ..runtime.datatypes import Floats
from ..runtime.jit import entry, leaf
from ..runtime.loops import clip, total
from .nodes import NodeRows
from .tolerances import ULP

MAX_BISECTIONS = 200


@leaf
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """Return the rounded sum a + b and its exact rounding error. This is Knuth's method."""
    rounded = a + b
    part = rounded - a
    return rounded, (a - (rounded - part)) + (b - part)


@leaf
def leftover(budget: float, x: Floats) -> float:
    """Return budget − Σx. It is right to one ulp of the result itself, so its sign is exact."""
    left = budget
    errors = 0.0
    errors_of_errors = 0.0
    for i in range(len(x)):
        left, error = _two_sum(left, -x[i])
        errors, error = _two_sum(errors, error)
        errors_of_errors += error
    return (left + errors) + errors_of_errors


@leaf
def make_feasible(low: Floats, high: Floats, budget: float, x: Floats) -> None:
    """Change x in place, so that it is feasible in exact arithmetic.

    It is clipped to the bounds, and then shrunk towards the minima until it keeps the budget.
    """
    above_minima = 0.0
    for i in range(len(x)):
        x[i] = clip(x[i], low[i], high[i])
        above_minima += x[i] - low[i]
    margin = ULP  # It grows each time that rounding defeats an attempt.
    while above_minima > 0.0:
        left = leftover(budget, x)
        if left >= 0.0:
            return
        kept_share = max(1.0 + left / above_minima - margin, 0.0)
        margin = 4.0 * margin
        above_minima = 0.0
        for i in range(len(x)):
            kept = kept_share * (x[i] - low[i])
            x[i] = low[i] + kept
            if x[i] - low[i] > kept:  # Beside a large minimum, rounding up can undo the shrinking.
                x[i] = max(x[i] * (1.0 - ULP), low[i])
            above_minima += x[i] - low[i]


@leaf
def blend(within_budget: Floats, over_budget: Floats, budget: float, x: Floats) -> None:
    """Write into x the allocation between these two that spends exactly the budget."""
    left_within = leftover(budget, within_budget)
    left_over = leftover(budget, over_budget)  # This is negative.
    share = 0.0
    if left_within > left_over:
        share = clip(left_within / (left_within - left_over), 0.0, 1.0)
    for i in range(len(x)):
        x[i] = within_budget[i] + share * (over_budget[i] - within_budget[i])


@leaf
def share_equally(low: Floats, high: Floats, budget: float, x: Floats) -> None:
    """Write into x the common share that spends the budget, once it is clipped to the bounds."""
    below = 0.0
    above = budget
    share = budget / len(x)
    for _ in range(MAX_BISECTIONS):
        for i in range(len(x)):
            x[i] = clip(share, low[i], high[i])
        spent = total(x)
        if abs(spent - budget) <= 4.5 * ULP * budget or above - below <= 0.5 * ULP * above:
            break
        if spent < budget:
            below = share
        else:
            above = share
        share = 0.5 * (below + above)
    make_feasible(low, high, budget, x)


@entry
def equal_shares_within(low: Floats, high: Floats, budget: float) -> Floats:
    """Return the shares that `share_equally` gives."""
    x = np.empty(len(low))
    share_equally(low, high, budget, x)
    return x


@entry
def make_rows_feasible(node_rows: NodeRows, budget: float, x: Floats) -> None:
    """Apply `make_feasible` to each row of the allocations x[row, node]."""
    for row in range(len(x)):
        make_feasible(node_rows[row].low_hz, node_rows[row].high_hz, budget, x[row])
