"""The steps that the search takes on one region, in the order in which `search.py` calls them.

Each step gets the whole `Search`, and the index of the region in `search.tree`.

A region's bound comes from a *relaxation*, whose solution is a mix of two choices of levels: one
over the budget and one within it. The bound can be too high for three reasons, and each has a cure:

- The tangents understate the bandwidth that the nodes need. The cure is more tangents.
- The range of the floor is wide. The cure is to narrow that range, or to split it.
- A node *jumps*: it has different levels in the two choices, and its true profit between them is
  below their mix. The cure is a cut through that jump.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...model.budget import make_feasible
from ...model.tolerances import SAME_LEVEL, rounded_up
from ...numerics.climb import climb
from ...numerics.problem import evaluate
from ...runtime.deadline import Deadline
from ...runtime.jit import leaf
from ...runtime.loops import assign
from . import tuning
from .branching import cut_floor, cut_jump
from .candidates import list_candidates, roles_can_be_filled, set_profits
from .counting import cut_by_counting
from .dual import Goal, Probe, search_price
from .groups import NO_NODE
from .mixing import Jump, Mix, best_mix, fill_choices, mixed_position, worst_jump
from .narrowing import drop_closed_ends
from .ranges import collect_cuts, tighten_to_budget
from .refining import refine_tangents
from .rounding import round_mix
from .state import Search, closing_bound, note_best_allocation
from .swaps import without_swaps
from .tree import CutKind, add_children, no_cut


class Relaxation(NamedTuple):
    """The outcome of bounding a region."""

    bound: float  # No allocation in the region has a higher objective.
    excess: float  # How much too high that is for the region to be closed, in units of profit.
    goal: Goal
    over: Probe  # The bound at a price just below the best, where the nodes overspend.
    within: Probe  # The bound at a price just above the best, where they keep the budget.


class NextCut(IntEnum):
    """What a region is to be split on, if it has to be split."""

    NONE = 0  # No node jumps and the floor has no range, so only numerical error is left.
    FLOOR = 1
    JUMP = 2


class Diagnosis(NamedTuple):
    """What makes a region's bound too high. The gaps are in units of profit, like the excess."""

    mix: Mix  # The solution of the relaxation.
    unswapped_mix: Mix  # The same, where nodes that only trade places do not count as jumping.
    jumper: int  # The node whose jump overstates the profit most, or NO_NODE.
    jump_gap: float  # What all jumps together overstate.
    floor_has_range: bool
    floor_gap: float  # What the range of the floor overstates, or minus infinity without a range.
    next_cut: NextCut


@leaf
def load_region(search: Search, index: int) -> bool:
    """Work out the region's ranges and list its candidates. Return False if it is empty."""
    region = search.tree[index]
    region.anchor = search.progress[0].best_floor
    problem, tangents, groups, ranges = (
        search.problem,
        search.tangents,
        search.groups,
        search.ranges,
    )
    collect_cuts(problem, groups, search.tree, index, ranges)
    if not tighten_to_budget(problem, tangents, region, ranges):
        return False
    list_candidates(tangents, groups, ranges, region, search.candidates)
    return roles_can_be_filled(search.candidates, groups, ranges)


@leaf
def bound_region(search: Search, index: int, earlier_bound: float) -> Relaxation:
    """Solve the relaxation of the loaded region. Its bound is at most its earlier one."""
    settings = search.settings
    scale = set_profits(search.problem, settings.p, search.candidates)
    goal = Goal(settings.alpha, settings.p, search.problem.spare, scale, closing_bound(search))
    bound, over, within = search_price(
        search.candidates, search.groups, search.ranges, search.tree[index], goal, search.picks
    )
    excess = max(min(over.excess, within.excess), 0.0)
    return Relaxation(min(bound, earlier_bound), excess, goal, over, within)


@leaf
def close_region(search: Search, bound: float) -> None:
    """Note the bound of allocations that will not be searched any further."""
    progress = search.progress[0]
    progress.closed_bound = max(progress.closed_bound, bound)


@leaf
def diagnose(search: Search, index: int, relaxation: Relaxation) -> Diagnosis:
    """Find the solution of the relaxation, and measure the causes of the region's excess."""
    problem, tangents, choices = search.problem, search.tangents, search.choices
    region = search.tree[index]
    goal = relaxation.goal
    position = mixed_position(relaxation.over, relaxation.within)
    floor = region.floor_low + position * (region.floor_high - region.floor_low)
    fill_choices(
        problem,
        tangents,
        search.ranges,
        region,
        search.candidates,
        search.picks,
        goal,
        floor,
        choices,
    )
    mix, floor_gap = best_mix(choices, goal, relaxation.over, relaxation.within, floor, position)
    floor_has_range = region.floor_high - region.floor_low > SAME_LEVEL * region.floor_high
    if not floor_has_range:
        floor_gap = -np.inf

    unswapped_mix = without_swaps(problem, tangents, search.ranges, goal, choices, mix)
    jumper, jump_gap = worst_jump(problem, tangents, goal, choices, unswapped_mix)
    if jumper == NO_NODE and not floor_has_range:  # A swap is then the only thing left to cut.
        unswapped_mix = mix
        jumper, jump_gap = worst_jump(problem, tangents, goal, choices, mix)

    large_gap = min(
        search.settings.style.floor_share * relaxation.excess,
        tuning.FLOOR_OVER_JUMP_SHARE * jump_gap,
    )
    if jumper == NO_NODE:
        next_cut = NextCut.FLOOR if floor_has_range else NextCut.NONE
    else:
        next_cut = NextCut.FLOOR if floor_gap >= large_gap else NextCut.JUMP
    return Diagnosis(mix, unswapped_mix, jumper, jump_gap, floor_has_range, floor_gap, next_cut)


