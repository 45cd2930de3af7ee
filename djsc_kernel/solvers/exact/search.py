"""Best-first search until every region's bound is within the tolerance of the best allocation."""

import heapq

import numpy as np

from ...model.budget import trim
from ...model.tolerances import SAME_LEVEL, rounded_up
from ...numerics.climb import climb
from ...numerics.problem import Problem, score
from ...runtime.deadline import Watch, must_stop
from ...runtime.jit import INDEX, Floats, inner, leaf
from ...runtime.loops import assign, smallest
from ..common.rows import Stop
from .branching import split_floor, split_jump
from .candidates import new_menu, write_menu
from .counting import split_count
from .dual import Goal, bound_region, narrow_floor
from .groups import group_all, new_groups
from .rounding import new_rounded, read_sides, round_sides, sharpen_outline, widest_jump
from .swaps import without_swaps
from .tangents import Outline, add_tangent, enlarged, is_crowded, new_outline
from .tree import add_children, new_box, new_tree, open_box
from .tuning import Style

POLISH_ACCURACY = 1e-9
# The outline is sharpened if it makes this share of the excess.
OUTLINE_SHARE = 0.9
# And if all else makes less than this, since at a price near 0 its own part does not show.
UNEXPLAINED = 1e-3
JUMP_SHARE = 0.5  # The floor's range is split if its gap is this share of the jumps'.
CLEAR = 1.0 + 1e-6  # A climb leaves a level closer than this to whatever holds it.
WORTH_REPEATING = 0.6  # A region is bounded again if a new best closes this share of its gap.
WORTH_ADOPTING = 0.01  # Of the tolerance: the least gain for which a new best is polished.


@leaf
def _adopt(
    problem: Problem, outline: Outline, alpha: float, p: float, x: Floats, loose: Floats
) -> tuple[float, float]:
    """Make the outline exact at a new best allocation. Returns its objective and its floor.

    `loose` gets the levels of its nodes that neither a bound nor the floor holds, and else NaN.
    """
    value, floor = score(problem, alpha, p, x, loose), smallest(loose)
    for i in range(len(x)):
        add_tangent(problem, outline, i, x[i])
        if not max(floor, problem.bottom[i]) * CLEAR < loose[i] < problem.top[i] / CLEAR:
            loose[i] = np.nan
    return value, floor


@inner
def search(
    problem: Problem,
    alpha: float,
    p: float,
    fairest: float,
    tolerance: float,
    style: Style,
    regions: float,
    watch: Watch,
    x: Floats,
) -> tuple[float, Stop]:
    """Improve the feasible x in place. Returns an upper bound on the optimum, and why it ended.

    `fairest` bounds the max-min level. At most `regions` are bounded.
    """
    n, least = len(x), smallest(problem.bottom)
    outline, loose = new_outline(problem), np.empty(n)
    best, best_floor = _adopt(problem, outline, alpha, p, x, loose)
    tree, size = new_tree(least, max(fairest, least) if alpha < 1.0 else least, best_floor), 1
    box, rounded, menu, groups = new_box(n), new_rounded(n), new_menu(outline), new_groups(n)
    if style.by_rank:
        group_all(groups)
    choices = np.empty((3, 2, n), INDEX)
    queue = [(-np.inf, 0)]  # (−bound, −region): of equal bounds, the newest comes first.
    closed, bounded, stop = rounded_up(best, n), 0, Stop.ILL_CONDITIONED
    polished = False
    while queue and -queue[0][0] > best * (1.0 + tolerance):
        if bounded >= regions or must_stop(watch):
            stop = Stop.WORK_LIMIT if bounded >= regions else Stop.TIME_LIMIT
            break
        priority, index = heapq.heappop(queue)
        index, bounded = -index, bounded + 1
        region = tree[index]
        if is_crowded(outline):
            outline = enlarged(outline)
            menu = new_menu(outline)
        region.anchor = best_floor
        if not open_box(problem, outline, groups.starts[-1], tree, index, box):
            continue
        scale = write_menu(problem, outline, groups, box, region, p, menu)
        if scale < 0.0:
            continue
        goal = Goal(alpha, p, problem.spare, scale, best * (1.0 + tolerance))
        relaxed, lavish, frugal = bound_region(menu, groups, box, region, goal, choices)
        bound, excess = min(relaxed, -priority), max(min(lavish.excess, frugal.excess), 0.0)
        if bound <= goal.target:
            closed = max(closed, bound)
            continue

        sides = read_sides(
            problem, outline, box, region, menu, goal, choices, (lavish, frugal), rounded
        )
        can_narrow = region.floor_high - region.floor_low > SAME_LEVEL * region.floor_high
        plain = without_swaps(problem, outline, box, goal, rounded, sides)
        node, jump_gap = widest_jump(problem, outline, goal, rounded, plain)
        if node < 0 and not can_narrow:  # Then there is nothing else to cut.
            plain = sides
            node, jump_gap = widest_jump(problem, outline, goal, rounded, plain)
        actual = 0.0
        if not round_sides(problem, outline, goal, rounded, plain, jump_gap) < best:
            trim(problem.low, problem.high, problem.budget, rounded.x)
            actual = score(problem, alpha, p, rounded.x, rounded.actual)
        floor_gap = sides.floor_gap if can_narrow else -np.inf
        explained = min(excess, max(floor_gap, jump_gap))
        enough = OUTLINE_SHARE * explained if explained > UNEXPLAINED * excess else 0.0
        again = sharpen_outline(problem, outline, goal, region.price, rounded, sides, enough)
        splits_floor = node < 0 or floor_gap >= min(
            style.floor_share * excess, JUMP_SHARE * jump_gap
        )
        left = narrow_floor(region, goal, lavish, frugal, n) if can_narrow else 1.0
        if left < 1.0:
            closed = max(closed, goal.target)
        if splits_floor and left < 0.5:
            again = True
        if actual > best * (1.0 + WORTH_ADOPTING * tolerance):
            assign(x, rounded.x)
            climb(problem, alpha, p, POLISH_ACCURACY, watch, x)
            before, polished = best, True
            best, best_floor = _adopt(problem, outline, alpha, p, x, loose)
            again = again or best - before > WORTH_REPEATING * (bound - before)
        if again:
            heapq.heappush(queue, (-bound, -index))
        elif node < 0 and not can_narrow:  # Nothing is left to split.
            closed = max(closed, bound)
        else:
            tree = add_children(tree, size, index)
            lower, upper = tree[size], tree[size + 1]
            if splits_floor:
                split_floor(box, lower, upper)
            elif style.by_rank or not split_count(
                problem, outline, groups, box, menu, goal, choices, rounded, sides,
                plain.lavish, node, excess, style, lower, upper,
            ):  # fmt: skip
                split_jump(
                    problem, outline, box, rounded, plain, node, loose, style.by_rank, lower, upper
                )
            heapq.heappush(queue, (-bound, -size))
            heapq.heappush(queue, (-bound, -size - 1))
            size += 2
    if not polished:
        climb(problem, alpha, p, POLISH_ACCURACY, watch, x)
    return max(closed, rounded_up(best, n), -queue[0][0] if queue else 0.0), stop
