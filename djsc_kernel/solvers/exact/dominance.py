"""Decides whether one node *dominates* another, so that it need never have the lower level.

If it had, the two could swap their levels. That would take no more bandwidth, keep the floor, and
give the higher level to the node of higher worth. So some optimum has the nodes in that order, and
the search may ignore all allocations that do not.
"""

from ...model.curve import curve_at, is_steeper
from ...numerics.problem import Problem
from ...runtime.jit import leaf


@leaf
def _is_no_worse(problem: Problem, i: int, j: int) -> bool:
    """Return whether node i is at least as good as node j in every respect that a swap needs."""
    starts_higher = problem.low_level[i] >= problem.low_level[j]
    ends_higher = problem.high_level[i] >= problem.high_level[j]
    is_worth_more = problem.worth[i] >= problem.worth[j]
    if not (starts_higher & ends_higher & is_worth_more):
        return False
    return is_steeper(curve_at(problem.curves, i), curve_at(problem.curves, j))


@leaf
def dominates(problem: Problem, i: int, j: int) -> bool:
    """Return whether node i dominates node j. Of two equal nodes, the first dominates."""
    return _is_no_worse(problem, i, j) and (i < j or not _is_no_worse(problem, j, i))
