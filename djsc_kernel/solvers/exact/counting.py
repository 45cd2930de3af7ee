"""Splits that count the members of a group, so that it does not matter which of them jump."""

import numpy as np

from ...numerics.problem import Problem
from ...runtime.jit import Indices, leaf
from .branching import inside, mixed_count, split
from .candidates import PARTIAL, ROLES, UP, Menu, role_range
from .dual import Goal
from .groups import UNGROUPED, Groups, form_group, progress_at
from .rounding import Rounded, Sides, profit_at
from .tangents import Outline, cost, reach
from .tree import Box, Cut, Region
from .tuning import ALIKE, Style

# A node is not named in a cut if more than this many others could jump in its place,
STAND_INS = 3
AFFORDABLE = 2.0  # at a loss of no more than this many times the excess.
NEARLY_FREE = 0.3  # What a stand-in loses, in units of the excess.
NARROW_JUMP, SAME_WIDTH = 0.1, 0.02  # In units of the width of the jump to be cut.
# The partial node's range is split while its chord overstates this share of the excess,
PARTIAL_SHARE = 0.2
APART = 0.3  # and while the two sides' partial nodes differ by this share of that range.


@leaf
def _jump_of(menu: Menu, i: int, price: float, along: float, reach_x: float) -> tuple[float, float]:
    """What node i loses by taking the worse side of its own jump, and how wide that jump is."""
    first, stop = menu.starts[ROLES * i], menu.starts[ROLES * (i + 1)]
    x = menu.x[first] + along * (menu.x[first + 1] - menu.x[first])
    below = menu.profit[first] + along * (menu.profit[first + 1] - menu.profit[first]) - price * x
    middle, above, far = x + min(0.5 * (menu.x[stop - 1] - x), reach_x), -np.inf, x
    for point in range(first + 1, stop):
        net = menu.profit[point] - price * menu.x[point]
        if menu.x[point] <= middle and net > below:
            below, x = net, menu.x[point]
        elif menu.x[point] > middle and net > above:
            above, far = net, menu.x[point]
    return abs(above - below), far - x


@leaf
def _has_stand_ins(
    menu: Menu, n: int, price: float, along: float, width: float, excess: float
) -> bool:
    """Whether a cut on one node would just pass its jump on to others of the same width.

    Where jumps of other widths are as cheap, they fill the gap, and counting is no use.
    """
    nearest = np.inf  # The least loss per hertz of any of those.
    for i in range(n):
        loss, own = _jump_of(menu, i, price, along, 0.5 * width)
        if own > NARROW_JUMP * width and not width <= own * ALIKE <= width * ALIKE**2:
            nearest = min(nearest, loss / own)
    nearer = nearly_free = 0
    for i in range(n):
        loss, own = _jump_of(menu, i, price, along, 0.5 * width)
        if width <= own * ALIKE <= width * ALIKE**2:
            nearer += loss < min(AFFORDABLE * excess, nearest * own)
            nearly_free += loss < NEARLY_FREE * excess and abs(own - width) < SAME_WIDTH * width
    return nearer > STAND_INS + 1 or nearly_free > 2 * STAND_INS


