"""Turns a node's *rate floors*, which are the rates that it must get, into the bandwidth for them.

Where a rate hardly rises with the bandwidth, rounding errors leave that bandwidth uncertain. So
each node gets two minima. `low_hz` meets the floors, and every allocation keeps it. Anything below
`loose_low_hz` is sure to miss them, and upper bounds on the optimum are proven from there on. Only
where the floors barely fit a cap or the budget may `low_hz` miss them, by FLOOR_TOLERANCE at most.
"""

import numpy as np

from ..runtime.datatypes import Floats
from ..runtime.jit import entry, leaf
from ..runtime.loops import assign
from .budget import blend, leftover, make_feasible
from .curve import Curve, ceiling_of, node_curve, utility_curve, value_and_slope_on, value_at
from .limits import LARGEST
from .nodes import Node, NodeRows, Nodes
from .roots import MAX_ATTEMPTS, find_root
from .tolerances import NO_BANDWIDTH, ROOT_ACCURACY, UTILITY_ERROR

# A floor that is out of reach by less than this share counts as reached. A user may have copied it
# from the printed fairness of a max-min allocation, which was rounded up.
FLOOR_TOLERANCE = 1e-12


@leaf
def _enough_for(curve: Curve, floor: float, low: float, guess: float) -> float:
    """Return the least bandwidth from `low` on at which the curve reaches `floor`, or infinity."""
    if value_at(curve, low) >= floor:
        return low
    if value_at(curve, LARGEST) < floor:
        return np.inf
    return find_root(curve, floor, low, LARGEST, guess, ROOT_ACCURACY)[0]


@leaf
def _enough_at_ceiling(ceiling: float, curve: Curve, floor: float, low: float) -> float:
    """Return the least bandwidth from `low` on with which the ceiling lets the curve reach `floor`.

    The function is concave, so Newton's steps approach the answer from below.
    """
    x = low
    for _ in range(MAX_ATTEMPTS):
        value, slope = value_and_slope_on(ceiling, curve, x)
        further = x + (floor - value) / slope
        if not further > x:
            break
        x = further
    return x


@leaf
def _least_bandwidth(node: Node, budget: float, factor: float) -> float:
    """Return the least bandwidth that meets the node's minimum and `factor` times each floor."""
    low = node.low_hz
    ceiling = ceiling_of(node)
    for curve, floor in (
        (node_curve(node, 1.0, 0.0), node.min_data_rate_bps),
        (node_curve(node, 0.0, 1.0), node.min_estimation_rate_bps),
        (utility_curve(node, 1.0), node.min_utility),
    ):
        if floor > 0.0 and low < np.inf:
            low = _enough_for(curve, floor * factor, low, budget)
            if ceiling < LARGEST and low < np.inf:
                low = _enough_at_ceiling(ceiling, curve, floor * factor, low)
    return low


@leaf
def _find_loose_minima(nodes: Nodes, budget: float, loose: Floats) -> bool:
    """Fill `loose` with the bandwidths below which the floors are surely missed.

    Return whether they keep the caps and the budget. If they do not, the floors are lowered by
    FLOOR_TOLERANCE and tried once more.
    """
    for lowering in (3.0 * UTILITY_ERROR, FLOOR_TOLERANCE):
        keeps_caps = True
        for i in range(len(nodes)):
            loose[i] = _least_bandwidth(nodes[i], budget, 1.0 - lowering)
            keeps_caps &= loose[i] <= nodes[i].high_hz
        if keeps_caps and leftover(budget, loose) >= 0.0:
            return True
    return False


@entry
def raise_minima(node_rows: NodeRows, budget: float) -> None:
    """Raise both minima of every node to what its rate floors need.

    In a row whose floors cannot be met, the minima then say how much bandwidth it would take.
    """
    arrays = np.empty((4, node_rows.shape[1]))
    loose, strict, high, low = arrays[0], arrays[1], arrays[2], arrays[3]
    for row in range(len(node_rows)):
        nodes: Nodes = node_rows[row]
        is_feasible = _find_loose_minima(nodes, budget, loose)
        assign(low, loose)
        if is_feasible:
            for i in range(len(nodes)):
                high[i] = min(nodes[i].high_hz, max(budget, loose[i]))
                needed = _least_bandwidth(nodes[i], budget, 1.0 + UTILITY_ERROR)
                low[i] = strict[i] = max(min(needed, high[i]), loose[i])
            if leftover(budget, strict) < 0.0:  # The floors fit only to within rounding.
                blend(loose, strict, budget, low)
                make_feasible(loose, high, budget, low)
        for i in range(len(nodes)):
            nodes[i].loose_low_hz = loose[i]
            nodes[i].low_hz = low[i]


def bound_slack(node_rows: NodeRows, budget: float) -> Floats:
    """Return for each row the share by which the loose minima could raise the optimum.

    The loose minima free the bandwidth s, and there are two ways to take it back. Utilities are
    concave and not negative. So taking s from the spare bandwidth S of all nodes costs each at
    most the share s/S of its utility. Taking it from nodes that each have at least the smallest
    minimum x costs at most s/x. The result is the smaller of the two shares.
    """
    low = node_rows["low_hz"]
    freed = (low - node_rows["loose_low_hz"]).sum(axis=1)
    spare = budget * (1.0 - UTILITY_ERROR * low.shape[1]) - low.sum(axis=1)
    return freed / np.maximum(np.maximum(spare, low.min(axis=1)), NO_BANDWIDTH)
