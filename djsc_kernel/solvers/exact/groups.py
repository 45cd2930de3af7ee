"""Forms groups of similar nodes, so that the search can ask how many are high and not which ones.

If many nodes are alike, a cut on one of them gains nothing, because another takes its place. A cut
on their number does gain. It gives each member of the group one of three *roles*.

Each member has a *zone*: a range of levels over which its profit is proven to be strictly convex in
its bandwidth. Two nodes that are inside their zones, and above the floor, would gain by trading
bandwidth. So an optimum has at most one such member, the *partial* node. Every other member is
*down*, which means below its zone or on the floor, or *up*, which means above its zone.

Cuts on a rank use the same roles, for one group of all nodes that has no zones. There the partial
node is the one that has the rank, the nodes above it are up, and the others are down. Every
allocation can be described in that way, so such a cut needs no proof of convexity.

In the formulas, u is a node's level as a function of its bandwidth. Its *bend* is −u″ > 0.
"""

from typing import NamedTuple

import numpy as np

from ...model.curve import Curve, curve_at, derivatives, value_at
from ...numerics.problem import Problem
from ...runtime.datatypes import INDEX, Floats, Indices, Ints
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip
from . import tuning

DOWN, PARTIAL, UP = range(3)
ROLES = 3
NO_NODE = -1
NO_GROUP = -1
RANK_GROUP = 0  # The one group of a search that cuts on ranks.

# The proof needs this factor. It covers rounding in the derivatives, and in the ends of a zone.
CONVEXITY_SAFETY = 1.0 + 1e-9


class Groups(NamedTuple):
    """The groups of a search. A node is in one group at most, and stays in it."""

    group_of: Ints  # [node] Its group, or NO_GROUP.
    zone_low: Floats  # [node] The levels at the two ends of its zone.
    zone_high: Floats
    members: Indices  # Group g has members[starts[g] : starts[g + 1]], in any order.
    starts: Ints
    formed: Ints  # Its one entry is the number of groups.


@inner
def new_groups(n: int) -> Groups:
    """Return room for groups of n nodes. No node is in a group yet."""
    zones = np.empty((2, n))
    numbers = np.zeros(tuning.MAX_GROUPS + 2, np.int64)
    members = np.empty(n, INDEX)
    return Groups(np.full(n, NO_GROUP), zones[0], zones[1], members, numbers[:-1], numbers[-1:])


@leaf
def group_count(groups: Groups) -> int:
    """Return the number of groups that have been formed."""
    return groups.formed[0]


@leaf
def put_all_in_one_group(groups: Groups) -> None:
    """Form the group for cuts on a rank."""
    for i in range(len(groups.members)):
        groups.group_of[i] = RANK_GROUP
        groups.members[i] = i
    groups.starts[RANK_GROUP + 1] = len(groups.members)
    groups.formed[0] = 1


@leaf
def _convex_margin(p: float, value: float, slope: float, bend: float) -> float:
    """Return (p − 1)·u′² / (u·(−u″)), which is above 1 exactly where u^p is strictly convex."""
    return (p - 1.0) * (slope / value) * (slope / bend) if value * bend > 0.0 else 0.0


@leaf
def convex_until(curve: Curve, p: float, x: float, limit: float) -> float:
    """Return how far from the bandwidth x towards `limit` u^p is proven to be strictly convex.

    `limit` may lie on either side of x. Since u rises while u′ and −u″ fall, the inequality
    u(b)·(−u″(a)) < (p − 1)·u′(b)² proves strict convexity on the whole interval from a to b.
    """
    value, slope, bend = derivatives(curve, x)
    exponent = tuning.FIRST_CONVEX_EXPONENT
    for _ in range(tuning.MAX_CONVEX_INTERVALS):
        margin = _convex_margin(p, value, slope, bend)
        has_margin = margin > tuning.LEAST_CONVEX_MARGIN
        if x == limit or not has_margin or exponent < tuning.LEAST_CONVEX_EXPONENT:
            break
        factor = min(margin**exponent, tuning.WIDEST_CONVEX_INTERVAL)
        end = min(x * factor, limit) if limit > x else max(x / factor, limit)
        end_value, end_slope, end_bend = derivatives(curve, end)
        value_at_b = end_value if end > x else value
        slope_at_b = end_slope if end > x else slope
        bend_at_a = bend if end > x else end_bend
        if CONVEXITY_SAFETY * (value_at_b / slope_at_b) * (bend_at_a / slope_at_b) < p - 1.0:
            x = end
            value, slope, bend = end_value, end_slope, end_bend
        else:
            exponent *= tuning.CONVEX_EXPONENT_SHRINK
    return x


