"""The loop of the branch and bound. Its steps are in `phases.py`, and its data in `state.py`.

The search keeps a queue of open regions, and always works on the one with the highest upper bound.
It is finished when even that bound is within the tolerance of the best allocation.
"""

import heapq
from enum import IntEnum

import numpy as np

from ...runtime.deadline import Deadline, must_stop
from ...runtime.jit import inner
from . import phases
from .phases import NextCut
from .state import Search, closing_bound, needs_more_room, with_more_room


class Ending(IntEnum):
    """Why a search ended."""

    FINISHED = 0  # No open region is left that could beat the best allocation.
    OUT_OF_WORK = 1
    OUT_OF_TIME = 2  # The time limit has passed, or the user has pressed Ctrl-C.


@inner
def run_search(search: Search, deadline: Deadline) -> tuple[float, Ending]:
    """Improve `search.best_x`. Return an upper bound on the optimum, and why the search ended."""
    # An entry is (−bound, −index of the region). The heap gives its smallest entry first, which is
    # the region with the highest bound, and the newest of those.
    queue = [(-np.inf, 0)]
    regions_bounded = 0
    ending = Ending.FINISHED
    while queue and -queue[0][0] > closing_bound(search):
        if regions_bounded >= search.settings.max_regions:
            ending = Ending.OUT_OF_WORK
            break
        if must_stop(deadline):
            ending = Ending.OUT_OF_TIME
            break
        if needs_more_room(search):
            search = with_more_room(search)
        minus_bound, minus_index = heapq.heappop(queue)
        index = -minus_index
        regions_bounded += 1

        # Bound the region. Most regions end here.
        if not phases.open_region(search, index):
            continue
        relaxation = phases.bound_region(search, index, -minus_bound)
        if relaxation.bound <= relaxation.goal.closing_bound:
            phases.close_region(search, relaxation.bound)
            continue

        # Find out why the bound is too high, and try what is cheaper than a split.
        diagnosis = phases.diagnose(search, index, relaxation)
        rounded_value = phases.round_to_allocation(search, relaxation, diagnosis)
        has_new_tangents = phases.add_tangents(search, index, relaxation, diagnosis)
        is_much_narrower = phases.narrow_floor(search, index, relaxation, diagnosis)
        is_much_closer = phases.adopt_if_better(search, rounded_value, relaxation.bound, deadline)

        # Bound it again if any of that has helped. Otherwise split it in two.
        if has_new_tangents or is_much_narrower or is_much_closer:
            heapq.heappush(queue, (-relaxation.bound, -index))
        elif diagnosis.next_cut == NextCut.NONE:
            phases.close_region(search, relaxation.bound)
        else:
            lower_child, upper_child = phases.split_region(search, index, relaxation, diagnosis)
            heapq.heappush(queue, (-relaxation.bound, -lower_child))
            heapq.heappush(queue, (-relaxation.bound, -upper_child))

    open_bound = -queue[0][0] if queue else 0.0
    return phases.finish(search, open_bound, deadline), ending
