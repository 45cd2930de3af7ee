"""Adds tangents at the levels of a mix, where the tangents so far make its bound too high."""

from ...model.curve import curve_at, value_at
from ...numerics.problem import Problem
from ...runtime.jit import leaf
from .dual import Goal, profit_at
from .mixing import ChoiceTable, Mix, jumps
from .tangents import Tangents, add_tangent_at_level, extra_hz_for
from .tuning import NODE_ERROR_SHARE


@leaf
def _tangent_error(
    problem: Problem,
    tangents: Tangents,
    goal: Goal,
    price: float,
    choices: ChoiceTable,
    choice: int,
    i: int,
) -> float:
    """Return by how much the tangents overstate the net profit of node i in one choice.

    The node's bandwidth gives it less than its level. That costs profit. But a node on the floor
    must keep its level, and then it costs the price of the bandwidth that is lacking.
    """
    level = choices.levels[choice, i]
    if level <= problem.low_level[i] or level >= problem.high_level[i]:
        return 0.0  # There is a tangent at the node's minimum, and one at its cap.
    extra_hz = choices.extra_hz[choice, i]
    true_level = value_at(curve_at(problem.curves, i), problem.low[i] + extra_hz)
    lost_profit = choices.profits[choice, i] - profit_at(problem, goal, i, true_level)
    lacking_hz = extra_hz - extra_hz_for(tangents, i, max(true_level, problem.low_level[i]))
    return max(lost_profit, price * lacking_hz)


@leaf
def refine_tangents(
    problem: Problem,
    tangents: Tangents,
    goal: Goal,
    price: float,
    choices: ChoiceTable,
    mix: Mix,
    least_error: float,
) -> bool:
    """Add tangents if the nodes' errors add up to `least_error`. Return whether any is new."""
    errors = choices.scratch
    n = len(errors)
    total_error = 0.0
    for i in range(n):
        error = _tangent_error(problem, tangents, goal, price, choices, mix.within, i)
        if jumps(choices, mix, i):
            error = max(error, _tangent_error(problem, tangents, goal, price, choices, mix.over, i))
        errors[i] = error
        total_error += error
    if not total_error >= least_error:
        return False
    has_added = False
    for i in range(n):
        if errors[i] > NODE_ERROR_SHARE * least_error / n:
            has_added |= add_tangent_at_level(problem, tangents, i, choices.levels[mix.within, i])
            if jumps(choices, mix, i):
                has_added |= add_tangent_at_level(problem, tangents, i, choices.levels[mix.over, i])
    return has_added
