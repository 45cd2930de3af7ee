"""The quadratic model behind one step of the climb.

It chooses steps d and a floor φ to

    maximise    Σ (gain_i·d_i − curvature_i·d_i²/2) + share·φ
    subject to  value_i + slope_i·d_i ≥ φ,  down_i ≤ d_i ≤ up_i,  Σ d_i ≤ spare.

With a price on bandwidth the nodes separate, so two nested scalar searches solve it.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, inner, leaf
from ..runtime.loops import assign, clip, largest, total

SAME_PRICE = 1e-12  # A bracket this narrow holds a jump in the steps, which is then blended.


class LocalModel(NamedTuple):
    value: Floats
    slope: Floats
    gain: Floats
    curvature: Floats
    down: Floats
    up: Floats
    step: Floats
    pull: Floats  # The multiplier of each node's floor constraint.
    frugal: Floats  # The latest steps that kept the budget, and that broke it.
    lavish: Floats


@inner
def new_model(n: int) -> LocalModel:
    rows = np.zeros((10, n))
    return LocalModel(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]
    )


@leaf
def _best_floor(model: LocalModel, price: float, share: float, floor: float) -> tuple[float, bool]:
    """The floor whose marginal cost is `share`, and whether it moves with the price.

    `model.step` holds the steps without a floor. The cost is piecewise linear, with jumps.
    """
    below = above = np.inf
    for i in range(len(model.step)):
        below = min(below, model.value[i] + model.slope[i] * model.step[i])
        above = min(above, model.value[i] + model.slope[i] * model.up[i])
    for attempt in range(100):
        if below >= above:
            break
        if not below <= floor < above or attempt % 4 == 3:
            floor = 0.5 * (below + above)
            floor = floor if floor < above else below
        cost = growth = 0.0
        left, right = below, above
        for i in range(len(model.step)):
            onset = model.value[i] + model.slope[i] * model.step[i]
            if onset <= floor:
                reach = 1.0 / model.slope[i]
                step = (floor - model.value[i]) * reach
                cost += (price - model.gain[i] + model.curvature[i] * step) * reach
                growth += model.curvature[i] * reach * reach
                left = max(left, onset)
            else:
                right = min(right, onset)
        floor += (share - cost) / growth
        if floor > right:
            below = right
        elif floor < left:
            above = left
        else:
            return floor, True
    return above, False


@leaf
def _respond(model: LocalModel, price: float, share: float, floor: float) -> tuple[float, float]:
    """Set the best steps at this price. Returns the floor and −d(Σ step)/d(price)."""
    for i in range(len(model.step)):
        wish = (model.gain[i] - price) / model.curvature[i]
        model.step[i] = clip(wish, model.down[i], model.up[i])
    floor, floor_moves = _best_floor(model, price, share, floor) if share > 0 else (-np.inf, False)
    response = floor_cost = floor_curvature = 0.0
    for i in range(len(model.step)):
        model.pull[i] = 0.0
        if model.value[i] + model.slope[i] * model.step[i] < floor:
            reach = 1.0 / model.slope[i]
            model.step[i] = (floor - model.value[i]) * reach
            loss = price - model.gain[i] + model.curvature[i] * model.step[i]
            model.pull[i] = clip(loss * reach, 0.0, share)
            floor_cost += reach
            floor_curvature += model.curvature[i] * reach * reach
        elif model.down[i] < model.step[i] < model.up[i]:
            response += 1.0 / model.curvature[i]
    if floor_moves and floor_cost > 0.0:
        response += floor_cost * floor_cost / floor_curvature
    return floor, response


@leaf
def _break_even(model: LocalModel, share: float) -> float:
    """The price at which the lavish and the frugal steps are worth the same.

    Where utility is almost linear, Σ step is a staircase in the price, and this finds its stair.
    """
    gained = spent = 0.0
    lavish_floor = frugal_floor = np.inf
    for i in range(len(model.step)):
        lavish, frugal = model.lavish[i], model.frugal[i]
        gained += (model.gain[i] - 0.5 * model.curvature[i] * (lavish + frugal)) * (lavish - frugal)
        spent += lavish - frugal
        lavish_floor = min(lavish_floor, model.value[i] + model.slope[i] * lavish)
        frugal_floor = min(frugal_floor, model.value[i] + model.slope[i] * frugal)
    return (gained + share * (lavish_floor - frugal_floor)) / spent


@leaf
def solve_model(model: LocalModel, share: float, spare: float, price: float, slack: float) -> float:
    """Fill `step` and `pull`, to within `slack` of the budget. Returns the price of bandwidth."""
    if total(model.up) <= spare:
        assign(model.step, model.up)
        return 0.0
    assign(model.frugal, model.down)
    assign(model.lavish, model.up)
    cheap, dear, floor = 0.0, np.inf, np.inf
    if price <= 0.0:
        price = largest(model.gain) + share * largest(model.slope) / len(model.step)
    for attempt in range(60):
        floor, response = _respond(model, price, share, floor)
        excess = total(model.step) - spare
        if abs(excess) <= slack:
            return price
        if excess > 0.0:
            cheap = price
            assign(model.lavish, model.step)
        else:
            dear = price
            assign(model.frugal, model.step)
        if dear - cheap <= SAME_PRICE * cheap:
            break
        price += excess / response
        if not cheap < price < dear:
            price = _break_even(model, share)
        if not cheap < price < dear or attempt % 8 == 7:
            price = 2.0 * cheap if dear == np.inf else 0.5 * (cheap + dear)
    room = total(model.lavish) - total(model.frugal)
    blend = clip((spare - total(model.frugal)) / room, 0.0, 1.0) if room > 0.0 else 0.0
    for i in range(len(model.step)):
        model.step[i] = model.frugal[i] + blend * (model.lavish[i] - model.frugal[i])
    return cheap
