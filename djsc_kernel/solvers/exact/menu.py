"""The finitely many points among which each node chooses once bandwidth has a price.

Along a tangent, u^p − price·x is convex, so only the outline's corners can be best. Each node has
one list of points, or three when the region has a pivot: for being below it, it, and above it.
A list's first point may be chosen only at the low end of the floor's range.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import power
from ...numerics.jit import Floats, Ints, inner, leaf
from ...numerics.tolerances import TINY
from .outline import Outline, along_tangent, cost, tangent_at
from .tree import NARROW_FLOOR, Box, Region

BELOW, PIVOT, ABOVE = range(3)


class Menu(NamedTuple):
    x: Floats  # Bandwidth above the node's minimum.
    level: Floats
    profit: Floats  # (worth·level / scale)^p
    starts: Ints  # Node i's list for role r starts at starts[r·N + i].
    net: Floats  # [end of the floor's range, list]: profit − price·x of the best point.
    best: Ints  # [end, list]: that point.
    order: Ints
    advantage: Floats


@inner
def new_menu(outline: Outline) -> Menu:
    n, room = outline.tangents.shape
    size = 3 * n * (room + 3)
    return Menu(
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(3 * n + 1, np.int64),
        np.empty((2, 3 * n)),
        np.empty((2, 3 * n), np.int64),
        np.arange(n),
        np.empty(n),
    )


@leaf
def _list_points(
    outline: Outline, menu: Menu, k: int, i: int, low: float, high: float, region: Region
) -> int:
    """Append node i's points for levels in [low, high] at k. Returns the next free place."""
    if low <= region.anchor and low < region.floor_high * (1.0 - NARROW_FLOOR):
        # The node may sit on the floor. One tangent stands for the floor's whole range, which
        # makes the bound convex in the floor, so that the two ends suffice.
        j, low = tangent_at(outline, i, region.anchor), region.floor_high
        menu.level[k], menu.x[k] = region.floor_low, along_tangent(outline, i, j, region.floor_low)
        menu.level[k + 1], menu.x[k + 1] = low, along_tangent(outline, i, j, low)
    else:
        menu.level[k] = menu.level[k + 1] = low
        menu.x[k] = menu.x[k + 1] = cost(outline, i, low)
    k += 2
    j = tangent_at(outline, i, low)
    while outline.tangents[i, j].corner_level < high:
        corner = outline.tangents[i, j]
        menu.level[k], menu.x[k] = corner.corner_level, corner.corner_x
        j, k = j + 1, k + 1
    if high > low:
        menu.level[k], menu.x[k] = high, cost(outline, i, high)
        k += 1
    return k


@leaf
def write_menu(
    worth: Floats, outline: Outline, box: Box, region: Region, p: float, menu: Menu
) -> float:
    """List a region's points, exact at its anchor. Returns the scale, or −1 if it is empty."""
    n, rank, scale = len(box.low), region.rank, TINY
    k = may_be_above = must_be_above = 0
    roles = 3 if rank >= 0 else 1
    for role in range(roles):
        for i in range(n):
            low = box.low[i] if role == BELOW else max(box.low[i], region.pivot_low)
            high = box.high[i] if role == ABOVE else min(box.high[i], region.pivot_high)
            menu.starts[role * n + i] = k
            if low <= high:
                k = _list_points(outline, menu, k, i, low, high, region)
                scale = max(scale, worth[i] * menu.level[k - 1])
                may_be_above += role == ABOVE
            else:
                must_be_above += role == BELOW
            menu.starts[role * n + i + 1] = k
    if rank >= 0 and not must_be_above <= rank < may_be_above:
        return -1.0
    for role in range(roles):
        for i in range(n):
            for point in range(menu.starts[role * n + i], menu.starts[role * n + i + 1]):
                menu.profit[point] = power(worth[i] * menu.level[point] / scale, p)
    return scale


@leaf
def _move_best_to_front(order: Ints, key: Floats, rank: int) -> None:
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
def _assign_roles(menu: Menu, end: int, rank: int, choice: Ints) -> None:
    """The best way to put `rank` nodes above the pivot, one at it and the rest below."""
    n, net, order = len(choice), menu.net[end], menu.order
    for i in range(n):
        menu.advantage[i] = net[ABOVE * n + i] - net[i]
    _move_best_to_front(order, menu.advantage, rank)
    runner_up, pivot, best_gain = order[rank], rank, -np.inf
    for place in range(n):
        i = order[place]
        choice[i] = menu.best[end, ABOVE * n + i if place < rank else i]
        gain = net[PIVOT * n + i] - net[i]
        if place < rank:  # The runner-up would take its place above.
            gain = net[PIVOT * n + i] - net[ABOVE * n + i] + menu.advantage[runner_up]
        if gain > best_gain:
            pivot, best_gain = place, gain
    if pivot < rank:
        choice[runner_up] = menu.best[end, ABOVE * n + runner_up]
    choice[order[pivot]] = menu.best[end, PIVOT * n + order[pivot]]


@leaf
def choose_points(menu: Menu, rank: int, price: float, choices: Ints) -> None:
    """Fill choices[end, node] with the best points at this price."""
    n = choices.shape[1]
    for entry in range(3 * n if rank >= 0 else n):
        start, stop = menu.starts[entry], menu.starts[entry + 1]
        best, best_net = start + 1, -np.inf
        for point in range(np.uint64(start + 1), np.uint64(stop)):
            net = menu.profit[point] - price * menu.x[point]
            if net > best_net:
                best, best_net = np.int64(point), net
        menu.best[1, entry], menu.net[1, entry] = best, best_net
        if stop > start and menu.profit[start] - price * menu.x[start] >= best_net:
            best, best_net = start, menu.profit[start] - price * menu.x[start]
        menu.best[0, entry], menu.net[0, entry] = best, best_net
    for end in range(2):
        if rank >= 0:
            _assign_roles(menu, end, rank, choices[end])
        else:
            for i in range(n):
                choices[end, i] = menu.best[end, i]
