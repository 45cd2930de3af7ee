"""Solves one joint problem with the search, and says how far the answer is proven."""

import numpy as np

from ...errors import LimitError
from ...model.budget import leftover
from ...model.joint.least_power import find_safe_bandwidths
from ...model.joint.level import level_at
from ...model.joint.problem import JointProblem
from ...model.joint.restrictions import with_level_floor
from ...model.limits import MAX_JOINT_ENTRIES, MAX_JOINT_NODES
from ...runtime.datatypes import Floats
from ...runtime.deadline import Deadline, must_stop, new_deadline, set_time_limit
from ...runtime.jit import entry, inner, leaf
from .. import equal
from ..common.declaration import JointAllocation
from ..common.options import ProofOptions
from ..common.results import STATUSES, StatusCode
from . import tuning
from .search import run_search
from .state import Goal, Search, new_search


@leaf
def _leaves_much_over(problem: JointProblem, x: Floats, y: Floats) -> bool:
    """Return whether an allocation leaves a share of either budget that is worth a search."""
    band_share = leftover(problem.band, x) / problem.band
    power_share = leftover(problem.power, y) / problem.power
    return max(band_share, power_share) > tuning.LEFTOVER_WORTH_SEARCH


@inner
def _most_efficient_of_fairest(search: Search) -> float:
    """Replace a max-min record by a more efficient one that is as fair. Return its fairness.

    The fairness may fall by a small part of the tolerance, so that the floors are not met only
    just. The present record is the safe point of this second search.
    """
    problem = search.problem
    goal = search.goal
    x, y = search.best_x, search.best_y
    floor = search.progress[0].record * (
        1.0 - 0.5 * (1.0 - tuning.TOLERANCE_SHARE) * goal.tolerance
    )
    work_limit = tuning.LEFTOVER_WORK_SHARE * goal.work_limit
    efficient = Goal(1.0, goal.p, goal.tolerance, work_limit)
    run_search(
        new_search(with_level_floor(problem, floor, x), efficient, x.copy(), x, y, search.deadline)
    )
    fairness = np.inf
    for i in range(len(x)):
        fairness = min(fairness, level_at(problem.nodes[i], x[i], y[i]))
    return fairness


@leaf
def _status(is_proven: bool, deadline: Deadline) -> StatusCode:
    if is_proven:
        return StatusCode.OPTIMAL
    return StatusCode.TIME_LIMIT if must_stop(deadline) else StatusCode.WORK_LIMIT


@entry
def prove(
    problem: JointProblem, goal: Goal, time_limit_s: float, x: Floats, y: Floats
) -> tuple[float, float, int]:
    """Replace the proposal (x, y) by the optimum. Return its objective, a bound and a status."""
    deadline = new_deadline()
    set_time_limit(deadline, time_limit_s)
    safe_x = np.empty(len(x))
    find_safe_bandwidths(problem, safe_x)
    stricter = Goal(goal.alpha, goal.p, tuning.TOLERANCE_SHARE * goal.tolerance, goal.work_limit)
    search = new_search(problem, stricter, safe_x, x, y, deadline)
    bound = run_search(search)
    objective = search.progress[0].record
    if goal.alpha == 0.0 and _leaves_much_over(problem, x, y):
        objective = _most_efficient_of_fairest(search)
    is_proven = bound <= objective * (1.0 + goal.tolerance)
    return objective, bound, _status(is_proven, deadline).value


def on_joint(problem: JointProblem, options: ProofOptions) -> JointAllocation:
    """Return the optimum of a joint problem. One without a proof is no worse than `equal`."""
    node_count = len(problem.nodes)
    x = np.full(node_count, problem.band / node_count)
    y = np.full(node_count, problem.power / node_count)
    goal = Goal(options.alpha, options.p, options.tolerance, options.work_limit)
    objective, bound, status = prove(problem, goal, options.time_limit_s, x, y)
    if status != StatusCode.OPTIMAL:
        equal_x, equal_y, _, _ = equal.on_joint(problem, options)
        without_search = goal._replace(work_limit=0.0)
        if prove(problem, without_search, np.inf, equal_x, equal_y)[0] > objective:
            x, y = equal_x, equal_y
    return JointAllocation(x, y, STATUSES[status], bound)


def check_joint_size(nodes: int, blocks: int) -> None:
    """Raise LimitError if the search cannot take so many nodes or blocks."""
    if nodes > MAX_JOINT_NODES:
        raise LimitError(
            f"{nodes:,} nodes are past the limit of {MAX_JOINT_NODES} that holds with "
            "total_power_w, and with max_spectral_efficiency unless the band is in blocks. At "
            "fixed powers, such as those of power_rule = 'equal', and on blocks there can be more"
        )
    if nodes * blocks > MAX_JOINT_ENTRIES:
        raise LimitError(
            f"{nodes:,} nodes with {blocks:,} blocks are past the limit with total_power_w: "
            f"nodes × blocks may be {MAX_JOINT_ENTRIES:,}. Use fewer, wider blocks, or none"
        )
