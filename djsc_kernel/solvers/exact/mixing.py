"""Reads the solution of a region's relaxation from the picks that `dual.py` has left.

There are four *choices*, each with a level for every node: one for each side of the best price, at
each end of the floor's range. They are first moved to one common floor. The relaxed solution is
then a *mix* of the best choice over the budget and the best within it, which spends the budget.

Nothing here enters a bound. It only guides the rounding and the choice of a cut.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.problem import Problem
from ...runtime.datatypes import Floats, Indices
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip
from .candidates import Candidates
from .dual import Goal, Probe, profit_at
from .groups import NO_NODE
from .ranges import Ranges, floor_can_lift
from .tangents import Tangents, extra_hz_for, level_for
from .tree import Region

CHOICES_PER_REGION = 4  # Choice number 2·side + end comes from picks[side, end].
UNSWAPPED = CHOICES_PER_REGION  # The number of one more choice, which `swaps.py` makes.
NO_CHOICE = -1


class ChoiceTable(NamedTuple):
    """The choices of one region, and room for the allocation to which they are rounded."""

    levels: Floats  # [choice, node]
    extra_hz: Floats  # [choice, node] The bandwidth above the minimum, according to the tangents.
    profits: Floats  # [choice, node]
    x: Floats  # [node] The rounded allocation.
    scratch: Floats  # [node] Any function may overwrite this.


class Mix(NamedTuple):
    """Two choices and their shares. The two are the same if all choices lie on one side."""

    over: int  # The number of the choice that breaks the budget.
    within: int  # The number of the choice that keeps it.
    over_unspent: float  # The bandwidth that each leaves, which is negative for the first.
    within_unspent: float
    over_share: float  # The share of the first with which the mix spends the budget exactly.
    floor: float  # The floor of both choices.
    position: float  # Where that floor lies in the region's range, from 0 to 1.


class Jump(NamedTuple):
    """A node whose level differs between the two choices, and through which a cut is to go."""

    node: int
    mix: Mix
    unswapped_mix: Mix  # The mix in which it was found. See swaps.py.


@inner
def new_choice_table(n: int) -> ChoiceTable:
    """Return room for the choices of n nodes. They are not filled."""
    tables = np.empty((3, CHOICES_PER_REGION + 1, n))
    return ChoiceTable(tables[0], tables[1], tables[2], np.empty(n), np.empty(n))


@leaf
def pick_of(picks: Indices, choice: int, i: int) -> int:
    """Return the candidate that node i has in one of the four choices."""
    return picks[choice // 2, choice % 2, i]


@leaf
def _over_share(over_unspent: float, within_unspent: float) -> float:
    """Return the share of the choice over the budget with which a mix leaves nothing unspent."""
    difference = within_unspent - over_unspent
    return clip(within_unspent / difference, 0.0, 1.0) if difference > 0.0 else 0.0


@leaf
def mixed_position(over: Probe, within: Probe) -> float:
    """Return the position of the floor in a mix of these two probes that spends the budget."""
    share = _over_share(over.unspent, within.unspent)
    return share * over.position + (1.0 - share) * within.position


@leaf
def _sits_on_highest_floor(candidates: Candidates, region: Region, k: int) -> bool:
    """Return whether candidate k is the one that puts its node on the floor's high end.

    Such a candidate follows the one for the low end, and `candidates.py` has copied both levels
    from the region. So they can be compared exactly.
    """
    before = max(k, 1) - 1  # Candidate 0 has none before it.
    return candidates.level[k] == region.floor_high and candidates.level[before] == region.floor_low


@leaf
def fill_choices(
    problem: Problem,
    tangents: Tangents,
    ranges: Ranges,
    region: Region,
    candidates: Candidates,
    picks: Indices,
    goal: Goal,
    floor: float,
    choices: ChoiceTable,
) -> None:
    """Write the four choices into the table. A node that sat on the floor is moved to `floor`."""
    for i in range(len(ranges.low)):
        lowest = ranges.low[i]
        if floor_can_lift(lowest, region):
            lowest = clip(floor, lowest, ranges.high[i])
        for choice in range(CHOICES_PER_REGION):
            k = pick_of(picks, choice, i)
            level = floor if _sits_on_highest_floor(candidates, region, k) else candidates.level[k]
            level = clip(level, lowest, ranges.high[i])  # This lifts a node from the low end.
            # The first two cases only save computing what is known.
            if choice > 0 and level == choices.levels[choice - 1, i]:
                extra_hz = choices.extra_hz[choice - 1, i]
                profit = choices.profits[choice - 1, i]
            elif level == candidates.level[k] and level > region.floor_high:
                extra_hz = candidates.extra_hz[k]
                profit = candidates.profit[k]
            else:
                extra_hz = extra_hz_for(tangents, i, level)
                profit = profit_at(problem, goal, i, level)
            choices.levels[choice, i] = level
            choices.extra_hz[choice, i] = extra_hz
            choices.profits[choice, i] = profit


@leaf
def best_mix(
    choices: ChoiceTable, goal: Goal, over: Probe, within: Probe, floor: float, position: float
) -> tuple[Mix, float]:
    """Return the mix of the best choice over the budget and the best within it.

    Also return the floor's gap: how much higher the Lagrangian was on the straight line between
    the ends of the floor's range than it is for the best choice at this very floor.
    """
    probe = over if over.excess < within.excess else within
    best_over = best_within = NO_CHOICE
    over_lagrangian = within_lagrangian = -np.inf
    over_unspent = within_unspent = 0.0
    for choice in range(CHOICES_PER_REGION):
        unspent = goal.spare
        profit = 0.0
        for i in range(len(choices.x)):
            unspent -= choices.extra_hz[choice, i]
            profit += choices.profits[choice, i]
        lagrangian = profit + probe.price * unspent
        if unspent < 0.0 and lagrangian > over_lagrangian:
            best_over = choice
            over_lagrangian = lagrangian
            over_unspent = unspent
        if unspent >= 0.0 and lagrangian > within_lagrangian:
            best_within = choice
            within_lagrangian = lagrangian
            within_unspent = unspent
    on_line = (1.0 - position) * probe.at_low_end + position * probe.at_high_end
    floor_gap = on_line - max(over_lagrangian, within_lagrangian)

    if best_over == NO_CHOICE:  # If neither side has a choice, the first choice is used.
        best_over = best_within = max(best_within, 0)
        over_unspent = within_unspent
    elif best_within == NO_CHOICE:
        best_within = best_over
        within_unspent = over_unspent
    share = _over_share(over_unspent, within_unspent)
    mix = Mix(best_over, best_within, over_unspent, within_unspent, share, floor, position)
    return mix, floor_gap


@leaf
def mixed(table: Floats, mix: Mix, i: int) -> float:
    """Return node i's value in the mix, from one of the tables [choice, node]."""
    return table[mix.within, i] + mix.over_share * (table[mix.over, i] - table[mix.within, i])


@leaf
def jumps(choices: ChoiceTable, mix: Mix, i: int) -> bool:
    """Return whether node i has different levels in the two choices of the mix."""
    return choices.levels[mix.over, i] != choices.levels[mix.within, i]


@leaf
def worst_jump(
    problem: Problem, tangents: Tangents, goal: Goal, choices: ChoiceTable, mix: Mix
) -> tuple[int, float]:
    """Return the node whose jump overstates its profit most, and what all jumps overstate.

    A jump overstates the profit if the mix of the two profits is more than the mix of the two
    bandwidths would give. The node is NO_NODE if no jump does.
    """
    worst_node = NO_NODE
    worst_gap = total_gap = 0.0
    for i in range(len(choices.x)):
        if jumps(choices, mix, i):
            level = level_for(problem, tangents, i, mixed(choices.extra_hz, mix, i))
            gap = mixed(choices.profits, mix, i) - profit_at(problem, goal, i, level)
            total_gap += gap
            if gap > worst_gap:
                worst_node = i
                worst_gap = gap
    return worst_node, total_gap
