"""Best-first search until every region's bound is within the tolerance of the best allocation."""

import heapq

import numpy as np

from ...numerics.arrays import assign, clip, smallest
from ...numerics.climb import climb
from ...numerics.jit import Floats, inner, leaf
from ...numerics.problem import Problem, score
from ...numerics.rows import Stop
from ...numerics.tolerances import SAME_LEVEL, rounded_up
from ...numerics.watch import Watch, must_stop
from .branching import split_floor, split_jump
from .dual import FRUGAL, LAVISH, Goal, bound_region
from .menu import new_menu, write_menu
from .outline import Outline, add_tangent, enlarged, is_crowded, new_outline, sharpen
from .rounding import Rounded, new_rounded, read_sides, round_sides
from .tree import Box, add_children, new_tree, open_box

POLISH_ACCURACY = 1e-9


@leaf
def _sharpen_outline(problem: Problem, outline: Outline, rounded: Rounded, accuracy: float) -> bool:
    changed = False
    for i in range(len(rounded.x)):
        if rounded.level[i] - rounded.actual[i] > accuracy * rounded.level[i]:
            changed |= sharpen(problem, outline, i, rounded.level[i])
            other = rounded.sides[LAVISH, i] + rounded.sides[FRUGAL, i] - rounded.level[i]
            if rounded.level[i] in (rounded.sides[LAVISH, i], rounded.sides[FRUGAL, i]):
                changed |= sharpen(problem, outline, i, other)
    return changed


@inner
def _adopt(
    problem: Problem, outline: Outline, alpha: float, p: float, x: Floats
) -> tuple[float, float]:
    """Make the outline exact at a new best allocation. Returns its objective and its floor."""
    levels = np.empty(len(x))
    for i in range(len(x)):
        add_tangent(problem, outline, i, x[i])
    return score(problem, alpha, p, x, levels), smallest(levels)


@inner
def search(
    problem: Problem,
    alpha: float,
    p: float,
    fairest: float,
    tolerance: float,
    work_limit: float,
    watch: Watch,
    x: Floats,
) -> tuple[float, Stop]:
    """Improve the feasible x in place. Returns an upper bound on the optimum, and why it ended.

    `fairest` bounds the max-min level. Bounding one region costs N units of work.
    """
    n, least = len(x), smallest(problem.bottom)
    outline = new_outline(problem)
    best, best_floor = _adopt(problem, outline, alpha, p, x)
    tree, size = new_tree(least, max(fairest, least) if alpha < 1.0 else least), 1
    box, rounded, menu = Box(np.empty(n), np.empty(n)), new_rounded(n), new_menu(outline)
    choices = np.empty((3, 2, n), np.int64)
    queue = [(-np.inf, 0)]  # (−bound, region)
    closed, work, stop = rounded_up(best, n), 0, Stop.ILL_CONDITIONED
    while queue and -queue[0][0] > best * (1.0 + tolerance):
        if work >= work_limit or must_stop(watch):
            stop = Stop.WORK_LIMIT if work >= work_limit else Stop.TIME_LIMIT
            break
        priority, index = heapq.heappop(queue)
        region, work = tree[index], work + n
        if is_crowded(outline):
            outline = enlarged(outline)
            menu = new_menu(outline)
        if not open_box(problem, outline, tree, index, box):
            continue
        region.anchor = clip(best_floor, region.floor_low, region.floor_high)
        scale = write_menu(problem.worth, outline, box, region, p, menu)
        if scale < 0.0:
            continue
        goal = Goal(alpha, p, problem.spare, scale, best * (1.0 + tolerance))
        relaxed, lavish, frugal = bound_region(menu, region, goal, choices)
        bound = min(relaxed, -priority)
        if bound <= goal.target:
            closed = max(closed, bound)
            continue

        floor = read_sides(outline, box, region, menu, choices, (lavish, frugal), rounded)
        node, blended, outlined = round_sides(problem, outline, goal, floor, rounded)
        actual = score(problem, alpha, p, rounded.x, rounded.actual)
        floor_width = region.floor_high - region.floor_low
        floor_gap = relaxed - blended if floor_width > SAME_LEVEL * region.floor_high else -np.inf
        jump_gap = blended - outlined if node >= 0 else -np.inf
        again = outlined - actual >= 0.3 * max(floor_gap, jump_gap)
        again = again and _sharpen_outline(problem, outline, rounded, 0.02 * tolerance)
        if actual > best * (1.0 + 0.01 * tolerance):
            assign(x, rounded.x)
            climb(problem, alpha, p, POLISH_ACCURACY, watch, x)
            best, best_floor = _adopt(problem, outline, alpha, p, x)
            again = True
        if again:
            heapq.heappush(queue, (-bound, index))
        elif max(floor_gap, jump_gap) == -np.inf:  # Nothing is left to split.
            closed = max(closed, bound)
        else:
            tree = add_children(tree, size, index)
            if floor_gap >= jump_gap:
                split_floor(box, tree[size], tree[size + 1])
            else:
                excess = min(lavish.excess, frugal.excess)
                split_jump(menu, rounded, node, excess, tree[size], tree[size + 1])
            heapq.heappush(queue, (-bound, size))
            heapq.heappush(queue, (-bound, size + 1))
            size += 2
    return max(closed, rounded_up(best, n), -queue[0][0] if queue else 0.0), stop
