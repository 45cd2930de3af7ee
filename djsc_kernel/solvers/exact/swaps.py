"""Hides the nodes that merely trade places between the two choices of a mix.

Under a cut on a rank or a count, nearly equal nodes swap roles at the least change of price. Each
seems to make a wide jump. But together they move almost no bandwidth, so a cut on one of them would
gain nothing.
"""

from ...numerics.problem import Problem
from ...runtime.jit import leaf
from ...runtime.loops import assign, clip
from .dual import Goal, profit_at
from .mixing import UNSWAPPED, ChoiceTable, Mix
from .ranges import Ranges
from .tangents import Tangents, extra_hz_for
from .tuning import SWAP_SHARE


@leaf
def _find_partner(choices: ChoiceTable, within: int, i: int) -> tuple[int, float]:
    """Return the node that has most nearly taken the bandwidth that node i has given up.

    Also return by how much the two bandwidths differ. If no node fits, the partner is i itself.
    """
    over_hz = choices.extra_hz[UNSWAPPED]
    within_hz = choices.extra_hz[within]
    partner = i
    least_difference = within_hz[i] - over_hz[i]
    for j in range(len(over_hz)):
        difference = abs(over_hz[j] - within_hz[i])
        if over_hz[j] > within_hz[j] and difference < least_difference:
            partner = j
            least_difference = difference
    return partner, least_difference


@leaf
def _swap_back(
    problem: Problem,
    tangents: Tangents,
    ranges: Ranges,
    goal: Goal,
    choices: ChoiceTable,
    within: int,
    i: int,
    negligible_hz: float,
) -> None:
    """Undo the trade between node i and its partner in the choice UNSWAPPED.

    Nothing changes unless their total bandwidth stays the same, to within `negligible_hz`.
    """
    levels = choices.levels[UNSWAPPED]
    extra_hz = choices.extra_hz[UNSWAPPED]
    j, difference = _find_partner(choices, within, i)
    # The partner gets the level of node i. Node i gets its old level back if the partner has taken
    # nearly that bandwidth, and otherwise it gets the partner's level.
    level_i = choices.levels[within, i] if difference < negligible_hz else levels[j]
    level_i = clip(level_i, ranges.low[i], ranges.high[i])
    level_j = clip(levels[i], ranges.low[j], ranges.high[j])
    hz_i = extra_hz_for(tangents, i, level_i)
    hz_j = extra_hz_for(tangents, j, level_j)
    if j != i and abs(hz_i + hz_j - extra_hz[i] - extra_hz[j]) < negligible_hz:
        levels[i], levels[j] = level_i, level_j
        extra_hz[i], extra_hz[j] = hz_i, hz_j
        for k in (i, j):
            choices.profits[UNSWAPPED, k] = profit_at(problem, goal, k, levels[k])


@leaf
def without_swaps(
    problem: Problem, tangents: Tangents, ranges: Ranges, goal: Goal, choices: ChoiceTable, mix: Mix
) -> Mix:
    """Return the mix with all such pairs swapped back in its choice over the budget."""
    negligible_hz = SWAP_SHARE * (mix.within_unspent - mix.over_unspent)
    over = (
        mix.over
    )  # At the first swap, this choice is copied to UNSWAPPED, which then replaces it.
    for i in range(len(choices.x)):
        # A lower price gives a node less bandwidth only if another node has taken its role.
        if choices.extra_hz[over, i] >= choices.extra_hz[mix.within, i] - negligible_hz:
            continue
        if over != UNSWAPPED:
            for table in (choices.levels, choices.extra_hz, choices.profits):
                assign(table[UNSWAPPED], table[over])
            over = UNSWAPPED
        _swap_back(problem, tangents, ranges, goal, choices, mix.within, i, negligible_hz)
    return Mix(
        over,
        mix.within,
        mix.over_unspent,
        mix.within_unspent,
        mix.over_share,
        mix.floor,
        mix.position,
    )