@leaf
def round_to_allocation(search: Search, relaxation: Relaxation, diagnosis: Diagnosis) -> float:
    """Round the mix to a feasible allocation in `search.choices.x`, and return its objective.

    If it cannot beat the best allocation, return 0 without making it feasible.
    """
    problem, choices, goal = search.problem, search.choices, relaxation.goal
    promised_value = round_mix(
        problem, search.tangents, goal, choices, diagnosis.unswapped_mix, diagnosis.jump_gap
    )
    if promised_value < search.progress[0].best_value:
        return 0.0
    make_feasible(problem.low, problem.high, problem.budget, choices.x)
    return evaluate(problem, goal.alpha, goal.p, choices.x, choices.scratch)


@leaf
def add_tangents(search: Search, index: int, relaxation: Relaxation, diagnosis: Diagnosis) -> bool:
    """Add tangents if their error is the main cause of the excess. Return whether any was added."""
    other_causes = min(relaxation.excess, max(diagnosis.floor_gap, diagnosis.jump_gap))
    least_error = 0.0
    if other_causes > tuning.UNEXPLAINED_SHARE * relaxation.excess:
        least_error = tuning.TANGENT_SHARE * other_causes
    return refine_tangents(
        search.problem,
        search.tangents,
        relaxation.goal,
        search.tree[index].price,
        search.choices,
        diagnosis.mix,
        least_error,
    )


@leaf
def narrow_floor(search: Search, index: int, relaxation: Relaxation, diagnosis: Diagnosis) -> bool:
    """Close the ends of the floor's range at which the bound is low enough.

    Return True if a split of the floor was planned, but so much was closed that it is not needed.
    """
    if not diagnosis.floor_has_range:
        return False
    share_left = drop_closed_ends(
        search.tree[index], relaxation.goal, relaxation.over, relaxation.within, len(search.best_x)
    )
    if share_left < 1.0:
        close_region(search, relaxation.goal.closing_bound)
    return diagnosis.next_cut == NextCut.FLOOR and share_left < tuning.REPEAT_AFTER_NARROWING


@leaf
def adopt_if_better(search: Search, rounded_value: float, bound: float, deadline: Deadline) -> bool:
    """Make the rounded allocation the best one if it is better, and let it climb.

    Return whether that has closed much of the gap between the best value and the region's `bound`.
    """
    settings = search.settings
    progress = search.progress[0]
    old_value = progress.best_value
    if not rounded_value > old_value * (1.0 + settings.least_gain):
        return False
    assign(search.best_x, search.choices.x)
    climb(
        search.problem, settings.alpha, settings.p, tuning.POLISH_ACCURACY, deadline, search.best_x
    )
    progress.is_polished = True
    note_best_allocation(search)
    return progress.best_value - old_value > tuning.REPEAT_AFTER_GAIN * (bound - old_value)


@leaf
def split_region(
    search: Search, index: int, relaxation: Relaxation, diagnosis: Diagnosis
) -> tuple[int, int]:
    """Choose a cut, and add the two regions on its sides to the tree. Return their indices."""
    region = search.tree[index]
    if diagnosis.next_cut == NextCut.FLOOR:
        cut = cut_floor(search.ranges, region)
    else:
        jump = Jump(diagnosis.jumper, diagnosis.mix, diagnosis.unswapped_mix)
        cut = no_cut()
        if not search.settings.style.cuts_on_rank:
            cut = cut_by_counting(search, region, relaxation.goal, relaxation.excess, jump)
        if cut.kind == CutKind.NONE:
            cut = cut_jump(search, jump)
    progress = search.progress[0]
    lower_child = progress.tree_size
    add_children(search.tree, index, cut, lower_child)
    progress.tree_size += 2
    return lower_child, lower_child + 1


@leaf
def finish(search: Search, open_bound: float, deadline: Deadline) -> float:
    """Make sure that the best allocation is a local optimum, and return the search's bound.

    `open_bound` is the highest bound of any region that is still in the queue.
    """
    settings = search.settings
    progress = search.progress[0]
    if not progress.is_polished:
        climb(
            search.problem,
            settings.alpha,
            settings.p,
            tuning.POLISH_ACCURACY,
            deadline,
            search.best_x,
        )
    best_bound = rounded_up(progress.best_value, len(search.best_x))
    return max(progress.closed_bound, best_bound, open_bound)
