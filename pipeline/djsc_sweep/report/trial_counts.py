"""Shows inside a figure where its values rest on different trials, or on few.

A mean that leaves out the hard trials looks better than one that has them all. Such a point gets a
shaded disc and its number of trials. A line that shows a single grid point, such as a distribution,
has one number for all its points. The *notes* under the x axis explain both.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.text import Text

from ..errors import plural
from .drawn_line import DrawnLine
from .panel import FRONTIER_SERIES, Line, Panel
from .scales import positions_on
from .tables import FEW_TRIALS

_DISC_COLOUR = "#c8c8c8"
_DISC_AREA = 90  # In square points.
_COUNT_FONT_SIZE = 6
# This keeps a count readable where a line or an error bar passes behind it.
_COUNT_BACKGROUND = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.3}
# A count stands this many points above or below its marker.
_COUNT_OFFSET = 8
# Markers that are at most this many points apart share the text of an equal count.
_SHARING_DISTANCE = 14
# The width of a digit and the height of a count, in points.
_DIGIT_WIDTH = 3.4
_COUNT_HEIGHT = 6.5
_POINTS_PER_INCH = 72


class _WrittenCount(NamedTuple):
    """A count on the axes. Its places are in points from the lower left corner."""

    text: Text
    centre: np.ndarray
    marker: np.ndarray


def count_text(counts: pd.Series) -> str:
    """Return a text such as "200", or "150 to 200" if the counts differ."""
    smallest = int(counts.min())
    largest = int(counts.max())
    return f"{largest:,}" if smallest == largest else f"{smallest:,} to {largest:,}"


def lines_need_own_counts(panel: Panel, points: pd.DataFrame) -> bool:
    """Return whether each line shows one grid point, and the lines differ in their trials."""
    return panel.along is None and points["trials"].nunique() > 1


def count_in_legend(panel: Panel, line: Line, points: pd.DataFrame) -> str:
    """Return a text such as " (36)" for the legend, or nothing if the line needs no own count."""
    counts = line.select(points)["trials"]
    if counts.empty or not lines_need_own_counts(panel, points):
        return ""
    return f" ({count_text(counts)})"


def mark_incomplete_points(
    axes: Axes, panel: Panel, drawn_lines: list[DrawnLine], points: pd.DataFrame
) -> None:
    """Put a disc behind each point that leaves out some trials, and write its count beside it."""
    marked = _incomplete_points(panel, points)
    if marked.empty:
        return
    # Matplotlib draws bands at the zorder 1 and lines at 2.
    axes.scatter(marked["x"], marked["y"], s=_DISC_AREA, color=_DISC_COLOUR, lw=0, zorder=1.2)
    coloured = [
        drawn.line.select(marked).assign(colour=to_hex(drawn.handle.get_color()))
        for drawn in drawn_lines
    ]
    fewest_first = pd.concat(coloured).sort_values(["trials", "y"], ascending=[True, False])
    _write_counts(axes, fewest_first)


def trial_notes(panel: Panel, points: pd.DataFrame) -> list[str]:
    """Return the sentences that say which trials the points rest on, if that needs saying."""
    all_trials = int(points["all_trials"].max())
    total = f"{all_trials:,} {plural('trial', all_trials)}"
    is_frontier = points["series"] == FRONTIER_SERIES
    counts = points.loc[~is_frontier, "trials"]
    frontier_counts = points.loc[is_frontier, "trials"]

    notes = []
    if not _incomplete_points(panel, points).empty:
        notes.append(f"Shaded points use only the stated number of the {total}.")
    elif lines_need_own_counts(panel, points):
        notes.append(f"In brackets: how many of the {total} a line rests on.")
    elif counts.min() < all_trials:
        notes.append(f"Each line rests on {count_text(counts)} of the {total}.")
    elif all_trials < FEW_TRIALS:
        notes.append(f"The figure rests on only {total}.")
    if (frontier_counts != all_trials).any():
        noun = plural("trial", int(frontier_counts.max()))
        notes.append(f"The frontier rests on {count_text(frontier_counts)} {noun}.")
    return notes


def _incomplete_points(panel: Panel, points: pd.DataFrame) -> pd.DataFrame:
    """Return the points that are each one grid point, and that leave out some trials."""
    if panel.along is None:
        return points.iloc[:0]
    leaves_out_trials = points["trials"] < points["all_trials"].max()
    return points[leaves_out_trials & (points["series"] != FRONTIER_SERIES)]


def _write_counts(axes: Axes, marked: pd.DataFrame) -> None:
    """Write each point's count beside it in the colour of its line, as far as there is room.

    The earlier points go first. Points with the same x and count share one black text if they are
    close, or if all points at that x have this count.
    """
    xy = marked[["x", "y"]].to_numpy(float)
    size_in_points = np.array(axes.bbox.size) / axes.figure.dpi * _POINTS_PER_INCH
    markers = positions_on(axes, xy) * size_in_points
    written: list[_WrittenCount] = []
    all_agree = marked.groupby("x")["trials"].transform("nunique") == 1
    for point, marker, count, colour, is_common in zip(
        xy, markers, marked["trials"], marked["colour"], all_agree, strict=True
    ):
        digits = f"{int(count):,}"
        reach = np.inf if is_common else _SHARING_DISTANCE
        sharers = (other for other in written if _can_share(other, digits, marker, reach))
        shared = next(sharers, None)
        if shared:
            shared.text.set_color("black")
            continue
        offset = _free_offset(digits, marker, markers, written, size_in_points)
        if offset is not None:
            text = axes.annotate(
                digits,
                tuple(point),
                xytext=tuple(offset),
                textcoords="offset points",
                ha="center",
                va="center",
                color=colour,
                bbox=_COUNT_BACKGROUND,
                fontsize=_COUNT_FONT_SIZE,
            )
            written.append(_WrittenCount(text=text, centre=marker + offset, marker=marker))


def _can_share(written: _WrittenCount, digits: str, marker: np.ndarray, reach: float) -> bool:
    """Return whether a written count also serves a marker that is within `reach` above or below."""
    distance_x, distance_y = np.abs(marker - written.marker)
    is_close = distance_x < _DIGIT_WIDTH and distance_y < reach
    return bool(is_close) and written.text.get_text() == digits


def _free_offset(
    digits: str,
    marker: np.ndarray,
    markers: np.ndarray,
    written: list[_WrittenCount],
    axes_size: np.ndarray,
) -> np.ndarray | None:
    """Return the way from a marker to a place for its count, or None if there is no room.

    The place is inside the axes and touches no other count. It is never nearer to the x of another
    point than to that of its own. If possible, it touches no marker.
    """
    half_size = np.array([len(digits) * _DIGIT_WIDTH, _COUNT_HEIGHT]) / 2
    sideways = _COUNT_OFFSET + half_size[0] - _DIGIT_WIDTH / 2
    free_offsets = []
    for offset in np.array(
        [(0, _COUNT_OFFSET), (0, -_COUNT_OFFSET), (sideways, 0), (-sideways, 0)]
    ):
        centre = marker + offset
        is_inside = (half_size <= centre).all() and (centre <= axes_size - half_size).all()
        touches_count = any((abs(centre - other.centre) < 2 * half_size).all() for other in written)
        is_misplaced = (abs(centre[0] - markers[:, 0]) < abs(offset[0]) - _DIGIT_WIDTH / 2).any()
        if is_inside and not touches_count and not is_misplaced:
            touches_marker = (abs(centre - markers) < half_size + _DIGIT_WIDTH).all(axis=1).any()
            if not touches_marker:
                return offset
            free_offsets.append(offset)
    return free_offsets[0] if free_offsets else None
