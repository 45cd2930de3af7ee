"""The data of one joint search, and the record that it keeps."""

from typing import NamedTuple

import numpy as np

from ...model.joint.level import level_at
from ...model.joint.problem import JointProblem
from ...model.joint.repair import repair
from ...numerics.problem import efficiency_of, worth_of
from ...runtime.datatypes import Floats, RecordArray, record_dtype
from ...runtime.deadline import Deadline, must_stop
from ...runtime.jit import inner, leaf
from ...runtime.loops import assign, smallest
from .polygons import Polygons, new_polygons


class Goal(NamedTuple):
    """What a search maximises, and when it stops."""

    alpha: float
    p: float
    tolerance: float  # A region is closed if its bound is within this share of the record.
    work_limit: float


class Progress:
    """The numbers of a search that change."""

    record: float  # The objective of the best allocation so far.
    closing_bound: float  # A region whose bound is at most this is closed.
    # The size of the objective, to which tolerances refer. It is the record, unless that is 0.
    scale: float
    efficiency_bound: float  # No allocation is more efficient than this.
    work: float


PROGRESS = record_dtype(Progress)


class Search(NamedTuple):
    """All that the steps of a search share."""

    problem: JointProblem
    goal: Goal
    worth: Floats  # Efficiency is the p-norm of worth × level. See `numerics/problem.py`.
    efficiency_per_floor: float  # The efficiency of nodes that all have the level 1.
    safe_x: Floats  # See `model/joint/least_power.py`.
    best_x: Floats  # This and the next are the allocation that has the record.
    best_y: Floats
    progress: RecordArray[Progress]  # It has one element.
    scratch: Polygons  # One polygon that any step may overwrite.
    deadline: Deadline


class Region(NamedTuple):
    """The allocations in which each node is in one of its polygons, and the floor is in a range."""

    polygons: Polygons
    floor_low: float
    floor_high: float
    count_limits: Floats  # At most count_limits[k] nodes may be in polygons that have the tag k.
    prices: Floats  # Those of the latest bound. The next linear program starts from them.
    bound: float  # No allocation of the region has a higher objective.


@leaf
def objective_of(search: Search, levels: Floats) -> float:
    """Return α·efficiency + (1 − α)·fairness for nodes at these levels."""
    alpha = search.goal.alpha
    efficiency = efficiency_of(search.worth, levels, search.goal.p)
    return alpha * efficiency + (1.0 - alpha) * smallest(levels)


@inner
def offer(search: Search, x: Floats, y: Floats) -> None:
    """Repair x and y in place, and make them the record if they beat it."""
    repair(search.problem, search.safe_x, x, y)
    levels = np.empty(len(x))
    for i in range(len(x)):
        levels[i] = level_at(search.problem.nodes[i], x[i], y[i])
    objective = objective_of(search, levels)
    progress = search.progress[0]
    if objective > progress.record:
        progress.record = objective
        progress.closing_bound = objective * (1.0 + search.goal.tolerance)
        progress.scale = objective if objective > 0.0 else progress.scale
        assign(search.best_x, x)
        assign(search.best_y, y)


@inner
def new_search(
    problem: JointProblem, goal: Goal, safe_x: Floats, x: Floats, y: Floats, deadline: Deadline
) -> Search:
    """Return a search whose first record is the proposal (x, y). It keeps its record there."""
    worth = np.empty(len(x))
    for i in range(len(x)):
        worth[i] = worth_of(problem.nodes[i].priority, goal.p)
    progress: RecordArray[Progress] = np.empty(1, PROGRESS)
    progress[0].record = -1.0
    progress[0].scale = 0.0
    progress[0].work = 0.0
    per_floor = efficiency_of(worth, np.ones(len(x)), goal.p)
    scratch = new_polygons(1)
    search = Search(problem, goal, worth, per_floor, safe_x, x, y, progress, scratch, deadline)
    offer(search, x, y)
    return search


@leaf
def closing_bound(search: Search) -> float:
    """Return the bound at or below which a region is closed."""
    return search.progress[0].closing_bound


@leaf
def is_exhausted(search: Search) -> bool:
    """Return whether the work or the time is used up, or the user has pressed Ctrl-C."""
    return search.progress[0].work >= search.goal.work_limit or must_stop(search.deadline)
