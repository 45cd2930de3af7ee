"""A region's upper bound: the Lagrangian of the budget, minimised over the price."""

import math
from typing import NamedTuple

import numpy as np

from ...model.tolerances import SAME_LEVEL, TINY, ULP, rounded_up
from ...runtime.jit import Indices, leaf
from ...runtime.loops import clip, power
from .candidates import Menu
from .choosing import choose_points
from .groups import Groups
from .tree import Box, Region

# Rows of the choices: the latest that broke the budget, the latest that kept it, and scratch.
LAVISH, FRUGAL, TRIAL = range(3)
MAX_PRICE = 1e220
UNDERFLOWED = 1e-290  # More than all profits that underflow.
WIDEST_BISECTION = 1e-30  # A bracket that begins at 0 is searched down in steps of this.
# A region that no price can close is split once its excess is within this factor of the least.
NEAR_ENOUGH = 1.03
NARROWING_STEPS = 4
ALMOST = 0.99  # Of a Newton step, so that rounding does not take it across the root.


class Goal(NamedTuple):
    alpha: float
    p: float
    spare: float
    scale: float
    target: float  # A region whose bound is at most this is closed.


class Probe(NamedTuple):
    price: float
    bound: float
    excess: float  # How far Σ profit may exceed what the target needs. Convex in the price.
    spare: float  # Unspent bandwidth: the excess's derivative.
    along: float  # Where in the floor's range the excess is greatest, from 0 to 1.
    at_low: float  # The Lagrangian at the two ends of that range.
    at_high: float


@leaf
def _probe(
    menu: Menu, groups: Groups, box: Box, region: Region, goal: Goal, price: float, choices: Indices
) -> Probe:
    choose_points(menu, groups, box, price, choices)
    low_spare = high_spare = goal.spare
    at_low = at_high = UNDERFLOWED
    for i in range(choices.shape[1]):
        low_spare -= menu.x[choices[0, i]]
        high_spare -= menu.x[choices[1, i]]
        at_low += menu.profit[choices[0, i]]
        at_high += menu.profit[choices[1, i]]
    at_low, at_high = at_low + price * low_spare, at_high + price * high_spare
    if at_low < 0.0:
        return Probe(price, 0.0, -1.0, low_spare, 0.0, at_low, at_high)
    # Σ profit is at most the line from at_low to at_high. Maximise the objective along it.
    weight, p = goal.alpha * goal.scale, goal.p
    base = (1.0 - goal.alpha) * region.floor_low
    rise = (1.0 - goal.alpha) * (region.floor_high - region.floor_low)
    drop = at_low - at_high
    if drop <= 0.0 or rise <= 0.0:
        profit, peak = max(at_low, at_high), 1.0 if rise > 0.0 else 0.0
        along = peak
    else:
        stationary = power(weight * drop / (p * rise), 1.0 / (p - 1.0))
        profit = clip(power(stationary, p), max(at_high, 0.0), at_low)
        peak = (at_low - profit) / drop
        along = clip((goal.target - base - weight * stationary) / rise, 0.0, 1.0)
    bound = rounded_up(weight * power(profit, 1.0 / p) + base + peak * rise, choices.shape[1])
    needed = min(power(max(goal.target - base - along * rise, 0.0) / weight, p), 1.0 / TINY)
    excess = (1.0 - along) * at_low + along * at_high - needed
    spare = (1.0 - along) * low_spare + along * high_spare
    return Probe(price, bound, excess, spare, along, at_low, at_high)


@leaf
def _keep(choices: Indices, side: int) -> None:
    for i in range(choices.shape[2]):
        choices[side, 0, i], choices[side, 1, i] = choices[TRIAL, 0, i], choices[TRIAL, 1, i]


@leaf
def _starting_price(region: Region, goal: Goal) -> float:
    price = region.price * power(region.scale / goal.scale, goal.p)
    return price if 0.0 < price < MAX_PRICE else 1.0 / goal.spare


