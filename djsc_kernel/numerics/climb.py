"""Climb from a feasible allocation to a local optimum, by Newton steps that cost O(N)."""

import numpy as np

from ..model.budget import leftover, trim
from ..model.curve import curve_at, derivatives, value_at
from ..model.tolerances import SAME_LEVEL, ULP
from ..runtime.deadline import Watch, must_stop
from ..runtime.jit import Floats, inner, leaf
from ..runtime.loops import assign, largest, power
from .local_model import LocalModel, new_model, solve_model
from .problem import Problem, efficiency, objective

MAX_STEPS = 60
LARGE = 1000  # Only with more nodes can a climb last long enough to need the watch.
# These three are shares of the spare bandwidth.
NEAR_ZERO = 1e-15  # The slope at 0 is infinite, and is taken here instead.
BUDGET_SLACK = 1e-12  # How exactly a step has to spend the budget.
NO_STEP = 1e-17
# Where u^p is convex or linear, the model keeps a little curvature, so that it has one optimum:
KEPT_CURVATURE = 0.05  # This share of what the utility's own bend gives,
LEAST_CURVATURE = 1e-7  # and enough to change the largest gain by this over the spare bandwidth.
FLATTEST = 1e-200
SHORTEST_STEP = 1e-3  # Of a full one, after setbacks.


@leaf
def _evaluate(problem: Problem, x: Floats, model: LocalModel, bend: Floats) -> None:
    least = NEAR_ZERO * problem.spare
    for i in range(len(x)):
        model.value[i], model.slope[i], bend[i] = derivatives(
            curve_at(problem.curves, i), max(x[i], least)
        )
    for i in range(len(x)):
        if x[i] < least:
            model.value[i] = value_at(curve_at(problem.curves, i), x[i])


@leaf
def _fit(
    problem: Problem, alpha: float, p: float, x: Floats, model: LocalModel, bend: Floats
) -> None:
    norm = efficiency(problem.worth, model.value, p)
    for i in range(len(x)):
        value, slope = model.value[i], model.slope[i]
        worth = problem.worth[i]
        weight = alpha * worth * (power(worth * value / norm, p - 1.0) if norm > 0.0 else 1.0)
        concave = (weight + model.pull[i]) * bend[i]
        convex = weight * (p - 1.0) * slope * slope / value if value > 0.0 else 0.0
        model.gain[i] = weight * slope
        model.curvature[i] = max(concave - convex, KEPT_CURVATURE * concave)
        model.down[i] = problem.low[i] - x[i]
        model.up[i] = problem.high[i] - x[i]
    least = LEAST_CURVATURE * largest(model.gain) / problem.spare + FLATTEST
    for i in range(len(x)):
        model.curvature[i] = max(model.curvature[i], least)


@inner
def climb(
    problem: Problem, alpha: float, p: float, accuracy: float, watch: Watch, x: Floats
) -> tuple[float, float]:
    """Improve x in place until no step exceeds `accuracy`, relatively.

    Returns the objective and the price of bandwidth. A full step may lower the minimum by a
    second-order amount that the next step repairs, so one setback in a row is let pass.
    """
    n = len(x)
    if problem.spare == 0.0:
        return objective(problem, problem.bottom, alpha, p), 0.0
    model, bend, trial = new_model(n), np.empty(n), x.copy()
    best, price, length, setbacks = -1.0, 0.0, 1.0, 0
    for _ in range(MAX_STEPS):
        _evaluate(problem, trial, model, bend)
        value = objective(problem, model.value, alpha, p)
        if value >= best * (1.0 - 9.0 * ULP):
            if value > best * (1.0 + SAME_LEVEL):
                length, setbacks = min(1.0, 2.0 * length), 0
            best = value
            assign(x, trial)
        else:
            setbacks += 1
            if setbacks % 2 == 0:
                length *= 0.25
                if length < SHORTEST_STEP:
                    break
                assign(trial, x)
                continue
        _fit(problem, alpha, p, trial, model, bend)
        spare = leftover(problem.budget, trial)
        price = solve_model(model, 1.0 - alpha, spare, price, BUDGET_SLACK * problem.spare)
        moving = False
        for i in range(n):
            moving |= abs(model.step[i]) > accuracy * trial[i] + NO_STEP * problem.spare
            trial[i] += length * model.step[i]
        if not moving or (n > LARGE and must_stop(watch)):
            break
        trim(problem.low, problem.high, problem.budget, trial)
    return best, price
