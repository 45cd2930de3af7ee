"""Keeps a line visible where another is drawn on top of it.

Two schemes often give the same values. The line underneath then gets wider, with larger markers, so
that it shows on both sides of the line that covers it. No point is moved.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from .scales import positions_on

# Two points coincide if they are at most this share of the axes apart.
SAME_PLACE = 0.008
# A line is covered if at least this share of its points coincide with points of a later line.
_COVERED_SHARE = 0.5
# A line and its markers grow by this many points for each line above it, up to a limit for all.
_GROWTH_PER_LINE = 1.4
_MAX_GROWTH = 2.4
# Markers grow by this many times as much as their line.
_MARKER_GROWTH_FACTOR = 1.6


def widen_covered_lines(axes: Axes, handles: Sequence[Line2D]) -> None:
    """Widen each line that a later one covers. `handles` are in the order of drawing."""
    positions = [_visible_positions(axes, handle) for handle in handles]
    trees = [KDTree(line_positions) for line_positions in positions]
    depths = [0] * len(handles)
    for lower in reversed(range(len(handles))):
        for upper in range(lower + 1, len(handles)):
            distances, _ = trees[upper].query(positions[lower], distance_upper_bound=SAME_PLACE)
            if len(distances) and np.isfinite(distances).mean() >= _COVERED_SHARE:
                depths[lower] = max(depths[lower], depths[upper] + 1)

    for handle, depth in zip(handles, depths, strict=True):
        if depth:
            growth = depth * min(_GROWTH_PER_LINE, _MAX_GROWTH / max(depths))
            handle.set_linewidth(handle.get_linewidth() + growth)
            handle.set_markersize(handle.get_markersize() + _MARKER_GROWTH_FACTOR * growth)


def _visible_positions(axes: Axes, handle: Line2D) -> np.ndarray:
    positions = positions_on(axes, np.asarray(handle.get_xydata(), float))
    return positions[np.isfinite(positions).all(axis=1)]