@leaf
def bound_region(
    menu: Menu, groups: Groups, box: Box, region: Region, goal: Goal, choices: Indices
) -> tuple[float, Probe, Probe]:
    """The bound, and the probes on either side of the best price, by cutting planes."""
    price, stride, bound = _starting_price(region, goal), 1.1, np.inf
    lavish = frugal = Probe(-1.0, np.inf, np.inf, 0.0, 0.0, 0.0, 0.0)
    for attempt in range(120):
        probe = _probe(menu, groups, box, region, goal, price, choices[TRIAL])
        bound = min(bound, probe.bound)
        if probe.spare < 0.0:
            lavish = probe
        else:
            frugal = probe
        if bound <= goal.target:
            return bound, probe, probe
        _keep(choices, LAVISH if probe.spare < 0.0 else FRUGAL)
        if frugal.price == 0.0 or lavish.price >= MAX_PRICE:
            break
        if frugal.price < 0.0:
            price, stride = min(price * stride, MAX_PRICE), stride * stride * stride
        elif lavish.price < 0.0:
            price, stride = price / stride, stride * stride * stride
        else:
            width = frugal.price - lavish.price
            run = (lavish.excess - frugal.excess + frugal.spare * width) / (
                frugal.spare - lavish.spare
            )
            least = lavish.excess + lavish.spare * run
            settled = min(lavish.excess, frugal.excess) <= NEAR_ENOUGH * least
            if settled or width <= SAME_LEVEL * frugal.price:
                break
            price = lavish.price + run
            if not 0.0 < run < width or (attempt % 3 == 2 and frugal.price > 4.0 * lavish.price):
                price = math.sqrt(max(lavish.price, WIDEST_BISECTION * frugal.price)) * math.sqrt(
                    frugal.price
                )
    region.price, region.scale = probe.price, goal.scale
    if lavish.price < 0.0 or frugal.price < 0.0:
        lavish = frugal = probe
        _keep(choices, LAVISH)
        _keep(choices, FRUGAL)
    return bound, lavish, frugal


@leaf
def _open_until(region: Region, goal: Goal, probe: Probe, n: int, end: float) -> float:
    """A place between the probe's own and `end` past which its bound is within the target.

    That bound is concave along the floor's range, so once it has fallen it stays down, and
    Newton steps from `end` stay on that side.
    """
    outer = along = end
    width = region.floor_high - region.floor_low
    for _ in range(NARROWING_STEPS if probe.excess > 0.0 else 0):
        profit = (1.0 - along) * probe.at_low + along * probe.at_high
        profit += 4.0 * ULP * (abs(probe.at_low) + abs(probe.at_high))
        norm = goal.alpha * goal.scale * power(max(profit, 0.0), 1.0 / goal.p)
        floor = region.floor_low + along * width
        room = goal.target - rounded_up(norm + (1.0 - goal.alpha) * floor, n)
        if not (profit < 0.0 or room >= 0.0):
            break
        slope = norm * (probe.at_high - probe.at_low) / (goal.p * profit)
        outer, along = along, along + ALMOST * room / (slope + (1.0 - goal.alpha) * width)
        if not (profit > 0.0 and min(outer, probe.along) <= along <= max(outer, probe.along)):
            along = 0.5 * (outer + probe.along)
    return outer


@leaf
def narrow_floor(region: Region, goal: Goal, lavish: Probe, frugal: Probe, n: int) -> float:
    """Drop the ends of the floor's range that either price closes. Returns the share left."""
    start, stop = 0.0, 1.0
    for probe in (lavish, frugal):
        start = max(start, _open_until(region, goal, probe, n, 0.0))
        stop = min(stop, _open_until(region, goal, probe, n, 1.0))
    low, width = region.floor_low, region.floor_high - region.floor_low
    stop = max(start, stop)
    if stop < 1.0:
        region.floor_high = low + stop * width
    region.floor_low = min(low + start * width, region.floor_high)
    return stop - start
