"""Computes the upper bound of a region, by putting a price on bandwidth.

At any price λ ≥ 0, the total profit of a feasible allocation is at most the *Lagrangian*

    λ·spare + Σ over the nodes of the best net profit of any of the node's candidates.

The members of a group that is cut choose together, within the group's limits.

The Lagrangian is computed for a floor at each end of the region's range. It is convex in the floor
(see `candidates.py`), so between the ends it lies below the straight line through those two values.
Every price gives a valid bound, and `search_price` looks for the price that gives the lowest.

A *position* says where in the floor's range a floor lies, from 0 at its low end to 1 at its high.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.tolerances import SAME_LEVEL, TINY, rounded_up
from ...numerics.problem import Problem
from ...runtime.datatypes import INDEX, Indices
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip, power
from . import tuning
from .candidates import Candidates
from .choosing import HIGH_END, LOW_END, choose_candidates
from .groups import Groups
from .ranges import Ranges
from .tree import Region

# The first axis of picks[side, end, node]: the choices at the latest price that broke the budget,
# at the latest that kept it, and at the price that is being tried.
OVER, WITHIN, TRIAL = range(3)

MAX_PRICE = 1e220  # With a higher price, its product with a bandwidth could overflow.
NO_PRICE = -1.0  # The price of a side on which nothing has been tried yet.
WIDEST_BISECTION = 1e-30  # A bracket that begins at 0 is treated as beginning at this share of it.
UNDERFLOW_MARGIN = 1e-290  # The proof needs this. It is more than all profits that underflow.


class Goal(NamedTuple):
    """The numbers that turn a total profit into an objective, and the objective to get below."""

    alpha: float
    p: float
    spare: float  # The bandwidth above all minima.
    scale: float  # The efficiency is scale × (total profit)^(1/p).
    closing_bound: float  # A region whose bound is at most this is closed.


class Probe(NamedTuple):
    """What one price shows about a region."""

    price: float
    bound: float  # An upper bound on the objective.
    # How far the Lagrangian is above the total profit that would close the region, at the position
    # where that difference is greatest. It is convex in the price.
    excess: float
    position: float  # That position.
    unspent: float  # The bandwidth that the choices leave there. It is the slope of the excess.
    at_low_end: float  # The Lagrangian at the two ends of the floor's range.
    at_high_end: float


@inner
def new_picks(n: int) -> Indices:
    """Return room for picks[side, end, node]."""
    return np.empty((3, 2, n), INDEX)


@leaf
def profit_at(problem: Problem, goal: Goal, i: int, level: float) -> float:
    """Return node i's profit at this level. It is capped far above any candidate's."""
    return power(min(problem.worth[i] * level / goal.scale, 2.0), goal.p)


@leaf
def _bound_over_floors(
    region: Region, goal: Goal, at_low: float, at_high: float
) -> tuple[float, float, float]:
    """Turn the Lagrangians at both ends of the floor's range into a bound on the objective.

    Return that bound, the greatest excess, and the position of that excess. At the position t the
    total profit is at most L(t) = at_low − t·drop, so the objective is at most

        weight·L(t)^(1/p) + base + t·rise.

    It is concave in t, and its derivative is 0 where L^(1/p) = (weight·drop / (p·rise))^(1/(p−1)).
    That value is `balanced_norm`. At p = 1 the exponent is infinite, so the value is 0 or infinite,
    and the peak is at an end of the range, as it must be for a straight line.

    At t, the region is closed by the total profit ((closing_bound − base − t·rise) / weight)^p.
    The excess is L(t) less that profit. It is greatest where the p-th root of that profit is
    `balanced_norm`.
    """
    p = goal.p
    weight = goal.alpha * goal.scale
    base = (1.0 - goal.alpha) * region.floor_low
    rise = (1.0 - goal.alpha) * (region.floor_high - region.floor_low)
    drop = at_low - at_high
    if drop <= 0.0 or rise <= 0.0:  # There is nothing to trade, so one end is the best.
        peak_profit = max(at_low, at_high)
        excess_position = peak_position = 1.0 if rise > 0.0 else 0.0
    else:
        balanced_norm = power(weight * drop / (p * rise), 1.0 / (p - 1.0))
        peak_profit = clip(power(balanced_norm, p), max(at_high, 0.0), at_low)
        peak_position = (at_low - peak_profit) / drop
        excess_position = clip(
            (goal.closing_bound - base - weight * balanced_norm) / rise, 0.0, 1.0
        )
    bound = weight * power(peak_profit, 1.0 / p) + base + peak_position * rise

    closing_norm = max(goal.closing_bound - base - excess_position * rise, 0.0) / weight
    closing_profit = min(power(closing_norm, p), 1.0 / TINY)
    excess = (1.0 - excess_position) * at_low + excess_position * at_high - closing_profit
    return bound, excess, excess_position


@leaf
def _probe(
    candidates: Candidates,
    groups: Groups,
    ranges: Ranges,
    region: Region,
    goal: Goal,
    price: float,
    picks: Indices,
) -> Probe:
    """Choose the best candidates at this price into picks[end, node], and return their bound."""
    n = picks.shape[1]
    choose_candidates(candidates, groups, ranges, price, picks)
    unspent_low = unspent_high = goal.spare
    at_low = at_high = UNDERFLOW_MARGIN
    for i in range(n):
        unspent_low -= candidates.extra_hz[picks[LOW_END, i]]
        unspent_high -= candidates.extra_hz[picks[HIGH_END, i]]
        at_low += candidates.profit[picks[LOW_END, i]]
        at_high += candidates.profit[picks[HIGH_END, i]]
    at_low += price * unspent_low
    at_high += price * unspent_high
    # The low end has more candidates, so at_low ≥ at_high. No total profit is negative, so below 0
    # the region holds no feasible allocation.
    if at_low < 0.0:
        return Probe(price, 0.0, -1.0, 0.0, unspent_low, at_low, at_high)
    bound, excess, position = _bound_over_floors(region, goal, at_low, at_high)
    unspent = (1.0 - position) * unspent_low + position * unspent_high
    return Probe(price, rounded_up(bound, n), excess, position, unspent, at_low, at_high)


@leaf
def _keep_trial(picks: Indices, side: int) -> None:
    """Copy the picks of the price that was just tried to this side."""
    for i in range(picks.shape[2]):
        picks[side, LOW_END, i] = picks[TRIAL, LOW_END, i]
        picks[side, HIGH_END, i] = picks[TRIAL, HIGH_END, i]


@leaf
def _first_price(region: Region, goal: Goal) -> float:
    """Return the region's latest price, converted to the present scale of the profits."""
    price = region.price * power(region.scale / goal.scale, goal.p)
    return price if 0.0 < price < MAX_PRICE else 1.0 / goal.spare


