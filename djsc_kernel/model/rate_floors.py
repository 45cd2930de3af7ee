"""Floors on a node's rates, as the least bandwidths that meet them.

Where a rate hardly rises with bandwidth, rounding leaves that bandwidth uncertain. So there are
two: allocations get at least `low_hz`, and bounds are proven for all from `loose_low_hz` on.
"""

import numpy as np

from ..numerics.max_min import ROOT_ACCURACY
from ..runtime.jit import Floats, Node, Nodes, entry, leaf
from .budget import blend, leftover, trim
from .curve import Curve, root, utility_curve, value_at, weighted_curve
from .limits import LARGEST
from .tolerances import NO_BANDWIDTH, UTILITY_ERROR

# A floor that is out of reach by less than this, as a printed φ* may be, counts as reached.
FLOOR_TOLERANCE = 1e-12


@leaf
def _enough_for(curve: Curve, floor: float, low: float, budget: float) -> float:
    if value_at(curve, low) >= floor:
        return low
    if value_at(curve, LARGEST) < floor:
        return np.inf
    return root(curve, floor, low, LARGEST, budget, ROOT_ACCURACY)[0]


@leaf
def _least_bandwidth(node: Node, low: float, budget: float, factor: float) -> float:
    """From `low` on, for all three floors, each times `factor`."""
    for curve, floor in (
        (weighted_curve(node, 1.0, 0.0), node.min_data_rate_bps),
        (weighted_curve(node, 0.0, 1.0), node.min_estimation_rate_bps),
        (utility_curve(node, 1.0), node.min_utility),
    ):
        if floor > 0.0 and low < np.inf:
            low = _enough_for(curve, floor * factor, low, budget)
    return low


@entry
def raise_minima(nodes: Nodes, budget: float) -> None:
    """Raise both minima of every row. In a row that cannot be met they say what it would need."""
    rows = np.empty((4, nodes.shape[1]))
    loose, strict, high, low = rows[0], rows[1], rows[2], rows[3]
    for row in range(len(nodes)):
        own, fits = nodes[row], False
        for slack in (3.0 * UTILITY_ERROR, FLOOR_TOLERANCE):
            if not fits:
                fits = True
                for i in range(len(own)):
                    loose[i] = _least_bandwidth(own[i], own[i].low_hz, budget, 1.0 - slack)
                    fits &= loose[i] <= own[i].high_hz
                fits = fits and leftover(budget, loose) >= 0.0
        for i in range(len(own)):
            high[i] = min(own[i].high_hz, max(budget, loose[i]))
            needed = _least_bandwidth(own[i], own[i].low_hz, budget, 1.0 + UTILITY_ERROR)
            low[i] = strict[i] = max(min(needed, high[i]), loose[i]) if fits else loose[i]
        if fits and leftover(budget, strict) < 0.0:
            blend(loose, strict, budget, low)
            trim(loose, high, budget, low)
        for i in range(len(own)):
            own[i].loose_low_hz, own[i].low_hz = loose[i], low[i]


def doubt(nodes: Nodes, budget: float) -> Floats:
    """[row]: the share by which the optimum from `loose_low_hz` can exceed that from `low_hz`.

    The looser minima free s Hz at most. Utilities are concave and not negative, so taking those
    back from the spare bandwidth S costs at most s/S of any, and at most s/x of one at x.
    """
    low = nodes["low_hz"]
    freed = (low - nodes["loose_low_hz"]).sum(axis=1)
    spare = budget * (1.0 - UTILITY_ERROR * low.shape[1]) - low.sum(axis=1)
    return freed / np.maximum(np.maximum(spare, low.min(axis=1)), NO_BANDWIDTH)
