"""Shows inside a figure where its values rest on different trials, or on few.

A mean that leaves out the hard trials looks better than one that has them all. Such a point gets a
shaded disc and its number of trials. A line that shows a single grid point, such as a distribution,
has one number for all its points. The *notes* under the x axis explain both.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..errors import plural
from .legend import DrawnLine
from .panel import FRONTIER_SERIES, Panel
from .scales import positions_on

# A figure states a number of trials that is below this, even if no trial is left out.
FEW_TRIALS = 10

_DISC_COLOUR = "#c8c8c8"
_DISC_AREA = 90  # In square points.
_COUNT_FONT_SIZE = 6
# A count stands this many points above or below its marker.
_COUNT_OFFSET = 8
# The width of a digit and the height of a count, in points.
_DIGIT_WIDTH = 3.4
_COUNT_HEIGHT = 6.5
_POINTS_PER_INCH = 72


def count_text(counts: pd.Series) -> str:
    """Return a text such as "200", or "150 to 200" if the counts differ."""
    smallest = int(counts.min())
    largest = int(counts.max())
    return f"{largest:,}" if smallest == largest else f"{smallest:,} to {largest:,}"


def lines_need_own_counts(panel: Panel, points: pd.DataFrame) -> bool:
    """Return whether each line shows one grid point, and the lines differ in their trials."""
    return panel.along is None and points["trials"].nunique() > 1


def add_counts_to_labels(drawn_lines: list[DrawnLine], points: pd.DataFrame) -> None:
    """Append to the legend's text of each line the number of trials that the line rests on."""
    for drawn in drawn_lines:
        counts = count_text(drawn.line.select(points)["trials"])
        drawn.handle.set_label(f"{drawn.handle.get_label()} ({counts})")


def mark_incomplete_points(axes: Axes, panel: Panel, points: pd.DataFrame) -> None:
    """Put a disc behind each point that leaves out some trials, and write its count beside it."""
    marked = _incomplete_points(panel, points)
    if marked.empty:
        return
    # Matplotlib draws bands at the zorder 1 and lines at 2.
    axes.scatter(marked["x"], marked["y"], s=_DISC_AREA, color=_DISC_COLOUR, lw=0, zorder=1.2)
    _write_counts(axes, marked.sort_values(["trials", "y"], ascending=[True, False]))


def trial_notes(panel: Panel, points: pd.DataFrame) -> list[str]:
    """Return the sentences that say which trials the points rest on, if that needs saying."""
    all_trials = int(points["all_trials"].max())
    total = f"{all_trials:,} {plural('trial', all_trials)}"
    is_frontier = points["series"] == FRONTIER_SERIES
    counts = points.loc[~is_frontier, "trials"]
    frontier_counts = points.loc[is_frontier, "trials"]

    notes = []
    if not _incomplete_points(panel, points).empty:
        notes.append(f"Shaded points rest on only some of the {total}, as numbered.")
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
    """Write each point's count above it, or else below it, unless another count is in the way.

    The earlier points go first. Points that nearly coincide and have the same count share one text.
    """
    xy = marked[["x", "y"]].to_numpy(float)
    size_in_points = np.array(axes.bbox.size) / axes.figure.dpi * _POINTS_PER_INCH
    positions = positions_on(axes, xy) * size_in_points
    taken: list[tuple[np.ndarray, str]] = []
    for point, position, count in zip(xy, positions, marked["trials"], strict=True):
        text = f"{int(count):,}"
        fits_above = position[1] + _COUNT_OFFSET + _COUNT_HEIGHT / 2 < size_in_points[1]
        offsets = [_COUNT_OFFSET, -_COUNT_OFFSET] if fits_above else [-_COUNT_OFFSET]
        for offset in offsets:
            centre = position + np.array([0, offset])
            in_the_way = [other for place, other in taken if _overlap(centre, text, place, other)]
            if text in in_the_way:
                break
            if not in_the_way:
                taken.append((centre, text))
                axes.annotate(
                    text,
                    tuple(point),
                    xytext=(0, offset),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=_COUNT_FONT_SIZE,
                )
                break


def _overlap(centre: np.ndarray, text: str, other_centre: np.ndarray, other_text: str) -> bool:
    """Return whether two counts with these centres would touch."""
    distance_x, distance_y = np.abs(centre - other_centre)
    half_widths = (len(text) + len(other_text)) / 2 * _DIGIT_WIDTH
    return bool(distance_x < half_widths and distance_y < _COUNT_HEIGHT)
