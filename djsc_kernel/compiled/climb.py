"""Climb from a feasible allocation to a local optimum, by Newton steps that cost O(N)."""

import numpy as np

from .jit import Floats, inner, leaf
from .local_model import LocalModel, new_model, solve_model
from .problem import Problem, assign, largest, norm, objective, power, total, trim
from .utility import derivatives, utility

MAX_STEPS = 60


@leaf
def _evaluate(problem: Problem, x: Floats, model: LocalModel, bend: Floats) -> None:
    least = 1e-15 * problem.budget  # The slope at 0 is infinite.
    for i in range(len(x)):
        model.value[i], model.slope[i], bend[i] = derivatives(
            problem.tau[i], problem.nu[i], problem.radar, max(x[i], least)
        )
    for i in range(len(x)):
        if x[i] < least:
            model.value[i] = utility(problem.tau[i], problem.nu[i], problem.radar, x[i])


@leaf
def _fit(
    problem: Problem, alpha: float, p: float, x: Floats, model: LocalModel, bend: Floats
) -> None:
    efficiency = norm(model.value, p)
    for i in range(len(x)):
        value, slope = model.value[i], model.slope[i]
        weight = alpha * power(value / efficiency, p - 1.0) if efficiency > 0.0 else alpha
        concave = (weight + model.pull[i]) * bend[i]
        convex = weight * (p - 1.0) * slope * slope / value if value > 0.0 else 0.0
        model.gain[i] = weight * slope
        # Where u^p is convex, a little curvature is kept so that the model has one optimum.
        model.curvature[i] = max(concave - convex, 0.05 * concave)
        model.down[i] = problem.low[i] - x[i]
        model.up[i] = problem.high[i] - x[i]
    least = 1e-7 * largest(model.gain) / problem.budget + 1e-200
    for i in range(len(x)):
        model.curvature[i] = max(model.curvature[i], least)


@inner
def climb(
    problem: Problem, alpha: float, p: float, accuracy: float, x: Floats
) -> tuple[float, float]:
    """Improve x in place until no step exceeds `accuracy`, relatively.

    Returns the objective and the price of bandwidth. A full step may lower the minimum by a
    second-order amount that the next step repairs, so one setback in a row is let pass.
    """
    n = len(x)
    model, bend, trial = new_model(n), np.empty(n), x.copy()
    best, price, length, setbacks = -1.0, 0.0, 1.0, 0
    for _ in range(MAX_STEPS):
        _evaluate(problem, trial, model, bend)
        value = objective(model.value, alpha, p)
        if value >= best * (1.0 - 2e-15):
            if value > best * (1.0 + 1e-14):
                length, setbacks = min(1.0, 2.0 * length), 0
            best = value
            assign(x, trial)
        else:
            setbacks += 1
            if setbacks % 2 == 0:
                length *= 0.25
                if length < 1e-3:
                    break
                assign(trial, x)
                continue
        _fit(problem, alpha, p, trial, model, bend)
        spare = problem.budget - total(trial)
        price = solve_model(model, 1.0 - alpha, spare, price, 1e-12 * problem.budget)
        moving = False
        for i in range(n):
            moving |= abs(model.step[i]) > accuracy * trial[i] + 1e-17 * problem.budget
            trial[i] += length * model.step[i]
        if not moving:
            break
        trim(problem.low, problem.high, problem.budget, trial)
    return best, price
