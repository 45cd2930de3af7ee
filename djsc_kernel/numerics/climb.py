"""Climbs from a feasible allocation to a local optimum, by Newton steps that each cost O(N).

Each step fits the quadratic model of `local_model.py` at the present allocation, and moves to the
optimum of that model. `problem.py` defines *level* and *worth*.
"""

import numpy as np

from ..model.budget import leftover, make_feasible
from ..model.curve import curve_at, derivatives, value_at
from ..model.tolerances import SAME_LEVEL, ULP
from ..runtime.datatypes import Floats
from ..runtime.deadline import Deadline, must_stop
from ..runtime.jit import inner, leaf
from ..runtime.loops import assign, largest, power
from .local_model import LocalModel, new_local_model, solve_local_model
from .problem import Problem, efficiency_of, objective_of

MAX_STEPS = 60
MANY_NODES = 1000  # Only with more nodes can a climb last long enough to need the deadline.
SHORTEST_STEP = 1e-3  # The climb ends when setbacks have shortened its steps to this share.
ROUNDING_LOSS = 9.0 * ULP  # A step that loses less than this share of the objective is no setback.

# These three are shares of the spare bandwidth.
NEAR_ZERO = 1e-15  # The slope at 0 is infinite, so it is taken here instead.
BUDGET_SLACK = 1e-12  # A step has to spend the budget this exactly.
NO_STEP = 1e-17  # A shorter step counts as none.

# Where u^p is convex or linear, the model keeps a little curvature, so that it has one optimum.
KEPT_CURVATURE = 0.05  # It keeps this share of the curvature that the utility's own bend gives.
LEAST_CURVATURE = 1e-7  # Over the spare bandwidth, the largest gain falls by at least this share.
FLATTEST = 1e-200  # The curvature is at least this, even if no node gains anything.


@leaf
def _measure_curves(problem: Problem, x: Floats, model: LocalModel, bend: Floats) -> None:
    """Write each node's level and slope at x into the model, and its bend into `bend`."""
    least = NEAR_ZERO * problem.spare
    for i in range(len(x)):
        model.level[i], model.slope[i], bend[i] = derivatives(
            curve_at(problem.curves, i), max(x[i], least)
        )
    for i in range(len(x)):
        if x[i] < least:
            model.level[i] = value_at(curve_at(problem.curves, i), x[i])


@leaf
def _fit_model(
    problem: Problem, alpha: float, p: float, x: Floats, model: LocalModel, bend: Floats
) -> None:
    """Set the model's gains, curvatures and bounds. `_measure_curves` has been called for x."""
    efficiency = efficiency_of(problem.worth, model.level, p)
    for i in range(len(x)):
        level = model.level[i]
        slope = model.slope[i]
        worth = problem.worth[i]
        share = power(worth * level / efficiency, p - 1.0) if efficiency > 0.0 else 1.0
        weight = alpha * worth * share  # The derivative of α·efficiency by this node's level.
        concave_part = (weight + model.multiplier[i]) * bend[i]
        convex_part = weight * (p - 1.0) * slope * slope / level if level > 0.0 else 0.0
        model.gain[i] = weight * slope
        model.curvature[i] = max(concave_part - convex_part, KEPT_CURVATURE * concave_part)
        model.least_step[i] = problem.low[i] - x[i]
        model.most_step[i] = problem.high[i] - x[i]
    least_curvature = LEAST_CURVATURE * largest(model.gain) / problem.spare + FLATTEST
    for i in range(len(x)):
        model.curvature[i] = max(model.curvature[i], least_curvature)


@inner
def climb(
    problem: Problem, alpha: float, p: float, accuracy: float, deadline: Deadline, x: Floats
) -> tuple[float, float]:
    """Improve x in place, until no node's step is more than the share `accuracy` of its bandwidth.

    It also ends after MAX_STEPS, after too many setbacks, or at the deadline. Return the objective
    of x, which falls by no more than rounding, and the price of bandwidth at the last step.

    A full step may lower the lowest level by a second-order amount, which the next step repairs.
    So the climb goes on after one setback, and goes back with shorter steps after the second.
    """
    n = len(x)
    if problem.spare == 0.0:
        return objective_of(problem, problem.low_level, alpha, p), 0.0
    model = new_local_model(n)
    bend = np.empty(n)
    trial = x.copy()  # Where the climb is. x is the best place at which it has been.
    best_value = -1.0
    price = 0.0
    step_length = 1.0
    setbacks = 0
    for _ in range(MAX_STEPS):
        _measure_curves(problem, trial, model, bend)
        value = objective_of(problem, model.level, alpha, p)
        if value >= best_value * (1.0 - ROUNDING_LOSS):
            if value > best_value * (1.0 + SAME_LEVEL):
                step_length = min(1.0, 2.0 * step_length)
                setbacks = 0
            best_value = value
            assign(x, trial)
        else:
            setbacks += 1
            if setbacks % 2 == 0:
                step_length *= 0.25
                if step_length < SHORTEST_STEP:
                    break
                assign(trial, x)
                continue

        _fit_model(problem, alpha, p, trial, model, bend)
        unspent = leftover(problem.budget, trial)
        price = solve_local_model(model, 1.0 - alpha, unspent, price, BUDGET_SLACK * problem.spare)
        is_moving = False
        for i in range(n):
            is_moving |= abs(model.step[i]) > accuracy * trial[i] + NO_STEP * problem.spare
            trial[i] += step_length * model.step[i]
        if not is_moving or (n > MANY_NODES and must_stop(deadline)):
            break
        make_feasible(problem.low, problem.high, problem.budget, trial)
    return best_value, price
