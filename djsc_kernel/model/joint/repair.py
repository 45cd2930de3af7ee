"""Turns any proposal of bandwidths and powers into a feasible allocation that is near to it."""

import numpy as np

from ...runtime.datatypes import Floats
from ...runtime.jit import entry, inner, leaf
from ...runtime.loops import assign, total
from ..budget import leftover, make_feasible
from .least_power import needed_power, save_power_on_blocks
from .level import least_power
from .problem import JointProblem

# A number of blocks that is this little below a whole number counts as that number.
NEARLY_WHOLE = 1e-7
BISECTIONS = 20


@inner
def _round_to_blocks(problem: JointProblem, x: Floats) -> None:
    """Round x down, and give the free blocks to the nodes that have lost most, one to each."""
    losses = np.empty(len(x))
    for i in range(len(x)):
        whole = np.floor(x[i] + NEARLY_WHOLE)
        losses[i] = x[i] - whole if whole < problem.nodes[i].high_x else -np.inf
        x[i] = whole
    for _ in range(int(min(problem.band - total(x), len(x)))):
        taker = 0
        for i in range(len(x)):
            taker = i if losses[i] > losses[taker] else taker
        if losses[taker] == -np.inf:
            return
        x[taker] += 1.0
        losses[taker] = -np.inf


@leaf
def _move(start: Floats, end: Floats, share: float, x: Floats) -> None:
    """Write into x the point that is this share of the way from `start` to `end`."""
    for i in range(len(x)):
        x[i] = start[i] + share * (end[i] - start[i])


@inner
def _move_towards_safe(problem: JointProblem, safe: Floats, x: Floats) -> None:
    """Move x towards the safe bandwidths, just until the floors fit into the power budget."""
    needed = needed_power(problem, x)
    if needed <= problem.power:
        return
    # If the least powers take the whole budget, rounding can put even the safe need above it.
    safe_need = needed_power(problem, safe)
    allowed = max(problem.power, safe_need)
    if needed <= allowed:
        return
    excess = needed - allowed
    slack = allowed - safe_need
    start = x.copy()
    too_short = 0.0
    far_enough = excess / (excess + slack)  # This holds because the needed power is convex.
    for _ in range(BISECTIONS):
        share = 0.5 * (too_short + far_enough)
        _move(start, safe, share, x)
        if needed_power(problem, x) > allowed:
            too_short = share
        else:
            far_enough = share
    _move(start, safe, far_enough, x)
    make_feasible(problem.nodes.low_x, problem.nodes.high_x, problem.band, x)


@inner
def repair(problem: JointProblem, safe: Floats, x: Floats, y: Floats) -> None:
    """Change x and y in place, so that they keep both budgets, all bounds and all floors.

    `safe` are the bandwidths from `find_safe_bandwidths`.
    """
    nodes = problem.nodes
    make_feasible(nodes.low_x, nodes.high_x, problem.band, x)
    if problem.on_blocks:
        _round_to_blocks(problem, x)
        save_power_on_blocks(problem, problem.power, x)
    else:
        _move_towards_safe(problem, safe, x)

    needs = np.empty(len(x))
    for i in range(len(x)):
        needs[i] = least_power(nodes[i], x[i])
        if problem.is_flat:
            y[i] = problem.power * (x[i] / problem.band)
    if leftover(problem.power, needs) >= 0.0:
        make_feasible(needs, nodes.high_y, problem.power, y)
    else:  # The floors fit only to within rounding. They give way, and the budget does not.
        assign(y, needs)
        make_feasible(nodes.low_y, nodes.high_y, problem.power, y)


@entry
def repaired(problem: JointProblem, safe: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the feasible allocation that `repair` makes of x and y."""
    feasible_x = x.copy()
    feasible_y = y.copy()
    repair(problem, safe, feasible_x, feasible_y)
    return feasible_x, feasible_y
