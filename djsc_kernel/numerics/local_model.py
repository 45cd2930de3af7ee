"""Solves the quadratic model behind one step of `climb`.

The model chooses a step d_i in each node's bandwidth, and a floor φ under their levels, to

    maximise    Σ (gain_i·d_i − curvature_i·d_i²/2) + floor_weight·φ
    subject to  level_i + slope_i·d_i ≥ φ,  least_step_i ≤ d_i ≤ most_step_i,  Σ d_i ≤ unspent.

Once bandwidth has a price and the floor is fixed, each node can choose its step alone. So two
nested searches over one number solve the model: the outer for the price, the inner for the floor.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.datatypes import Floats
from ..runtime.jit import inner, leaf
from ..runtime.loops import assign, clip, largest, total

MAX_PRICES = 60
MAX_FLOORS = 100  # For each price.
SAME_PRICE = 1e-12  # A bracket of prices this narrow holds a jump in the steps, which is blended.


class LocalModel(NamedTuple):
    """The model's coefficients and its solution. Each array has a value for each node."""

    level: Floats
    slope: Floats
    gain: Floats
    curvature: Floats
    least_step: Floats
    most_step: Floats
    step: Floats  # The solution d.
    multiplier: Floats  # The Lagrange multiplier of the node's constraint on the floor.
    step_within_budget: Floats  # The latest steps of the search that kept the budget.
    step_over_budget: Floats  # The latest that broke it.


@inner
def new_local_model(n: int) -> LocalModel:
    """Return a model for n nodes that is filled with zeros."""
    rows = np.zeros((10, n))
    return LocalModel(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]
    )


@leaf
def _level_after(model: LocalModel, i: int, step: float) -> float:
    """Return the level that the model predicts for node i after this step."""
    return model.level[i] + model.slope[i] * step


@leaf
def _best_floor(
    model: LocalModel, price: float, floor_weight: float, floor: float
) -> tuple[float, bool]:
    """Return the floor whose marginal cost is `floor_weight`, and whether it moves with the price.

    `floor` is a guess, and `model.step` holds the best steps without any floor. The marginal cost
    is linear in the floor, except that it jumps wherever the floor begins to lift one more node.
    """
    below = above = np.inf
    for i in range(len(model.step)):
        below = min(below, _level_after(model, i, model.step[i]))
        above = min(above, _level_after(model, i, model.most_step[i]))
    for attempt in range(MAX_FLOORS):
        if below >= above:
            break
        if not below <= floor < above or attempt % 4 == 3:
            middle = 0.5 * (below + above)
            floor = middle if middle < above else below
        # Find the marginal cost here, and the piece around this floor on which it is linear.
        cost = growth = 0.0
        piece_start = below
        piece_end = above
        for i in range(len(model.step)):
            lifted_from = _level_after(model, i, model.step[i])
            if lifted_from <= floor:
                hz_per_level = 1.0 / model.slope[i]
                step = (floor - model.level[i]) * hz_per_level
                cost += (price - model.gain[i] + model.curvature[i] * step) * hz_per_level
                growth += model.curvature[i] * hz_per_level * hz_per_level
                piece_start = max(piece_start, lifted_from)
            else:
                piece_end = min(piece_end, lifted_from)
        floor += (floor_weight - cost) / growth
        if floor > piece_end:
            below = piece_end
        elif floor < piece_start:
            above = piece_start
        else:
            return floor, True
    return above, False


@leaf
def _set_best_steps(
    model: LocalModel, price: float, floor_weight: float, floor: float
) -> tuple[float, float]:
    """Set the best steps at this price. Return the floor, and how fast Σd falls with the price."""
    for i in range(len(model.step)):
        unbounded_step = (model.gain[i] - price) / model.curvature[i]
        model.step[i] = clip(unbounded_step, model.least_step[i], model.most_step[i])
    if floor_weight > 0.0:
        floor, floor_moves = _best_floor(model, price, floor_weight, floor)
    else:
        floor = -np.inf
        floor_moves = False
    response = floor_hz_per_level = floor_curvature = 0.0
    for i in range(len(model.step)):
        model.multiplier[i] = 0.0
        if _level_after(model, i, model.step[i]) < floor:
            hz_per_level = 1.0 / model.slope[i]
            model.step[i] = (floor - model.level[i]) * hz_per_level
            loss_per_hz = price - model.gain[i] + model.curvature[i] * model.step[i]
            model.multiplier[i] = clip(loss_per_hz * hz_per_level, 0.0, floor_weight)
            floor_hz_per_level += hz_per_level
            floor_curvature += model.curvature[i] * hz_per_level * hz_per_level
        elif model.least_step[i] < model.step[i] < model.most_step[i]:
            response += 1.0 / model.curvature[i]
    if floor_moves and floor_hz_per_level > 0.0:
        response += floor_hz_per_level * floor_hz_per_level / floor_curvature
    return floor, response


@leaf
def _break_even_price(model: LocalModel, floor_weight: float) -> float:
    """Return the price at which the steps over the budget and those within it are equally good.

    Where the utilities are almost linear, Σd is a staircase in the price. This finds its jump.
    """
    gained = spent = 0.0
    floor_over = floor_within = np.inf
    for i in range(len(model.step)):
        over = model.step_over_budget[i]
        within = model.step_within_budget[i]
        gained += (model.gain[i] - 0.5 * model.curvature[i] * (over + within)) * (over - within)
        spent += over - within
        floor_over = min(floor_over, _level_after(model, i, over))
        floor_within = min(floor_within, _level_after(model, i, within))
    return (gained + floor_weight * (floor_over - floor_within)) / spent


@leaf
def _blend_steps(model: LocalModel, unspent: float) -> None:
    """Set the steps between those within the budget and those over it, so that they spend it."""
    within = model.step_within_budget
    over = model.step_over_budget
    difference = total(over) - total(within)
    share = clip((unspent - total(within)) / difference, 0.0, 1.0) if difference > 0.0 else 0.0
    for i in range(len(model.step)):
        model.step[i] = within[i] + share * (over[i] - within[i])


@leaf
def solve_local_model(
    model: LocalModel, floor_weight: float, unspent: float, price: float, slack: float
) -> float:
    """Fill the model's `step` and `multiplier`, and return the price of bandwidth.

    The steps add up to `unspent`, to within `slack`. `price` is a guess, or 0 if there is none.
    """
    if total(model.most_step) <= unspent:
        assign(model.step, model.most_step)
        return 0.0
    assign(model.step_within_budget, model.least_step)
    assign(model.step_over_budget, model.most_step)
    too_low = 0.0  # These two prices bracket the right one.
    too_high = np.inf
    floor = np.inf
    if price <= 0.0:
        price = largest(model.gain) + floor_weight * largest(model.slope) / len(model.step)
    for attempt in range(MAX_PRICES):
        floor, response = _set_best_steps(model, price, floor_weight, floor)
        overspent = total(model.step) - unspent
        if abs(overspent) <= slack:
            return price
        if overspent > 0.0:
            too_low = price
            assign(model.step_over_budget, model.step)
        else:
            too_high = price
            assign(model.step_within_budget, model.step)
        if too_high - too_low <= SAME_PRICE * too_low:
            break
        # Try a Newton step, then the break-even price, and bisect if neither is in the bracket.
        price += overspent / response
        if not too_low < price < too_high:
            price = _break_even_price(model, floor_weight)
        if not too_low < price < too_high or attempt % 8 == 7:
            price = 2.0 * too_low if too_high == np.inf else 0.5 * (too_low + too_high)
    _blend_steps(model, unspent)
    return too_low
