"""The FPTAS's search over its grid of floors φ. docs/algorithms.md proves the 1 − 2ε guarantee.

The grid is searched in rounds. The floors of one round depend only on earlier rounds, so they
can be solved in any order or place with the same outcome.
"""

from typing import NamedTuple

import numpy as np

from ...model.budget import leftover
from ...model.tolerances import SPENT, rounded_up
from ...numerics.climb import climb
from ...numerics.max_min import max_min
from ...numerics.problem import Problem, efficiency, from_nodes, score, with_minima
from ...runtime.deadline import Watch, must_stop, set_time_limit
from ...runtime.jit import Floats, Ints, Nodes, inner, leaf
from ...runtime.loops import assign, total
from ..common.rows import Options, Stop
from .level_table import Ladder, Scratch, build_ladder, new_scratch, solve_floor

REFINE_ACCURACY = 1e-4
# A refined record is spared challenges within this share of ε, which the guarantee allows. A larger
# share is faster, but misses more of the better local optima.
MARGIN = 0.3


class Progress(NamedTuple):
    efficiency: Floats  # For each floor, a bound on the efficiency on the ladder.
    solved: Ints
    best: Floats  # The best allocation so far.
    record: Floats  # Its objective, as a one-element array.
    fairest: float  # A bound on φ*.


@inner
def prepare(problem: Problem, options: Options) -> tuple[Ladder, Progress]:
    """Phase I: find φ*, and tabulate the roots once for all floors."""
    fair = np.empty(len(problem.low))
    fairest = max_min(problem, fair)
    ladder = build_ladder(problem, fair, options.p, options.epsilon)
    record = np.full(1, score(problem, options.alpha, options.p, fair, np.empty(len(fair))))
    count = len(ladder.floors)
    return ladder, Progress(
        np.full(count, np.inf), np.zeros(count, np.int64), fair, record, fairest
    )


@leaf
def _to_beat(record: float, options: Options) -> float:
    return record * (1.0 + MARGIN * options.epsilon) if options.refine else record


@leaf
def next_floors(ladder: Ladder, progress: Progress, options: Options, chosen: Ints) -> int:
    """List the next round in `chosen`: the two ends, then one floor of each promising run.

    That is the run's first in the second round, whose bound often closes all above it, and its
    middle from then on.
    """
    alpha, last = options.alpha, len(ladder.floors) - 1
    if not progress.solved[last]:
        chosen[0] = last
        if alpha == 0.0 or last == 0:
            return 1
        chosen[1] = 0
        return 2
    count, run, to_beat = 0, 0, _to_beat(progress.record[0], options)
    second_round = total(progress.solved) == 2
    for j in range(last + 1):
        promise = alpha * progress.efficiency[j] + (1.0 - alpha) * ladder.floors[j]
        if alpha > 0.0 and not progress.solved[j] and promise > to_beat:
            run += 1
        elif run > 0:
            chosen[count] = j - run if second_round else j - 1 - run // 2
            count, run = count + 1, 0
    return count


@leaf
def try_floor(
    problem: Problem,
    ladder: Ladder,
    options: Options,
    record: float,
    index: int,
    watch: Watch,
    scratch: Scratch,
    x: Floats,
) -> tuple[float, float]:
    """Phase II for one floor. Returns its efficiency bound and the objective of x."""
    alpha, p, floor = options.alpha, options.p, ladder.floors[index]
    cutoff = (_to_beat(record, options) - (1.0 - alpha) * floor) / alpha if alpha > 0.0 else 0.0
    # Both ends are refined whatever they promise: they lead to different local optima.
    end = index == 0 or index == len(ladder.floors) - 1
    bound = solve_floor(
        problem, ladder, floor, p, options.epsilon, 0.0 if end else cutoff, watch, scratch, x
    )
    if not end and bound <= cutoff:
        return bound, -1.0
    value = score(problem, alpha, p, x, scratch.levels)
    if options.refine and alpha > 0.0 and (end or _to_beat(value, options) > record):
        value, _ = climb(problem, alpha, p, REFINE_ACCURACY, watch, x)
    return bound, value


@leaf
def absorb(progress: Progress, index: int, bound: float, value: float, x: Floats) -> None:
    """Phase III: keep the better allocation. A floor's bound holds for all higher floors too."""
    progress.solved[index] = 1
    for j in range(index, len(progress.efficiency)):
        progress.efficiency[j] = min(progress.efficiency[j], bound)
    if value > progress.record[0]:
        progress.record[0] = value
        assign(progress.best, x)


@leaf
def true_efficiency(ladder: Ladder, options: Options, on_ladder: float) -> float:
    """Turn a bound on the ladder into a bound on all allocations above the same floor."""
    return rounded_up((1.0 + options.epsilon) * on_ladder + ladder.neglected, len(ladder.low))


@inner
def conclude(
    problem: Problem, ladder: Ladder, progress: Progress, options: Options, watch: Watch, x: Floats
) -> float:
    """Write the answer into x, and return the proven bound on the optimum."""
    alpha, floors = options.alpha, ladder.floors
    assign(x, progress.best)
    if alpha == 0.0:
        if leftover(problem.budget, x) > SPENT * problem.spare:  # The tie goes to efficiency.
            above = with_minima(problem, progress.best)
            rest = build_ladder(above, progress.best, options.p, options.epsilon)
            solve_floor(
                above, rest, 0.0, options.p, options.epsilon, 0.0, watch, new_scratch(rest), x
            )
            if options.refine:
                climb(above, 1.0, options.p, REFINE_ACCURACY, watch, x)
        return progress.fairest
    bound, ceiling = 0.0, rounded_up(efficiency(problem.worth, problem.top, options.p), len(x))
    for j in range(len(floors)):
        fairness = floors[j + 1] if j + 1 < len(floors) else progress.fairest
        norm = true_efficiency(ladder, options, progress.efficiency[j])
        bound = max(bound, alpha * (norm if norm < np.inf else ceiling) + (1.0 - alpha) * fairness)
    return rounded_up(bound, 0)


@inner
def allocate(
    nodes: Nodes, budget: float, options: Options, watch: Watch, x: Floats
) -> tuple[float, Stop]:
    set_time_limit(watch, options.time_limit_s)
    problem = from_nodes(nodes, budget, options.p)
    ladder, progress = prepare(problem, options)
    chosen, stop = np.empty(len(ladder.floors), np.int64), Stop.APPROXIMATE
    scratch = new_scratch(ladder)
    while stop == Stop.APPROXIMATE:
        count, record = next_floors(ladder, progress, options, chosen), progress.record[0]
        for k in range(count):
            bound, value = try_floor(problem, ladder, options, record, chosen[k], watch, scratch, x)
            absorb(progress, chosen[k], bound, value, x)
            if must_stop(watch):
                stop = Stop.TIME_LIMIT
                break
        if count == 0:
            break
    return conclude(problem, ladder, progress, options, watch, x), stop
