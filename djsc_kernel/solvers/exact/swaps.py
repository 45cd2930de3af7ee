"""Nodes that merely trade places between a region's two sides.

Under a cut on a rank or a count, nearly equal nodes do that at the least change of price. Their
jumps look wide, but together they move next to no bandwidth, and a cut on one gains nothing.
"""

from ...numerics.problem import Problem
from ...runtime.jit import leaf
from ...runtime.loops import assign, clip
from .dual import Goal
from .rounding import UNSWAPPED, Rounded, Sides, profit_at
from .tangents import Outline, cost
from .tree import Box

NEXT_TO_NONE = 0.02  # Of the bandwidth between the two sides.


@leaf
def without_swaps(
    problem: Problem, outline: Outline, box: Box, goal: Goal, rounded: Rounded, sides: Sides
) -> Sides:
    """The same sides, but with such nodes put back in the lavish one."""
    lavish, frugal, lavish_spare, frugal_spare, blend, floor, along, floor_gap = sides
    levels, costs, cheap = (
        rounded.levels[UNSWAPPED],
        rounded.costs[UNSWAPPED],
        rounded.costs[frugal],
    )
    allowed = NEXT_TO_NONE * (frugal_spare - lavish_spare)
    for i in range(len(levels)):
        if rounded.costs[lavish, i] >= cheap[i] - allowed:
            continue
        if lavish != UNSWAPPED:
            for table in (rounded.levels, rounded.costs, rounded.profits):
                assign(table[UNSWAPPED], table[lavish])
            lavish = UNSWAPPED
        j, nearest = i, cheap[i] - costs[i]  # Who has taken its place.
        for other in range(len(levels)):
            if costs[other] > cheap[other] and abs(costs[other] - cheap[i]) < nearest:
                j, nearest = other, abs(costs[other] - cheap[i])
        own = rounded.levels[frugal, i] if nearest < allowed else levels[j]
        own, theirs = clip(own, box.low[i], box.high[i]), clip(levels[i], box.low[j], box.high[j])
        own_cost, their_cost = cost(outline, i, own), cost(outline, j, theirs)
        if j != i and abs(own_cost + their_cost - costs[i] - costs[j]) < allowed:
            levels[i], levels[j], costs[i], costs[j] = own, theirs, own_cost, their_cost
            for k in (i, j):
                rounded.profits[UNSWAPPED, k] = profit_at(problem, goal, k, levels[k])
    return Sides(lavish, frugal, lavish_spare, frugal_spare, blend, floor, along, floor_gap)