@leaf
def _roles(
    menu: Menu, groups: Groups, box: Box, group: int, rounded: Rounded, points: Indices, choice: int
) -> tuple[int, int]:
    """How many members are up in one choice, and which is partial, or −1."""
    up, partial = 0, -1
    for place in range(groups.starts[group], groups.starts[group + 1]):
        i = groups.members[place]
        if box.limits[group].is_cut:
            point = points[choice // 2, choice % 2, i]
            up += point >= menu.starts[ROLES * i + UP]
            partial = (
                i
                if menu.starts[ROLES * i + PARTIAL] <= point < menu.starts[ROLES * i + UP]
                else partial
            )
        else:
            up += rounded.levels[choice, i] >= groups.zone_high[i]
    return up, partial


@leaf
def _partial_cut(
    problem: Problem,
    outline: Outline,
    groups: Groups,
    box: Box,
    goal: Goal,
    rounded: Rounded,
    sides: Sides,
    partials: tuple[int, int],
    excess: float,
) -> float:
    """Where to split the range of the partial node's progress, or 0 if its chord is close."""
    lavish, frugal = partials
    dearer = (
        progress_at(groups, lavish, rounded.levels[sides.lavish, lavish]) if lavish >= 0 else 0.0
    )
    cheaper = (
        progress_at(groups, frugal, rounded.levels[sides.frugal, frugal]) if frugal >= 0 else 0.0
    )
    for i in partials:
        if i >= 0:
            low, high = role_range(problem, groups, box, sides.floor, i, PARTIAL)
            start, stop = cost(outline, i, low), cost(outline, i, high)
            chord = 0.5 * (profit_at(problem, goal, i, low) + profit_at(problem, goal, i, high))
            middle = reach(problem, outline, i, 0.5 * (start + stop))
            if chord - profit_at(problem, goal, i, middle) > PARTIAL_SHARE * excess and abs(
                dearer - cheaper
            ) >= APART * (progress_at(groups, i, high) - progress_at(groups, i, low)):
                dear = rounded.costs[sides.lavish, lavish] if lavish >= 0 else start
                cheap = rounded.costs[sides.frugal, frugal] if frugal >= 0 else start
                if abs(dear - cheap) > 0.5 * (stop - start):
                    middle = reach(problem, outline, i, cheap + sides.blend * (dear - cheap))
                return progress_at(groups, i, inside(middle, low, high))
    return 0.0


@leaf
def _cut_in_jump(
    problem: Problem,
    outline: Outline,
    groups: Groups,
    rounded: Rounded,
    sides: Sides,
    partials: tuple[int, int],
    width: float,
) -> float:
    """The progress at which to cut, if the partial node makes a jump of this width, or else 0."""
    lavish, frugal = partials
    cheap, dear = rounded.costs[sides.frugal, frugal], rounded.costs[sides.lavish, lavish]
    if dear - cheap <= 0.5 * width:
        return 0.0
    mixed = reach(problem, outline, lavish, cheap + sides.blend * (dear - cheap))
    start, stop = rounded.levels[sides.frugal, frugal], rounded.levels[sides.lavish, lavish]
    return progress_at(groups, lavish, inside(mixed, start, stop))


@leaf
def split_count(
    problem: Problem,
    outline: Outline,
    groups: Groups,
    box: Box,
    menu: Menu,
    goal: Goal,
    points: Indices,
    rounded: Rounded,
    sides: Sides,
    unswapped: int,
    node: int,
    excess: float,
    style: Style,
    lower: Region,
    upper: Region,
) -> bool:
    """Split on the count or the partial node of the group of `node`, if that is of use."""
    costs = rounded.costs[sides.frugal, node], rounded.costs[unswapped, node]
    group, width = groups.of_node[node], abs(costs[1] - costs[0])
    is_cut = group != UNGROUPED and box.limits[group].is_cut
    if not (is_cut or style.always_counts) and not _has_stand_ins(
        menu, len(box.low), lower.price, sides.along, width, excess
    ):
        group = UNGROUPED
    elif group == UNGROUPED:
        group = form_group(problem, groups, goal.p, node, min(costs), max(costs), style.alike)
        if group != UNGROUPED:
            box.limits[group].is_cut = False
    if group != UNGROUPED:
        lavish_up, lavish_partial = _roles(menu, groups, box, group, rounded, points, sides.lavish)
        frugal_up, frugal_partial = _roles(menu, groups, box, group, rounded, points, sides.frugal)
        if lavish_up != frugal_up:
            count = float(mixed_count(sides, lavish_up, frugal_up))
            split(Cut.COUNT, group, count, count + 1.0, lower, upper)
            return True
        partials = lavish_partial, frugal_partial
        cut = _partial_cut(problem, outline, groups, box, goal, rounded, sides, partials, excess)
        if cut == 0.0 and lavish_partial >= 0:
            partials = lavish_partial, frugal_partial if frugal_partial >= 0 else node
            cut = _cut_in_jump(problem, outline, groups, rounded, sides, partials, width)
            cut = cut if box.limits[group].low < cut < min(box.limits[group].high, 1.0) else 0.0
        if cut > 0.0:
            split(Cut.PARTIAL, group, cut, cut, lower, upper)
            return True
    return False
