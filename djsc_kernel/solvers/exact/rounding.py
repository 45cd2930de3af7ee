"""Turn a region's relaxed solution into an allocation, and see what the gap is made of."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import clip, power, total
from ...numerics.budget import trim
from ...numerics.jit import Floats, Ints, inner, leaf
from ...numerics.problem import Problem, objective
from ...numerics.tolerances import ULP
from .dual import FRUGAL, LAVISH, Goal, Probe
from .menu import Menu
from .outline import Outline, cost, reach
from .tree import Box, Region


class Rounded(NamedTuple):
    sides: Floats  # [LAVISH or FRUGAL, node]: levels on either side of the best price.
    costs: Floats  # Their bandwidths above the minima.
    x: Floats  # A feasible allocation.
    level: Floats  # Its levels on the outline.
    actual: Floats  # Its true levels.


@inner
def new_rounded(n: int) -> Rounded:
    return Rounded(np.empty((2, n)), np.empty((2, n)), np.empty(n), np.empty(n), np.empty(n))


@leaf
def _blend(lavish_spare: float, frugal_spare: float) -> float:
    """The share of the lavish side that spends the budget exactly."""
    room = frugal_spare - lavish_spare
    return clip(frugal_spare / room, 0.0, 1.0) if room > 0.0 else 0.0


@leaf
def read_sides(
    outline: Outline,
    box: Box,
    region: Region,
    menu: Menu,
    choices: Ints,
    probes: tuple[Probe, Probe],
    rounded: Rounded,
) -> float:
    """Move both sides' choices to the one floor that their blend has. Returns that floor."""
    blend = _blend(probes[LAVISH].spare, probes[FRUGAL].spare)
    along = blend * probes[LAVISH].along + (1.0 - blend) * probes[FRUGAL].along
    floor = region.floor_low + along * (region.floor_high - region.floor_low)
    for side in range(2):
        end = 1 if probes[side].along > 0.5 else 0
        for i in range(len(box.low)):
            level = menu.level[choices[side, end, i]]
            if end == 1 and level == region.floor_high and menu.level[choices[side, 0, i]] != level:
                level = floor
            level = clip(max(level, floor), box.low[i], box.high[i])
            rounded.sides[side, i], rounded.costs[side, i] = level, cost(outline, i, level)
    return floor


@leaf
def round_sides(
    problem: Problem, outline: Outline, goal: Goal, floor: float, rounded: Rounded
) -> tuple[int, float, float]:
    """Switch nodes from the frugal side to the lavish one until the budget is spent.

    Returns the node left in between (or −1), the objective of the sides' blend, and the
    objective of the allocation on the outline.
    """
    sides, costs, x, level, _ = rounded
    n = len(x)
    for i in range(n):
        side = LAVISH if costs[LAVISH, i] < costs[FRUGAL, i] else FRUGAL
        x[i], level[i] = costs[side, i], sides[side, i]
    spare, between, widest = problem.spare - total(x), -1, 0.0
    for i in range(n):
        extra = costs[LAVISH, i] - x[i]
        if extra > 0.0 and (spare > 0.0 or between < 0):
            x[i] += clip(spare, 0.0, extra)
            level[i] = sides[LAVISH, i]
            if extra > spare:
                between, level[i] = i, max(reach(problem, outline, i, x[i]), sides[FRUGAL, i])
            spare -= extra
    overspent = total(x) > problem.spare * (1.0 + ULP * (n + 4))
    for i in range(n):
        x[i] += problem.low[i]
    trim(problem.low, problem.high, problem.budget, x)
    blend = _blend(goal.spare - total(costs[LAVISH]), goal.spare - total(costs[FRUGAL]))
    profit, jumper = 0.0, -1
    for i in range(n):
        if overspent:
            level[i] = min(level[i], reach(problem, outline, i, x[i] - problem.low[i]))
        profit += blend * power(problem.worth[i] * sides[LAVISH, i] / goal.scale, goal.p)
        profit += (1.0 - blend) * power(problem.worth[i] * sides[FRUGAL, i] / goal.scale, goal.p)
        jump = abs(sides[LAVISH, i] - sides[FRUGAL, i])
        if jump > widest:
            jumper, widest = i, jump
    if between < 0 or abs(sides[LAVISH, between] - sides[FRUGAL, between]) < 0.5 * widest:
        between = jumper
    outlined = objective(problem, level, goal.alpha, goal.p)
    blended = goal.alpha * goal.scale * power(profit, 1.0 / goal.p) + (1.0 - goal.alpha) * floor
    return between, outlined if overspent else max(blended, outlined), outlined
