"""Best-first search until every region's bound is within the tolerance of the best allocation."""

import heapq

import numpy as np

from ..compiled.climb import climb
from ..compiled.jit import Floats, inner, leaf
from ..compiled.problem import Problem, assign, clip, score, smallest
from .branching import split_floor, split_jump
from .dual import FRUGAL, LAVISH, Goal, bound_region
from .menu import new_menu, write_menu
from .outline import Outline, add_tangent, enlarged, is_crowded, new_outline, sharpen
from .rounding import Rounded, new_rounded, read_sides, round_sides
from .tree import FLOOR_HIGH, FLOOR_LOW, Box, add_children, loose_budget, new_tree, open_box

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
    utilities = np.empty(len(x))
    for i in range(len(x)):
        add_tangent(problem, outline, i, x[i])
    return score(problem, alpha, p, x, utilities), smallest(utilities)


@inner
def search(
    problem: Problem,
    alpha: float,
    p: float,
    fairest: float,
    tolerance: float,
    work_limit: float,
    x: Floats,
) -> float:
    """Improve the feasible x in place, and return an upper bound on the optimum.

    `fairest` bounds the max-min utility. Bounding one region costs N units of work.
    """
    n, least = len(x), smallest(problem.bottom)
    outline = new_outline(problem)
    best, best_floor = _adopt(problem, outline, alpha, p, x)
    tree, size = new_tree(least, max(fairest, least) if alpha < 1.0 else least), 1
    box, rounded, menu = Box(np.empty(n), np.empty(n)), new_rounded(n), new_menu(outline)
    choices = np.empty((3, 2, n), np.int64)
    queue = [(-np.inf, 0)]  # (−bound, region)
    closed, work = best, 0
    while queue and -queue[0][0] > best * (1.0 + tolerance) and work < work_limit:
        priority, index = heapq.heappop(queue)
        region, work = tree[index], work + n
        if is_crowded(outline):
            outline = enlarged(outline)
            menu = new_menu(outline)
        if not open_box(problem, outline, tree, index, box):
            continue
        anchor = clip(best_floor, region[FLOOR_LOW], region[FLOOR_HIGH])
        scale = write_menu(outline, box, region, anchor, p, menu)
        if scale < 0.0:
            continue
        goal = Goal(alpha, p, loose_budget(problem), scale, best * (1.0 + tolerance))
        relaxed, lavish, frugal = bound_region(menu, region, goal, choices)
        bound = min(relaxed, -priority)
        if bound <= goal.target:
            closed = max(closed, bound)
            continue

        floor = read_sides(outline, box, region, menu, choices, (lavish, frugal), rounded)
        node, blended, outlined = round_sides(problem, outline, goal, floor, rounded)
        actual = score(problem, alpha, p, rounded.x, rounded.actual)
        floor_width = region[FLOOR_HIGH] - region[FLOOR_LOW]
        floor_gap = relaxed - blended if floor_width > 1e-14 * region[FLOOR_HIGH] else -np.inf
        jump_gap = blended - outlined if node >= 0 else -np.inf
        again = outlined - actual >= 0.3 * max(floor_gap, jump_gap)
        again = again and _sharpen_outline(problem, outline, rounded, 0.02 * tolerance)
        if actual > best * (1.0 + 0.01 * tolerance):
            assign(x, rounded.x)
            climb(problem, alpha, p, POLISH_ACCURACY, x)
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
    return max(closed, best, -queue[0][0] if queue else 0.0)
