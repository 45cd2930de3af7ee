"""Draws three or more lines that coincide as one line, which carries the markers of all in turn.

That is the usual picture of the outage, which is the same for all solvers that keep the floors.
Widening each line under the next, as `covered_lines` does, would give a thick striped rope.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from ..errors import join_with_and
from .covered_lines import SAME_PLACE
from .drawn_line import DrawnLine
from .experiment_table import ExperimentTable
from .line_names import line_text
from .panel import Panel
from .scales import positions_on

_MIN_GROUP_SIZE = 3
# The distance between staggered markers, and the least one from the marker of a grid point. Both
# are shares of the axes.
_MARKER_DISTANCE = 0.07
_MARKER_CLEARANCE = 0.03
# The note names at most this many lines.
_MAX_NAMED_LINES = 6
# Two bands are the same if their ends differ by at most this share.
_SAME_BAND = 0.01


def coinciding_groups(axes: Axes, drawn_lines: list[DrawnLine]) -> list[list[DrawnLine]]:
    """Return the groups of lines that coincide at every point, each in the order of drawing."""
    groups: list[list[DrawnLine]] = []
    for drawn in drawn_lines:
        is_joined = drawn.handle.get_linestyle() != "None"
        if not is_joined or not _segment_lengths(_corners(axes, drawn.handle)).any():
            continue
        group = next((group for group in groups if _coincide(axes, group[0], drawn)), None)
        if group is None:
            groups.append([drawn])
        else:
            group.append(drawn)
    return [group for group in groups if len(group) >= _MIN_GROUP_SIZE]


def draw_as_one(axes: Axes, group: list[DrawnLine], points: pd.DataFrame) -> None:
    """Stagger the markers of a group along its line, and remove the bands that repeat another.

    If the top line has a marker at each of its points, it keeps them.
    """
    *lower_lines, top = group
    top_band = top.line.select(points)[["band_low", "band_high"]]
    for drawn in lower_lines:
        band = drawn.line.select(points)[["band_low", "band_high"]]
        if drawn.band and np.allclose(band, top_band, rtol=_SAME_BAND, atol=0, equal_nan=True):
            drawn.band.remove()

    top_keeps_markers = top.handle.get_markevery() is None
    staggered = lower_lines if top_keeps_markers else group
    corners = _corners(axes, top.handle)
    places = _evenly_along(corners, min_count=len(staggered))
    if top_keeps_markers:
        distances = np.linalg.norm(places[:, None] - corners[None], axis=2)
        is_clear = ~(distances < _MARKER_CLEARANCE).any(axis=1)
        if is_clear.sum() >= len(staggered):
            places = places[is_clear]
    xy = (axes.transScale + axes.transLimits).inverted().transform(places)
    for turn, drawn in enumerate(staggered):
        _move_markers(axes, drawn.handle, xy[turn :: len(staggered)])


def coinciding_notes(
    table: ExperimentTable, panel: Panel, groups: list[list[DrawnLine]]
) -> list[str]:
    """Return a sentence that says which lines coincide, if any do."""
    if not groups:
        return []
    lines = [drawn.line for group in groups for drawn in group]
    subject = "Some lines"
    if len(groups) == 1 and not any(line.series_key for line in lines):
        names = [line_text(table, panel, line, with_solver=True) for line in lines]
        subject = join_with_and(names, _MAX_NAMED_LINES)
    are_equal = all(
        np.allclose(drawn.handle.get_xydata(), group[0].handle.get_xydata(), atol=0, equal_nan=True)
        for group in groups
        for drawn in group
    )
    verb = "coincide" if are_equal else "nearly coincide"
    return [f"{subject} {verb}. Markers are staggered, also between grid points."]


def _corners(axes: Axes, handle: Line2D) -> np.ndarray:
    """Return where the corners of a line lie on the axes. A gap in the line is NaN."""
    return positions_on(axes, np.asarray(handle.get_path().vertices, float))


def _coincide(axes: Axes, first: DrawnLine, second: DrawnLine) -> bool:
    first_corners = _corners(axes, first.handle)
    second_corners = _corners(axes, second.handle)
    if first_corners.shape != second_corners.shape:
        return False
    return np.allclose(first_corners, second_corners, rtol=0, atol=SAME_PLACE, equal_nan=True)


def _segment_lengths(corners: np.ndarray) -> np.ndarray:
    """Return the length of each segment of a line, which is 0 for one that cannot be seen."""
    lengths = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    is_in_view = np.asarray(((corners >= 0) & (corners <= 1)).all(axis=1))
    return np.where(is_in_view[:-1] & is_in_view[1:], lengths, 0.0)


def _evenly_along(corners: np.ndarray, min_count: int) -> np.ndarray:
    """Return at least `min_count` places at equal distances along a line."""
    lengths = _segment_lengths(corners)
    ends = np.cumsum(lengths)
    count = max(int(ends[-1] / _MARKER_DISTANCE), min_count)
    distances = (np.arange(count) + 0.5) / count * ends[-1]
    segments = np.searchsorted(ends, distances)
    shares_left = (ends[segments] - distances) / lengths[segments]
    return corners[segments + 1] - shares_left[:, None] * np.diff(corners, axis=0)[segments]


def _move_markers(axes: Axes, handle: Line2D, xy: np.ndarray) -> None:
    """Draw the markers of a line at `xy` and not at its points, which stay as they are."""
    handle.set_markevery([])
    axes.scatter(
        xy[:, 0],
        xy[:, 1],
        s=handle.get_markersize() ** 2,
        marker=MarkerStyle(handle.get_marker(), fillstyle="none"),
        color=handle.get_color(),
        linewidths=handle.get_markeredgewidth(),
        zorder=handle.get_zorder() + 0.1,
    )