@leaf
def _price_between(over: Probe, within: Probe, probe_number: int) -> float:
    """Return the next price between these two, or NO_PRICE if no price there can be much better.

    The excess is convex in the price. So it lies above its tangents at these two prices, and the
    point where those cross is the best guess for its minimum.
    """
    width = within.price - over.price
    step = (over.excess - within.excess + within.unspent * width) / (within.unspent - over.unspent)
    least_possible = over.excess + over.unspent * step
    is_near_enough = min(over.excess, within.excess) <= tuning.NEAR_ENOUGH_FACTOR * least_possible
    if is_near_enough or width <= SAME_LEVEL * within.price:
        return NO_PRICE
    is_wide = within.price > tuning.WIDE_BRACKET_FACTOR * over.price
    if not 0.0 < step < width or (is_wide and probe_number % 3 == 2):
        return math.sqrt(max(over.price, WIDEST_BISECTION * within.price)) * math.sqrt(within.price)
    return over.price + step


@leaf
def search_price(
    candidates: Candidates,
    groups: Groups,
    ranges: Ranges,
    region: Region,
    goal: Goal,
    picks: Indices,
) -> tuple[float, Probe, Probe]:
    """Return the lowest bound found for a region, and the probes on both sides of the best price.

    The first of those probes is over the budget and the second within it. Their choices are left
    in picks[OVER] and picks[WITHIN]. It stops as soon as a bound closes the region.
    """
    price = _first_price(region, goal)
    factor = tuning.FIRST_PRICE_FACTOR
    bound = np.inf
    over = within = Probe(NO_PRICE, np.inf, np.inf, 0.0, 0.0, 0.0, 0.0)
    for probe_number in range(tuning.MAX_PRICES):
        probe = _probe(candidates, groups, ranges, region, goal, price, picks[TRIAL])
        bound = min(bound, probe.bound)
        if bound <= goal.closing_bound:
            return bound, probe, probe
        if probe.unspent < 0.0:
            over = probe
        else:
            within = probe
        _keep_trial(picks, OVER if probe.unspent < 0.0 else WITHIN)

        if within.price == 0.0 or over.price >= MAX_PRICE:
            break
        if within.price == NO_PRICE:
            price = min(price * factor, MAX_PRICE)
            factor = factor * factor * factor
        elif over.price == NO_PRICE:
            price = price / factor
            factor = factor * factor * factor
        else:
            price = _price_between(over, within, probe_number)
            if price == NO_PRICE:
                break

    region.price = probe.price
    region.scale = goal.scale
    if over.price == NO_PRICE or within.price == NO_PRICE:  # All prices fell on one side.
        over = within = probe
        _keep_trial(picks, OVER)
        _keep_trial(picks, WITHIN)
    return bound, over, within
