"""Draws the points of one panel onto Matplotlib axes.

The report and `djsc_sweep.plot` both draw with `draw_panel`, so their figures look the same.
"""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..spec.figure_keys import CDF
from .coinciding_lines import coinciding_groups, coinciding_notes, draw_as_one
from .covered_lines import widen_covered_lines
from .drawn_line import DrawnLine
from .experiment_table import ExperimentTable
from .figure_notes import add_notes, omission_notes, rule_notes, spread_notes, trace_notes
from .floor_marks import baseline_notes, floor_mark, floor_notes, mark_solver_ticks
from .legend import add_legend, earlier_handles, label_lines, legend_handles, style_of_line
from .line_names import frontier_text
from .panel import FRONTIER_SERIES, Panel
from .power_rules import RULE, has_rule
from .scales import flatten_negligible_shares, set_up_x_axis, set_up_y_axis
from .style import GREY, LineStyle, line_style
from .trial_counts import lines_need_own_counts, mark_incomplete_points, trial_notes

# A line that joins more points than this has markers at only some of them.
MAX_MARKED_POINTS = 15
# The distance between those markers, as a share of the diagonal of the axes.
MARKER_SPACING = 0.12
# Points whose x differ by at most this share of their size count as being at the same x.
SAME_X_TOLERANCE = 1e-6


def draw_panel(
    axes: Axes, table: ExperimentTable, panel: Panel, points: pd.DataFrame, legend_width_in: float
) -> None:
    """Draw a panel with its labels, legend and notes. `points` are those of `PointReader`."""
    earlier = earlier_handles(axes)
    scaled_points = set_up_x_axis(axes, table, panel, points)
    scaled_points = set_up_y_axis(axes, table, panel, scaled_points)
    shown_points = _shown_points(axes, scaled_points)

    drawn_lines = _draw_lines(axes, table, panel, scaled_points)
    label_lines(table, panel, drawn_lines, shown_points)
    mark_solver_ticks(axes, panel, shown_points)
    if earlier:
        handles = [drawn.handle for drawn in drawn_lines]
    else:
        handles = legend_handles(table, panel, drawn_lines, shown_points)

    frontier_points = scaled_points[scaled_points["series"] == FRONTIER_SERIES]
    if not frontier_points.empty:
        handles.append(_draw_mean_frontier(axes, panel, frontier_points))

    flatten_negligible_shares(axes, table, panel, points)
    groups = coinciding_groups(axes, drawn_lines)
    for group in groups:
        draw_as_one(axes, group, scaled_points)
    staggered = [drawn.handle for group in groups for drawn in group[:-1]]
    widen_covered_lines(
        axes, [drawn.handle for drawn in drawn_lines if drawn.handle not in staggered]
    )
    mark_incomplete_points(axes, panel, drawn_lines, shown_points)

    # A line needs no name if it is the only one that the panel could have.
    entries = [*earlier, *handles]
    has_own_name = bool(panel.figure.labels) and panel.x != "solver"
    has_own_name |= has_rule(panel.rows) and panel.x != RULE
    has_own_counts = lines_need_own_counts(panel, shown_points)
    has_mark = bool(floor_mark(panel, panel.lines, shown_points))
    if len(entries) > 1 or len(panel.lines) > 1 or has_own_counts or has_own_name or has_mark:
        add_legend(axes, entries, legend_width_in)

    notes = trial_notes(panel, shown_points) if not shown_points.empty else []
    notes += rule_notes(panel)
    notes += floor_notes(panel, shown_points)
    notes += baseline_notes(panel)
    notes += coinciding_notes(table, panel, groups)
    notes += spread_notes(panel)
    notes += trace_notes(panel, points)
    notes += omission_notes(table, panel, scaled_points, shown_points)
    add_notes(axes, notes)


def _shown_points(axes: Axes, points: pd.DataFrame) -> pd.DataFrame:
    """Return the points that have a value, and that no log axis hides."""
    shown = points.dropna(subset=["x", "y"])
    if axes.get_xscale() == "log":
        shown = shown[shown["x"] > 0]
    if axes.get_yscale() == "log":
        shown = shown[shown["y"] > 0]
    return shown


def _draw_lines(
    axes: Axes, table: ExperimentTable, panel: Panel, points: pd.DataFrame
) -> list[DrawnLine]:
    """Draw each line of the panel that has a value, and return the lines that were drawn."""
    joined = _points_are_joined(table, panel)
    drawn_lines = []
    for line in panel.lines:
        line_points = line.select(points)
        if line_points["y"].isna().all():
            continue
        style = style_of_line(table, panel, line)
        if panel.y == CDF:
            style["drawstyle"] = "steps-post"
        handle, band = _draw_points(axes, line_points, style, joined)
        drawn_lines.append(DrawnLine(line, handle, band))
    return drawn_lines


def _points_are_joined(table: ExperimentTable, panel: Panel) -> bool:
    """Return whether to connect the points of a line.

    They stay apart if nothing lies between them. That is so for two categories, and for the optima
    of two values of α when x is a measure.
    """
    if panel.along is None:
        return True
    if panel.along == "alpha" and panel.x != "alpha":
        return False
    return table.is_numeric(panel.along)


def _draw_mean_frontier(axes: Axes, panel: Panel, points: pd.DataFrame) -> Line2D:
    """Draw the mean frontier as a grey line behind the markers of the solvers."""
    style = line_style()
    style["color"] = GREY
    style["marker"] = ""
    style["zorder"] = 1.5  # Matplotlib draws bands at 1 and lines at 2.
    handle, _ = _draw_points(axes, points, style, joined=True)
    handle.set_label(frontier_text(panel))
    return handle


def _draw_points(
    axes: Axes, points: pd.DataFrame, style: LineStyle, joined: bool
) -> tuple[Line2D, Artist | None]:
    """Draw the points as a line with a shaded band if `joined`, or else as markers with bars.

    Return the line, and its band if it has one.
    """
    x = points["x"]
    y = points["y"].to_numpy(float)
    band_low = points["band_low"].to_numpy(float)
    band_high = points["band_high"].to_numpy(float)
    if axes.get_yscale() == "log":
        # Matplotlib would draw a line down to the edge, as if the value were merely small.
        band_high = np.where(y > 0, band_high, np.nan)
        y = np.where(y > 0, y, np.nan)

    style = style.copy()
    is_long_line = joined and len(points) > MAX_MARKED_POINTS
    if is_long_line and np.ptp(x) > SAME_X_TOLERANCE * np.abs(x).max():
        style["markevery"] = MARKER_SPACING

    band = None
    if joined and len(points) > 1:
        has_band = not np.isnan(band_low).all()
        if has_band:
            band = axes.fill_between(
                x, band_low, band_high, color=style["color"], alpha=0.18, linewidth=0
            )
    else:
        axes.vlines(x, band_low, band_high, color=style["color"])
        style["linestyle"] = ""
    (handle,) = axes.plot(x.to_numpy(), y, **style)
    return handle, band
