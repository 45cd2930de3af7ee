"""The loop of the branch and bound. Its steps are in `phases.py`, and its data in `state.py`.

The search keeps a queue of open regions, and always works on the one with the highest upper bound.
It is finished when even that bound is within the tolerance of the best allocation.
"""

from enum import IntEnum

from ...runtime.deadline import Deadline, must_stop
from ...runtime.jit import inner, leaf
from . import phases
from .open_regions import Queue, highest_bound, new_queue, pop_region, push_region
from .phases import NextCut
from .state import Search, closing_bound, needs_more_room, with_more_room


class Ending(IntEnum):
    """Why a search ended."""

    FINISHED = 0  # No open region is left that could beat the best allocation.
    OUT_OF_WORK = 1
    OUT_OF_TIME = 2  # The time limit has passed, or the user has pressed Ctrl-C.
    OUT_OF_ROOM = 3  # The arrays are full. `run_search` enlarges them and goes on.


@leaf
def _work_on_next_region(search: Search, queue: Queue, deadline: Deadline) -> None:
    """Take the region with the highest bound from the queue, and close, tighten or split it."""
    index, earlier_bound = pop_region(queue)

    # Bound the region. Most regions end here.
    if not phases.load_region(search, index):
        return
    relaxation = phases.bound_region(search, index, earlier_bound)
    if relaxation.bound <= relaxation.goal.closing_bound:
        phases.close_region(search, relaxation.bound)
        return

    # Find out why the bound is too high, and try all that is cheaper than a split.
    diagnosis = phases.diagnose(search, index, relaxation)
    rounded_value = phases.round_to_allocation(search, relaxation, diagnosis)
    has_new_tangents = phases.add_tangents(search, index, relaxation, diagnosis)
    is_much_narrower = phases.narrow_floor(search, index, relaxation, diagnosis)
    is_much_closer = phases.adopt_if_better(search, rounded_value, relaxation.bound, deadline)

    # If any of that has helped, the region is bounded again later. Otherwise it is split in two.
    if has_new_tangents or is_much_narrower or is_much_closer:
        push_region(queue, index, relaxation.bound)
    elif diagnosis.next_cut == NextCut.NONE:
        phases.close_region(search, relaxation.bound)
    else:
        lower_child, upper_child = phases.split_region(search, index, relaxation, diagnosis)
        push_region(queue, lower_child, relaxation.bound)
        push_region(queue, upper_child, relaxation.bound)


@leaf
def _work_on_queue(search: Search, queue: Queue, deadline: Deadline) -> Ending:
    """Work on one region after another, and return why that has ended."""
    progress = search.progress[0]
    while highest_bound(queue) > closing_bound(search):
        if progress.regions_bounded >= search.settings.max_regions:
            return Ending.OUT_OF_WORK
        if must_stop(deadline):
            return Ending.OUT_OF_TIME
        if needs_more_room(search):
            return Ending.OUT_OF_ROOM
        _work_on_next_region(search, queue, deadline)
        progress.regions_bounded += 1
    return Ending.FINISHED


@inner
def run_search(search: Search, deadline: Deadline) -> tuple[float, Ending]:
    """Improve `search.best_x`. Return an upper bound on the optimum, and why the search ended."""
    queue = new_queue()
    while True:
        ending = _work_on_queue(search, queue, deadline)
        if ending != Ending.OUT_OF_ROOM:
            return phases.finish(search, highest_bound(queue), deadline), ending
        search = with_more_room(search)
