"""Chooses a cut on a group: on how many of its members are up, or on where its partial node is.

`groups.py` explains the roles. After such a cut, it does not matter which of the members jump.
`cut_by_counting`, at the end, is the function that the search calls.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import leaf
from . import tuning
from .branching import away_from_ends, mixed_count
from .candidates import Candidates, has_roles, role_range
from .dual import Goal, profit_at
from .groups import NO_GROUP, NO_NODE, PARTIAL, ROLES, UP, Groups, form_group, fraction_of_zone
from .mixing import ChoiceTable, Jump, Mix, pick_of
from .state import Search
from .tangents import extra_hz_for, level_for
from .tree import Cut, CutKind, Region, no_cut

NO_CUT = 0.0  # A cut at the very start of a zone would divide nothing.


class _Roles(NamedTuple):
    """The roles in one group, in one choice."""

    up_count: int
    partial: int  # The partial node, or NO_NODE.


@leaf
def _cost_of_jumping(
    candidates: Candidates, i: int, price: float, position: float, half_width: float
) -> tuple[float, float]:
    """Return what node i would lose by making a jump that it does not make, and that jump's width.

    The node's candidates are divided at `half_width` above its lowest one, or at their middle if
    that is less. The jump is between the best candidate of each part.
    """
    first = candidates.starts[ROLES * i]
    stop = candidates.starts[ROLES * (i + 1)]
    extra_hz = candidates.extra_hz
    profit = candidates.profit
    # The first two candidates are merged into one, at this position of the floor.
    lower_hz = extra_hz[first] + position * (extra_hz[first + 1] - extra_hz[first])
    lower_net = profit[first] + position * (profit[first + 1] - profit[first]) - price * lower_hz
    dividing_hz = lower_hz + min(0.5 * (extra_hz[stop - 1] - lower_hz), half_width)
    upper_hz = lower_hz
    upper_net = -np.inf
    for k in range(first + 1, stop):
        net = profit[k] - price * extra_hz[k]
        if extra_hz[k] <= dividing_hz and net > lower_net:
            lower_hz = extra_hz[k]
            lower_net = net
        elif extra_hz[k] > dividing_hz and net > upper_net:
            upper_hz = extra_hz[k]
            upper_net = net
    return abs(upper_net - lower_net), upper_hz - lower_hz


@leaf
def _is_alike(own_width: float, width: float) -> bool:
    """Return whether two widths differ by at most ALIKE_FACTOR. That is the same in every style."""
    widened = own_width * tuning.ALIKE_FACTOR
    return width <= widened and widened <= width * tuning.ALIKE_FACTOR**2


@leaf
def _others_would_jump(
    candidates: Candidates, price: float, position: float, width: float, excess: float
) -> bool:
    """Return whether a cut on one node would only pass its jump of this width on to alike nodes.

    If jumps of other widths are just as cheap, they fill the gap instead, and counting is no use.
    """
    n = len(candidates.gain_of_up)
    unlike_loss_per_hz = np.inf  # The least loss of any jump of another width.
    for i in range(n):
        loss, own_width = _cost_of_jumping(candidates, i, price, position, 0.5 * width)
        if own_width > tuning.NARROW_JUMP_SHARE * width and not _is_alike(own_width, width):
            unlike_loss_per_hz = min(unlike_loss_per_hz, loss / own_width)
    affordable = almost_free = 0
    for i in range(n):
        loss, own_width = _cost_of_jumping(candidates, i, price, position, 0.5 * width)
        if _is_alike(own_width, width):
            affordable_loss = min(tuning.AFFORDABLE_LOSS * excess, unlike_loss_per_hz * own_width)
            if loss < affordable_loss:
                affordable += 1
            has_same_width = abs(own_width - width) < tuning.SAME_WIDTH_SHARE * width
            if has_same_width and loss < tuning.FREE_LOSS * excess:
                almost_free += 1
    return affordable > tuning.MOST_AFFORDABLE_JUMPERS or almost_free > tuning.MOST_FREE_JUMPERS


@leaf
def _roles_in(search: Search, group: int, choice: int) -> _Roles:
    """Return the roles of a group's members in one of the four choices."""
    groups = search.groups
    starts = search.candidates.starts
    up_count = 0
    partial = NO_NODE
    for place in range(groups.starts[group], groups.starts[group + 1]):
        i = groups.members[place]
        if search.ranges.limits[group].is_cut:  # The list of the node's candidate is its role.
            k = pick_of(search.picks, choice, i)
            if k >= starts[ROLES * i + UP]:
                up_count += 1
            elif k >= starts[ROLES * i + PARTIAL]:
                partial = i
        else:
            up_count += search.choices.levels[choice, i] >= groups.zone_high[i]
    return _Roles(up_count, partial)


@leaf
def _partial_fraction(groups: Groups, choices: ChoiceTable, choice: int, partial: int) -> float:
    """Return how far through its zone the partial node of a choice is, or 0 if there is none."""
    if partial == NO_NODE:
        return 0.0
    return fraction_of_zone(groups, partial, choices.levels[choice, partial])


