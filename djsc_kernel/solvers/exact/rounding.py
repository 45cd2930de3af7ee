"""Turn a region's relaxed solution into an allocation, and see what its gap is made of.

The relaxed solution mixes four choices of points: on either side of the best price, at either end
of the floor's range. Gaps are in units of profit, like the excess that keeps the region open.
"""

from typing import NamedTuple

import numpy as np

from ...model.curve import curve_at, value_at
from ...numerics.problem import Problem
from ...runtime.jit import Floats, Indices, inner, leaf
from ...runtime.loops import clip, power
from .candidates import Menu
from .dual import FRUGAL, LAVISH, Goal, Probe
from .tangents import Outline, cost, reach, sharpen
from .tree import Box, Region, may_rise

CHOICES = 4
UNSWAPPED = CHOICES  # One more row, for `swaps.py`.


class Rounded(NamedTuple):
    levels: Floats  # [choice, node], all at one floor.
    costs: Floats  # Their bandwidths above the minima.
    profits: Floats
    x: Floats  # A feasible allocation.
    actual: Floats  # Its true levels.


class Sides(NamedTuple):
    """The best choice that breaks the budget, and the best that keeps it, at one floor."""

    lavish: int
    frugal: int
    lavish_spare: float
    frugal_spare: float
    blend: float  # The share of the lavish one that spends the budget exactly.
    floor: float
    along: float  # Where that is in its range, from 0 to 1.
    floor_gap: float  # What the bound owes to the width of the floor's range.


@inner
def new_rounded(n: int) -> Rounded:
    tables = np.empty((3, CHOICES + 1, n))
    return Rounded(tables[0], tables[1], tables[2], np.empty(n), np.empty(n))


@leaf
def profit_at(problem: Problem, goal: Goal, i: int, level: float) -> float:
    return power(min(problem.worth[i] * level / goal.scale, 2.0), goal.p)


@leaf
def _share(lavish_spare: float, frugal_spare: float) -> float:
    room = frugal_spare - lavish_spare
    return clip(frugal_spare / room, 0.0, 1.0) if room > 0.0 else 0.0


