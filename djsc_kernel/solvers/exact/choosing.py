"""The best point of each node at a price, within the limits on its group."""

import numpy as np

from ...model.tolerances import TINY
from ...runtime.jit import Floats, Indices, leaf
from .candidates import DOWN, PARTIAL, ROLES, UP, Menu, has_roles
from .groups import Groups
from .tree import Box, Region


@leaf
def _best_of_list(menu: Menu, entry: int, price: float) -> float:
    """Note its best point at each end of the floor's range. Returns the size of their worth."""
    start, stop = np.uint64(menu.starts[entry]), np.uint64(menu.starts[entry + 1])
    if start == stop:
        menu.net[0, entry] = menu.net[1, entry] = -np.inf
        return 0.0
    best = start + np.uint64(1)
    best_net = menu.profit[best] - price * menu.x[best]
    for point in range(best + np.uint64(1), stop):
        net = menu.profit[point] - price * menu.x[point]
        best, best_net = point if net > best_net else best, max(best_net, net)  # type: ignore[assignment]
    first_net = menu.profit[start] - price * menu.x[start]
    menu.best[1, entry], menu.net[1, entry] = best, best_net
    menu.best[0, entry] = start if first_net >= best_net else best
    menu.net[0, entry] = max(first_net, best_net)
    return max(-best_net, menu.net[0, entry])


@leaf
def _move_best_to_front(order: Indices, key: Floats, rank: int) -> None:
    """Quickselect: order[rank] gets the node with `rank` larger keys, and those come before it."""
    left, right = 0, len(order) - 1
    while left < right:
        split, i, j = key[order[rank]], left, right
        while i <= j:
            while key[order[i]] > split:
                i += 1
            while key[order[j]] < split:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        left, right = (i if j < rank else left), (j if rank < i else right)


@leaf
def assign_roles(
    menu: Menu, members: Indices, limits: Region, end: int, missing: float, choice: Indices
) -> None:
    """The best roles: a number within the limits up, at most one partial, and the rest down.

    A role that is not offered is worth `missing`: less than all others can make up, but finite.
    """
    net, best, up = menu.net[end], menu.best[end], 0
    for i in members:
        for role in (DOWN, UP):
            net[ROLES * i + role] = max(net[ROLES * i + role], missing)
        menu.advantage[i] = net[ROLES * i + UP] - net[ROLES * i + DOWN]
        up += menu.advantage[i] > 0.0
    up = min(max(up, limits.fewest), limits.most)
    # If an up node turns partial, the runner-up takes its place where that pays or is needed.
    runner_up, steps_in, refill = -1, False, 0.0 if up > limits.fewest else -np.inf
    if up < len(members):
        _move_best_to_front(members, menu.advantage, up)
        runner_up = members[up]
        steps_in = menu.advantage[runner_up] > refill
        refill = max(refill, menu.advantage[runner_up])
    partial, most = -1, 0.0 if limits.low == 0.0 else -np.inf
    for place in range(len(members)):
        entry = ROLES * members[place]
        role = UP if place < up else DOWN
        choice[members[place]] = best[entry + role]
        gain = net[entry + PARTIAL] - net[entry + role] + (refill if place < up else 0.0)
        if gain > most:
            partial, most = place, gain
    if partial >= 0:
        choice[members[partial]] = best[ROLES * members[partial] + PARTIAL]
        if partial < up and steps_in:
            choice[runner_up] = best[ROLES * runner_up + UP]


@leaf
def choose_points(menu: Menu, groups: Groups, box: Box, price: float, choices: Indices) -> None:
    """Fill choices[end, node] with the best points at this price."""
    size = TINY
    for i in range(choices.shape[1]):
        own = _best_of_list(menu, ROLES * i, price)
        if has_roles(groups, box, i):
            own = max(own, _best_of_list(menu, ROLES * i + PARTIAL, price))
            size += max(own, _best_of_list(menu, ROLES * i + UP, price))
        else:
            choices[0, i], choices[1, i] = menu.best[0, ROLES * i], menu.best[1, ROLES * i]
    for group in range(groups.starts[-1]):
        if box.limits[group].is_cut:
            members = groups.members[groups.starts[group] : groups.starts[group + 1]]
            for end in range(2):
                assign_roles(menu, members, box.limits[group], end, -3.0 * size, choices[end])