@leaf
def _cut_for_chord(
    search: Search, goal: Goal, excess: float, mix: Mix, over_partial: int, within_partial: int
) -> float:
    """Return the fraction of the zone at which to cut the partial node's range, or NO_CUT.

    The bound replaces the profit over that range by a straight line, its chord. There is a cut if
    the chord lies far above the profit.
    """
    problem, tangents, groups, choices = (
        search.problem,
        search.tangents,
        search.groups,
        search.choices,
    )
    distance = abs(
        _partial_fraction(groups, choices, mix.over, over_partial)
        - _partial_fraction(groups, choices, mix.within, within_partial)
    )
    for i in (over_partial, within_partial):
        if i == NO_NODE:
            continue
        low, high = role_range(groups, search.ranges, mix.floor, i, PARTIAL)
        low_hz = extra_hz_for(tangents, i, low)
        high_hz = extra_hz_for(tangents, i, high)
        level = level_for(problem, tangents, i, 0.5 * (low_hz + high_hz))
        on_chord = 0.5 * (profit_at(problem, goal, i, low) + profit_at(problem, goal, i, high))
        chord_error = on_chord - profit_at(problem, goal, i, level)
        span = fraction_of_zone(groups, i, high) - fraction_of_zone(groups, i, low)
        is_far_above = chord_error > tuning.CHORD_ERROR_SHARE * excess
        if not (is_far_above and distance >= tuning.PARTIALS_APART_SHARE * span):
            continue
        # Cut in the middle of the range, or at the mix if the two choices span most of it.
        over_hz = low_hz if over_partial == NO_NODE else choices.extra_hz[mix.over, over_partial]
        within_hz = (
            low_hz if within_partial == NO_NODE else choices.extra_hz[mix.within, within_partial]
        )
        if abs(over_hz - within_hz) > 0.5 * (high_hz - low_hz):
            level = level_for(
                problem, tangents, i, within_hz + mix.over_share * (over_hz - within_hz)
            )
        return fraction_of_zone(groups, i, away_from_ends(level, low, high))
    return NO_CUT


@leaf
def _cut_for_jump(
    search: Search, mix: Mix, over_partial: int, within_node: int, width: float
) -> float:
    """Return the fraction of the zone at which to cut the partial node's range, or NO_CUT.

    There is a cut if the partial node of the choice over the budget has much more bandwidth than
    `within_node` has in the other choice. The jump of this width is then the partial node's.
    """
    choices = search.choices
    within_hz = choices.extra_hz[mix.within, within_node]
    over_hz = choices.extra_hz[mix.over, over_partial]
    if over_hz - within_hz <= 0.5 * width:
        return NO_CUT
    mixed_hz = within_hz + mix.over_share * (over_hz - within_hz)
    level = level_for(search.problem, search.tangents, over_partial, mixed_hz)
    start = choices.levels[mix.within, within_node]
    stop = choices.levels[mix.over, over_partial]
    fraction = fraction_of_zone(search.groups, over_partial, away_from_ends(level, start, stop))
    limits = search.ranges.limits[search.groups.group_of[over_partial]]
    return fraction if limits.partial_low < fraction < min(limits.partial_high, 1.0) else NO_CUT


@leaf
def cut_by_counting(search: Search, region: Region, goal: Goal, excess: float, jump: Jump) -> Cut:
    """Return a cut on the group of the node that jumps, or no cut if counting is of no use here.

    If the node is in no group yet, one is formed around it.
    """
    groups, style, mix, node = search.groups, search.settings.style, jump.mix, jump.node
    within_hz = search.choices.extra_hz[mix.within, node]
    over_hz = search.choices.extra_hz[jump.unswapped_mix.over, node]
    width = abs(over_hz - within_hz)

    is_decided = style.always_counts or has_roles(groups, search.ranges, node)
    if not (
        is_decided
        or _others_would_jump(search.candidates, region.price, mix.position, width, excess)
    ):
        return no_cut()
    group = groups.group_of[node]
    if group == NO_GROUP:
        start_hz = min(within_hz, over_hz)
        stop_hz = max(within_hz, over_hz)
        group = form_group(
            search.problem, groups, goal.p, node, start_hz, stop_hz, style.alike_factor
        )
        if group == NO_GROUP:
            return no_cut()
        search.ranges.limits[group].is_cut = False  # The group is newer than the ranges.

    # If the two choices have different numbers of members up, separate them by that number.
    over = _roles_in(search, group, mix.over)
    within = _roles_in(search, group, mix.within)
    if over.up_count != within.up_count:
        return Cut(CutKind.COUNT, group, float(mixed_count(mix, over.up_count, within.up_count)))

    # Otherwise separate them by where the partial node is.
    fraction = _cut_for_chord(search, goal, excess, mix, over.partial, within.partial)
    if fraction == NO_CUT and over.partial != NO_NODE:
        within_node = node if within.partial == NO_NODE else within.partial
        fraction = _cut_for_jump(search, mix, over.partial, within_node, width)
    return Cut(CutKind.PARTIAL, group, fraction) if fraction > NO_CUT else no_cut()
