"""The state of one search, which every phase of the search receives as one argument."""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import rounded_up
from ...numerics.problem import Problem, evaluate
from ...runtime.datatypes import Floats, Indices, RecordArray, record_dtype
from ...runtime.jit import inner, leaf
from ...runtime.loops import smallest
from .candidates import Candidates, new_candidates
from .dual import new_picks
from .groups import Groups, new_groups, put_all_in_one_group
from .mixing import ChoiceTable, new_choice_table
from .ranges import Ranges, new_ranges
from .tangents import Tangents, add_tangent, enlarged_tangents, new_tangents, tangents_are_full
from .tree import Tree, enlarged_tree, new_tree
from .tuning import HELD_FACTOR, Style


class SearchSettings(NamedTuple):
    """What one search is asked to do."""

    alpha: float
    p: float
    tolerance: (
        float  # A region is closed if its bound exceeds the best value by at most this share.
    )
    least_gain: float  # A new allocation is adopted if it exceeds the best by more than this share.
    style: Style
    max_regions: float  # The search ends when it has bounded this many regions.


class SearchProgress:
    """The numbers that change as a search goes on."""

    best_value: float  # The objective of the best allocation.
    best_floor: float  # Its lowest level.
    is_polished: bool  # Whether this search has made it climb to a local optimum.
    closed_bound: float  # No allocation in a closed region has a higher objective.
    tree_size: int  # The number of regions in the tree.
    regions_bounded: int  # How often a region has been taken from the queue.


SEARCH_PROGRESS = record_dtype(SearchProgress)


class Search(NamedTuple):
    """Everything that one search works on. The tuple is fixed, but its arrays change."""

    problem: Problem
    settings: SearchSettings

    # These hold what the search has learnt.
    progress: RecordArray[SearchProgress]  # It has one record. `progress[0]` is a writable view.
    best_x: Floats  # The best allocation.
    free_levels: Floats  # Its levels, with NaN for a node at its minimum, its cap or the floor.
    tree: Tree
    tangents: Tangents
    groups: Groups

    # These describe the region that is being worked on. The next region overwrites them.
    ranges: Ranges
    candidates: Candidates
    picks: Indices  # The candidate that each node chooses at a price. See dual.py.
    choices: ChoiceTable  # The same choices as levels and bandwidths. See mixing.py.


@leaf
def closing_bound(search: Search) -> float:
    """Return the highest bound with which a region can be closed."""
    return search.progress[0].best_value * (1.0 + search.settings.tolerance)


@leaf
def note_best_allocation(search: Search) -> None:
    """Update all that depends on `best_x`, and add tangents so that bounds are tight there."""
    problem = search.problem
    progress = search.progress[0]
    levels = search.free_levels
    progress.best_value = evaluate(
        problem, search.settings.alpha, search.settings.p, search.best_x, levels
    )
    progress.best_floor = smallest(levels)
    for i in range(len(levels)):
        add_tangent(problem, search.tangents, i, search.best_x[i])
        lowest_free = max(progress.best_floor, problem.low_level[i]) * HELD_FACTOR
        highest_free = problem.high_level[i] / HELD_FACTOR
        if not lowest_free < levels[i] < highest_free:
            levels[i] = np.nan


@inner
def new_search(
    problem: Problem, settings: SearchSettings, fairness_bound: float, x: Floats
) -> Search:
    """Return a search whose tree has one region, which holds all allocations.

    x is a feasible allocation, which the search improves in place. `fairness_bound` is an upper
    bound on the floor of any allocation.
    """
    n = len(x)
    lowest_floor = smallest(problem.low_level)
    # At α = 1 the floor is no part of the objective, so it needs no range.
    highest_floor = max(fairness_bound, lowest_floor) if settings.alpha < 1.0 else lowest_floor
    tangents = new_tangents(problem)
    search = Search(
        problem=problem,
        settings=settings,
        progress=np.empty(1, SEARCH_PROGRESS),
        best_x=x,
        free_levels=np.empty(n),
        tree=new_tree(lowest_floor, highest_floor),
        tangents=tangents,
        groups=new_groups(n),
        ranges=new_ranges(n),
        candidates=new_candidates(tangents),
        picks=new_picks(n),
        choices=new_choice_table(n),
    )
    if settings.style.cuts_on_rank:
        put_all_in_one_group(search.groups)
    note_best_allocation(search)
    progress = search.progress[0]
    progress.is_polished = False
    progress.closed_bound = rounded_up(progress.best_value, n)
    progress.tree_size = 1
    progress.regions_bounded = 0
    return search


@leaf
def needs_more_room(search: Search) -> bool:
    """Return whether the next region could overflow the tree or the tangents."""
    tree_is_full = search.progress[0].tree_size + 2 > len(search.tree)
    return tree_is_full or tangents_are_full(search.tangents)


@inner
def with_more_room(search: Search) -> Search:
    """Return the same search with larger arrays, where they are full."""
    tree = search.tree
    if search.progress[0].tree_size + 2 > len(tree):
        tree = enlarged_tree(tree)
    tangents = search.tangents
    candidates = search.candidates
    if tangents_are_full(tangents):
        tangents = enlarged_tangents(tangents)
        candidates = new_candidates(tangents)
    return Search(
        problem=search.problem,
        settings=search.settings,
        progress=search.progress,
        best_x=search.best_x,
        free_levels=search.free_levels,
        tree=tree,
        tangents=tangents,
        groups=search.groups,
        ranges=search.ranges,
        candidates=candidates,
        picks=search.picks,
        choices=search.choices,
    )
