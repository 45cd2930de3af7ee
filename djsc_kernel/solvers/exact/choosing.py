"""Chooses the best candidate of each node at one price, within the limits on the node's group.

The best candidate has the highest *net profit*, which is its profit less the price of its
bandwidth. The choice is made twice: for a floor at each end of the region's range.
"""

import numpy as np

from ...model.tolerances import TINY
from ...runtime.datatypes import Floats, Indices
from ...runtime.jit import leaf
from .candidates import ONLY_LIST, Candidates, has_roles
from .groups import DOWN, NO_NODE, PARTIAL, ROLES, UP, Groups, group_count
from .ranges import GroupLimits, Ranges, needs_partial_node

LOW_END, HIGH_END = range(2)


@leaf
def _choose_in_list(candidates: Candidates, number: int, price: float) -> float:
    """Store the best candidates of one list. Return the magnitude of their net profit."""
    start = np.uint64(candidates.starts[number])
    stop = np.uint64(candidates.starts[number + 1])
    if start == stop:
        candidates.best_net[LOW_END, number] = candidates.best_net[HIGH_END, number] = -np.inf
        return 0.0
    # With the floor at its high end, the first candidate is too low and cannot be chosen.
    best = start + np.uint64(1)
    best_net = candidates.profit[best] - price * candidates.extra_hz[best]
    for k in range(best + np.uint64(1), stop):
        net = candidates.profit[k] - price * candidates.extra_hz[k]
        best = k if net > best_net else best  # type: ignore[assignment]
        best_net = max(best_net, net)
    candidates.best[HIGH_END, number] = best
    candidates.best_net[HIGH_END, number] = best_net

    first_net = candidates.profit[start] - price * candidates.extra_hz[start]
    candidates.best[LOW_END, number] = start if first_net >= best_net else best
    candidates.best_net[LOW_END, number] = max(first_net, best_net)
    return max(-best_net, candidates.best_net[LOW_END, number])


@leaf
def _partition(nodes: Indices, key: Floats, rank: int) -> None:
    """Reorder the nodes so that the `rank` with the largest keys come first, then the next largest.

    This is Hoare's quickselect, which takes linear time.
    """
    left = 0
    right = len(nodes) - 1
    while left < right:
        pivot = key[nodes[rank]]
        i = left
        j = right
        while i <= j:
            while key[nodes[i]] > pivot:
                i += 1
            while key[nodes[j]] < pivot:
                j -= 1
            if i <= j:
                nodes[i], nodes[j] = nodes[j], nodes[i]
                i += 1
                j -= 1
        if j < rank:
            left = i
        if rank < i:
            right = j


@leaf
def assign_roles(
    candidates: Candidates,
    members: Indices,
    limits: GroupLimits,
    end: int,
    penalty: float,
    picks: Indices,
) -> None:
    """Give the members of a group their best roles, and write their candidates into `picks`.

    The number of members that are up stays within the limits, and at most one is partial. A role
    for which a node has no candidate gets the net profit `penalty`. That must be finite, but lower
    than all other nodes together can make up for.
    """
    net = candidates.best_net[end]
    best = candidates.best[end]
    gain_of_up = candidates.gain_of_up

    # Without a partial node, the members that gain most from being up are up.
    up_count = 0
    for i in members:
        for role in (DOWN, UP):
            net[ROLES * i + role] = max(net[ROLES * i + role], penalty)
        gain_of_up[i] = net[ROLES * i + UP] - net[ROLES * i + DOWN]
        up_count += gain_of_up[i] > 0.0
    up_count = min(max(up_count, limits.fewest_up), limits.most_up)

    # If an up node turns partial, the best down node may go up in its place. It does if that pays,
    # or if there would otherwise be too few.
    replacement_gain = 0.0 if up_count > limits.fewest_up else -np.inf
    replacement = NO_NODE
    if up_count < len(members):
        _partition(members, gain_of_up, up_count)
        if gain_of_up[members[up_count]] > replacement_gain:
            replacement = members[up_count]
            replacement_gain = gain_of_up[replacement]

    # Find the member that gains most by turning partial. It may lose, if there has to be one.
    partial_place = -1
    partial_gain = -np.inf if needs_partial_node(limits) else 0.0
    for place in range(len(members)):
        i = members[place]
        role = UP if place < up_count else DOWN
        picks[i] = best[ROLES * i + role]
        gain = net[ROLES * i + PARTIAL] - net[ROLES * i + role]
        if role == UP:
            gain += replacement_gain
        if gain > partial_gain:
            partial_place = place
            partial_gain = gain
    if partial_place >= 0:
        i = members[partial_place]
        picks[i] = best[ROLES * i + PARTIAL]
        if partial_place < up_count and replacement != NO_NODE:
            picks[replacement] = best[ROLES * replacement + UP]


@leaf
def choose_candidates(
    candidates: Candidates, groups: Groups, ranges: Ranges, price: float, picks: Indices
) -> None:
    """Fill picks[end, node] with the best candidates at this price."""
    total_size = TINY  # No choice of roles has a net profit beyond plus or minus this.
    for i in range(picks.shape[1]):
        size = _choose_in_list(candidates, ROLES * i, price)  # That is its only list, or DOWN's.
        if has_roles(groups, ranges, i):
            size = max(size, _choose_in_list(candidates, ROLES * i + PARTIAL, price))
            size = max(size, _choose_in_list(candidates, ROLES * i + UP, price))
            total_size += size
        else:
            picks[LOW_END, i] = candidates.best[LOW_END, ROLES * i + ONLY_LIST]
            picks[HIGH_END, i] = candidates.best[HIGH_END, ROLES * i + ONLY_LIST]
    penalty = -3.0 * total_size  # Two valid totals differ by at most twice that size.
    for group in range(group_count(groups)):
        if ranges.limits[group].is_cut:
            members = groups.members[groups.starts[group] : groups.starts[group + 1]]
            for end in range(2):
                assign_roles(candidates, members, ranges.limits[group], end, penalty, picks[end])