@leaf
def _move_to_floor(
    problem: Problem,
    outline: Outline,
    box: Box,
    region: Region,
    menu: Menu,
    goal: Goal,
    floor: float,
    choices: Indices,
    rounded: Rounded,
) -> None:
    for i in range(len(box.low)):
        lowest = box.low[i]
        if may_rise(lowest, region):
            lowest = clip(floor, lowest, box.high[i])
        for choice in range(CHOICES):
            point = choices[choice // 2, choice % 2, i]
            level = menu.level[point]
            if level == region.floor_high and menu.level[max(point, 1) - 1] == region.floor_low:
                level = floor
            level = clip(level, lowest, box.high[i])
            if choice > 0 and level == rounded.levels[choice - 1, i]:
                spent, profit = rounded.costs[choice - 1, i], rounded.profits[choice - 1, i]
            elif level == menu.level[point] and level > region.floor_high:
                spent, profit = menu.x[point], menu.profit[point]
            else:
                spent, profit = cost(outline, i, level), profit_at(problem, goal, i, level)
            rounded.levels[choice, i], rounded.costs[choice, i] = level, spent
            rounded.profits[choice, i] = profit


@leaf
def read_sides(
    problem: Problem,
    outline: Outline,
    box: Box,
    region: Region,
    menu: Menu,
    goal: Goal,
    choices: Indices,
    probes: tuple[Probe, Probe],
    rounded: Rounded,
) -> Sides:
    """Move the four choices to the one floor that their mix has, and pick the best two."""
    share = _share(probes[LAVISH].spare, probes[FRUGAL].spare)
    along = share * probes[LAVISH].along + (1.0 - share) * probes[FRUGAL].along
    floor = region.floor_low + along * (region.floor_high - region.floor_low)
    _move_to_floor(problem, outline, box, region, menu, goal, floor, choices, rounded)
    probe = probes[LAVISH] if probes[LAVISH].excess < probes[FRUGAL].excess else probes[FRUGAL]
    lavish = frugal = -1
    lavish_worth = frugal_worth = -np.inf
    lavish_spare = frugal_spare = 0.0
    for choice in range(CHOICES):
        spare, profit = goal.spare, 0.0
        for i in range(len(box.low)):
            spare, profit = spare - rounded.costs[choice, i], profit + rounded.profits[choice, i]
        worth = profit + probe.price * spare
        if spare < 0.0 and worth > lavish_worth:
            lavish, lavish_worth, lavish_spare = choice, worth, spare
        if spare >= 0.0 and worth > frugal_worth:
            frugal, frugal_worth, frugal_spare = choice, worth, spare
    gap = (1.0 - along) * probe.at_low + along * probe.at_high - max(lavish_worth, frugal_worth)
    if lavish < 0 or frugal < 0:
        only, spare = (frugal, frugal_spare) if lavish < 0 else (lavish, lavish_spare)
        return Sides(max(only, 0), max(only, 0), spare, spare, 0.0, floor, along, gap)
    blend = _share(lavish_spare, frugal_spare)
    return Sides(lavish, frugal, lavish_spare, frugal_spare, blend, floor, along, gap)


@leaf
def blended_cost(rounded: Rounded, sides: Sides, i: int) -> float:
    frugal = rounded.costs[sides.frugal, i]
    return frugal + sides.blend * (rounded.costs[sides.lavish, i] - frugal)


@leaf
def widest_jump(
    problem: Problem, outline: Outline, goal: Goal, rounded: Rounded, sides: Sides
) -> tuple[int, float]:
    """The node whose mix overstates its profit most, or −1, and what all mixes overstate."""
    node, most, lost = -1, 0.0, 0.0
    for i in range(len(rounded.x)):
        if rounded.levels[sides.lavish, i] != rounded.levels[sides.frugal, i]:
            frugal = rounded.profits[sides.frugal, i]
            mixed = frugal + sides.blend * (rounded.profits[sides.lavish, i] - frugal)
            level = reach(problem, outline, i, blended_cost(rounded, sides, i))
            own = mixed - profit_at(problem, goal, i, level)
            lost += own
            if own > most:
                node, most = i, own
    return node, lost


@leaf
def _best_adjustment(
    problem: Problem,
    outline: Outline,
    goal: Goal,
    rounded: Rounded,
    choice: int,
    spare: float,
    floor: float,
) -> tuple[int, float]:
    """The one node that best takes up, or gives up, what a choice leaves. And the profit then."""
    node, most, total = -1, -np.inf, 0.0
    for i in range(len(rounded.x)):
        total, x = total + rounded.profits[choice, i], rounded.costs[choice, i] + spare
        if x >= 0.0 and (spare < 0.0 or rounded.levels[choice, i] < problem.top[i]):
            level = reach(problem, outline, i, x)
            gain = profit_at(problem, goal, i, level) - rounded.profits[choice, i]
            if gain > most and level >= floor:
                node, most = i, gain
    return node, total + most


@leaf
def round_sides(
    problem: Problem, outline: Outline, goal: Goal, rounded: Rounded, sides: Sides, jump_gap: float
) -> float:
    """Fill x with the best of the sides' blend, and of each side with one node making it fit.

    Returns the objective that the outline promises for it. x may need trimming.
    """
    x, best = rounded.x, -jump_gap
    for i in range(len(x)):
        x[i], frugal = (
            problem.low[i] + blended_cost(rounded, sides, i),
            rounded.profits[sides.frugal, i],
        )
        best += frugal + sides.blend * (rounded.profits[sides.lavish, i] - frugal)
    for choice, spare in ((sides.lavish, sides.lavish_spare), (sides.frugal, sides.frugal_spare)):
        if jump_gap > 0.0:
            node, profit = _best_adjustment(
                problem, outline, goal, rounded, choice, spare, sides.floor
            )
            if profit > best:
                best = profit
                for i in range(len(x)):
                    x[i] = problem.low[i] + rounded.costs[choice, i] + (spare if i == node else 0.0)
    norm = goal.scale * power(max(best, 0.0), 1.0 / goal.p)
    return goal.alpha * norm + (1.0 - goal.alpha) * sides.floor


@leaf
def _overstated(
    problem: Problem,
    goal: Goal,
    price: float,
    rounded: Rounded,
    choice: int,
    i: int,
    outline: Outline,
) -> float:
    """What a chosen point owes to the outline. On the floor, that is the price of what it lacks."""
    spent, level = rounded.costs[choice, i], rounded.levels[choice, i]
    if level <= problem.bottom[i] or level >= problem.top[i]:
        return 0.0
    true = value_at(curve_at(problem.curves, i), problem.low[i] + spent)
    lacking = spent - cost(outline, i, max(true, problem.bottom[i]))
    return max(rounded.profits[choice, i] - profit_at(problem, goal, i, true), price * lacking)


@leaf
def sharpen_outline(
    problem: Problem,
    outline: Outline,
    goal: Goal,
    price: float,
    rounded: Rounded,
    sides: Sides,
    enough: float,
) -> bool:
    """Add tangents at the sides' points, if the outline overstates them by `enough` together."""
    n, total = len(rounded.x), 0.0
    for i in range(n):
        own = _overstated(problem, goal, price, rounded, sides.frugal, i, outline)
        if rounded.levels[sides.lavish, i] != rounded.levels[sides.frugal, i]:
            own = max(own, _overstated(problem, goal, price, rounded, sides.lavish, i, outline))
        rounded.actual[i], total = own, total + own
    changed = False
    for i in range(n if total >= enough else 0):
        if rounded.actual[i] > 0.05 * enough / n:
            changed |= sharpen(problem, outline, i, rounded.levels[sides.frugal, i])
            if rounded.levels[sides.lavish, i] != rounded.levels[sides.frugal, i]:
                changed |= sharpen(problem, outline, i, rounded.levels[sides.lavish, i])
    return changed