@leaf
def _zone_around(problem: Problem, i: int, p: float, extra_hz: float) -> tuple[float, float]:
    """Return the bandwidths at the ends of node i's zone around this extra bandwidth."""
    curve = curve_at(problem.curves, i)
    x = clip(problem.low[i] + extra_hz, problem.low[i], problem.high[i])
    left_limit = max(problem.low[i], tuning.ZONE_NEAR_ZERO * x)
    return convex_until(curve, p, x, left_limit), convex_until(curve, p, x, problem.high[i])


@leaf
def _most_convex_place(
    problem: Problem, node: int, p: float, start_hz: float, stop_hz: float
) -> tuple[float, float]:
    """Return the extra bandwidth in a jump at which the profit is most convex, and its margin."""
    curve = curve_at(problem.curves, node)
    best_hz = best_margin = 0.0
    for part in range(1, tuning.JUMP_PARTS):
        extra_hz = start_hz + (stop_hz - start_hz) * part / tuning.JUMP_PARTS
        value, slope, bend = derivatives(curve, problem.low[node] + extra_hz)
        margin = _convex_margin(p, value, slope, bend)
        if margin > best_margin:
            best_hz = extra_hz
            best_margin = margin
    return best_hz, best_margin


@leaf
def _set_zone(problem: Problem, groups: Groups, i: int, left_hz: float, right_hz: float) -> bool:
    """Store node i's zone between these bandwidths as levels. Return False if it is empty."""
    curve = curve_at(problem.curves, i)
    low = value_at(curve, left_hz) * CONVEXITY_SAFETY
    high = value_at(curve, right_hz) / CONVEXITY_SAFETY
    groups.zone_low[i] = problem.low_level[i] if left_hz == problem.low[i] else low
    groups.zone_high[i] = problem.high_level[i] if right_hz == problem.high[i] else high
    return groups.zone_low[i] < groups.zone_high[i]


@leaf
def form_group(
    problem: Problem,
    groups: Groups,
    p: float,
    node: int,
    start_hz: float,
    stop_hz: float,
    alike_factor: float,
) -> int:
    """Form a group around a node that jumps between these two extra bandwidths.

    Every ungrouped node joins whose zone there is as wide as this node's, within `alike_factor`.
    Return the group of `node`. That is NO_GROUP if its profit is not convex inside the jump, or if
    there are MAX_GROUPS already.
    """
    group = group_count(groups)
    centre_hz, margin = _most_convex_place(problem, node, p, start_hz, stop_hz)
    if group == tuning.MAX_GROUPS or not margin > tuning.LEAST_CONVEX_MARGIN:
        return NO_GROUP
    left_hz, right_hz = _zone_around(problem, node, p, centre_hz)
    width = right_hz - left_hz
    if not width > 0.0:
        return NO_GROUP
    end = groups.starts[group]
    for i in range(len(problem.low)):
        can_be_wide_enough = (problem.high[i] - problem.low[i]) * alike_factor >= width
        if groups.group_of[i] != NO_GROUP or not can_be_wide_enough:
            continue
        left_hz, right_hz = _zone_around(problem, i, p, centre_hz)
        own_width = right_hz - left_hz
        is_alike = width <= own_width * alike_factor and own_width <= width * alike_factor
        if is_alike and _set_zone(problem, groups, i, left_hz, right_hz):
            groups.group_of[i] = group
            groups.members[end] = i
            end += 1
    groups.starts[group + 1] = end
    groups.formed[0] = group + 1
    return groups.group_of[node]


@leaf
def level_in_zone(groups: Groups, i: int, fraction: float) -> float:
    """Return the level that lies this far through node i's zone, for a fraction from 0 to 1."""
    low = groups.zone_low[i]
    high = groups.zone_high[i]
    return high if fraction >= 1.0 else min(low + fraction * (high - low), high)


@leaf
def fraction_of_zone(groups: Groups, i: int, level: float) -> float:
    """Return how far through node i's zone this level lies. It inverts `level_in_zone`."""
    return (level - groups.zone_low[i]) / (groups.zone_high[i] - groups.zone_low[i])
