"""Searches the grid of floors φ for the best allocation. `allocate`, at the end, is the driver.

The best efficiency never rises with the floor, so a solved floor gives a bound for all above it,
and most floors need not be solved. The search goes in *rounds*. The floors of one round depend only
on earlier rounds, so they can be solved in any order or on any machine with the same outcome.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...model.budget import leftover
from ...model.nodes import Nodes
from ...model.tolerances import UNSPENT_BY_ROUNDING, rounded_up
from ...numerics.climb import climb
from ...numerics.max_min import max_min
from ...numerics.problem import Problem, efficiency_of, evaluate, problem_from_nodes, with_minima
from ...runtime.datatypes import Floats, Ints
from ...runtime.deadline import Deadline, must_stop, set_time_limit
from ...runtime.jit import inner, leaf
from ...runtime.loops import assign, total
from ..common.options import TimedOptions
from ..common.results import StatusCode
from .level_table import LevelTable, build_level_table
from .one_floor import Workspace, maximise_efficiency, new_workspace

REFINE_ACCURACY = 1e-4  # The accuracy of a climb, which polishes an allocation if `refine` is set.
# With `refine`, a floor between the two ends is solved only if it could beat the best objective by
# the factor 1 + LEAST_GAIN·ε. The guarantee allows that. A larger value is faster, but misses more
# of the better local optima.
LEAST_GAIN = 0.3
NOT_BETTER = -1.0  # The objective that stands for a floor which cannot beat the best allocation.


class FptasOptions(TimedOptions, Protocol):
    """The settings that this solver gets."""

    epsilon: float
    refine: bool


class FloorProgress(NamedTuple):
    """What the search knows so far."""

    efficiency_bounds: Floats  # [floor] It bounds the choices from the table above that floor.
    is_solved: Ints  # [floor]
    best_x: Floats  # The best allocation.
    best_value: Floats  # Its objective. It is an array of one number, so that it can change.
    fairness_bound: float  # An upper bound on the best possible fairness φ*.


@inner
def prepare(problem: Problem, options: FptasOptions) -> tuple[LevelTable, FloorProgress]:
    """Find the max-min allocation, which is the first best one, and build the level table."""
    n = len(problem.low)
    fair = np.empty(n)
    fairness_bound = max_min(problem, fair)
    table = build_level_table(problem, fair, options.p, options.epsilon)
    best_value = np.full(1, evaluate(problem, options.alpha, options.p, fair, np.empty(n)))
    efficiency_bounds = np.full(len(table.floors), np.inf)
    is_solved = np.zeros(len(table.floors), np.int64)
    return table, FloorProgress(efficiency_bounds, is_solved, fair, best_value, fairness_bound)


@leaf
def _with_least_gain(value: float, options: FptasOptions) -> float:
    """Return the least objective that counts as a real gain on this one."""
    return value * (1.0 + LEAST_GAIN * options.epsilon) if options.refine else value


@leaf
def next_round(
    table: LevelTable, progress: FloorProgress, options: FptasOptions, chosen: Ints
) -> int:
    """Write the indices of the next floors to solve into `chosen`, and return how many they are.

    The first round has the highest and the lowest floor. After it, the floors that could still
    win lie in stretches, and a round has one floor of each stretch. In the second round that is
    the lowest, whose bound often rules out all the others. Later it is the middle one.
    """
    alpha = options.alpha
    last = len(table.floors) - 1
    if not progress.is_solved[last]:
        chosen[0] = last
        if alpha == 0.0 or last == 0:
            return 1
        chosen[1] = 0
        return 2
    to_beat = _with_least_gain(progress.best_value[0], options)
    is_second_round = total(progress.is_solved) == 2
    count = 0
    stretch = 0  # How many open floors lie just below floor j. The last floor is never open.
    for j in range(last + 1):
        bound = alpha * progress.efficiency_bounds[j] + (1.0 - alpha) * table.floors[j]
        if alpha > 0.0 and not progress.is_solved[j] and bound > to_beat:
            stretch += 1
        elif stretch > 0:
            chosen[count] = j - stretch if is_second_round else j - 1 - stretch // 2
            count += 1
            stretch = 0
    return count


@leaf
def try_floor(
    problem: Problem,
    table: LevelTable,
    options: FptasOptions,
    best_value: float,
    index: int,
    deadline: Deadline,
    work: Workspace,
    x: Floats,
) -> tuple[float, float]:
    """Solve the floor with this index into x. Return its efficiency bound and the objective of x.

    The objective is NOT_BETTER, and x means nothing, if the floor cannot beat `best_value`.
    """
    alpha = options.alpha
    p = options.p
    floor = table.floors[index]
    # The two ends are always solved and refined, because they lead to different local optima.
    is_end = index == 0 or index == len(table.floors) - 1
    cutoff = 0.0
    if alpha > 0.0 and not is_end:
        cutoff = (_with_least_gain(best_value, options) - (1.0 - alpha) * floor) / alpha
    bound = maximise_efficiency(
        problem, table, floor, p, options.epsilon, cutoff, deadline, work, x
    )
    if not is_end and bound <= cutoff:
        return bound, NOT_BETTER
    value = evaluate(problem, alpha, p, x, work.levels)
    is_promising = is_end or _with_least_gain(value, options) > best_value
    if options.refine and alpha > 0.0 and is_promising:
        value, _ = climb(problem, alpha, p, REFINE_ACCURACY, deadline, x)
    return bound, value


@leaf
def note_floor(progress: FloorProgress, index: int, bound: float, value: float, x: Floats) -> None:
    """Add what `try_floor` has found to the progress. The bound holds for all higher floors too."""
    progress.is_solved[index] = 1
    for j in range(index, len(progress.efficiency_bounds)):
        progress.efficiency_bounds[j] = min(progress.efficiency_bounds[j], bound)
    if value > progress.best_value[0]:
        progress.best_value[0] = value
        assign(progress.best_x, x)


@leaf
def true_efficiency_bound(table: LevelTable, options: FptasOptions, table_bound: float) -> float:
    """Turn a bound for choices from the table into one for all allocations above the same floor."""
    return rounded_up((1.0 + options.epsilon) * table_bound + table.neglected, len(table.low))


@inner
def _spend_rest_on_efficiency(
    problem: Problem, options: FptasOptions, deadline: Deadline, fair: Floats, x: Floats
) -> None:
    """Write into x an efficient allocation that gives no node less than `fair` does."""
    above = with_minima(problem, fair)
    table = build_level_table(above, fair, options.p, options.epsilon)
    work = new_workspace(table)
    maximise_efficiency(above, table, 0.0, options.p, options.epsilon, 0.0, deadline, work, x)
    if options.refine:
        climb(above, 1.0, options.p, REFINE_ACCURACY, deadline, x)


@inner
def conclude(
    problem: Problem,
    table: LevelTable,
    progress: FloorProgress,
    options: FptasOptions,
    deadline: Deadline,
    x: Floats,
) -> float:
    """Write the answer into x, and return the proven upper bound on the optimum."""
    alpha = options.alpha
    assign(x, progress.best_x)
    if alpha == 0.0:
        if leftover(problem.budget, x) > UNSPENT_BY_ROUNDING * problem.spare:  # A cap binds.
            _spend_rest_on_efficiency(problem, options, deadline, progress.best_x, x)
        return progress.fairness_bound
    # This stands in for a floor that has no bound, because the time limit came first.
    at_all_caps = rounded_up(efficiency_of(problem.worth, problem.high_level, options.p), len(x))
    bound = 0.0
    for j in range(len(table.floors)):  # Bound the allocations from this floor up to the next.
        fairness = table.floors[j + 1] if j + 1 < len(table.floors) else progress.fairness_bound
        efficiency = true_efficiency_bound(table, options, progress.efficiency_bounds[j])
        if not efficiency < np.inf:
            efficiency = at_all_caps
        bound = max(bound, alpha * efficiency + (1.0 - alpha) * fairness)
    return rounded_up(bound, 0)


@inner
def allocate(
    nodes: Nodes, budget: float, options: FptasOptions, deadline: Deadline, x: Floats
) -> tuple[float, StatusCode]:
    """Write the allocation of one instance into x. Return an upper bound and the status."""
    set_time_limit(deadline, options.time_limit_s)
    problem = problem_from_nodes(nodes, budget, options.p)
    table, progress = prepare(problem, options)
    work = new_workspace(table)
    chosen = np.empty(len(table.floors), np.int64)
    status = StatusCode.APPROXIMATE
    while status == StatusCode.APPROXIMATE:
        count = next_round(table, progress, options, chosen)
        if count == 0:
            break
        best_value = progress.best_value[0]  # It stays the same for the whole round.
        for k in range(count):
            index = chosen[k]
            bound, value = try_floor(problem, table, options, best_value, index, deadline, work, x)
            note_floor(progress, index, bound, value, x)
            if must_stop(deadline):
                status = StatusCode.TIME_LIMIT
                break
    return conclude(problem, table, progress, options, deadline, x), status
