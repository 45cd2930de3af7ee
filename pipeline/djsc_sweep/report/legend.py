"""Chooses the style of each line, and builds the legend that explains the styles.

The colour follows the solver, and the dash pattern follows the series. Both are numbered over the
whole sweep, so that a solver or a series looks the same from one figure to the next.
"""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..inputs.headers import SERVICE
from .drawn_line import DrawnLine
from .experiment_table import ExperimentTable
from .floor_marks import floor_mark
from .line_names import has_own_text, line_text, series_text, solver_text
from .panel import Line, Panel, SeriesKey
from .power_rules import RULE, has_rule, rule_index
from .solver_colours import colour_indices
from .style import LineStyle, line_style
from .trial_counts import count_in_legend

# A legend always names each line if there are at most this many. With more lines, it may list the
# solvers and the series separately.
FULL_LEGEND_UP_TO = 4
# Under each further power rule, a solver's marker is this many places later in the list of markers.
_MARKER_STEP_OF_RULE = 5
# The colour of a sample that stands only for a dash pattern.
_DASH_SAMPLE_COLOUR = "#555555"
# A legend is set more tightly if it would have more rows than this.
_MAX_ROOMY_ROWS = 3
_ROOMY: dict[str, Any] = {"columnspacing": 1.0, "handlelength": 2.6}
_TIGHT: dict[str, Any] = {
    "columnspacing": 0.7,
    "handlelength": 2.2,
    "handletextpad": 0.4,
    "labelspacing": 0.2,
    "fontsize": 6.5,
}


def style_of_line(table: ExperimentTable, panel: Panel, line: Line) -> LineStyle:
    """Return the colour, the dash pattern and the marker of a line.

    The colour and the marker follow the solver. If the panel has only one solver, the marker is
    free to follow the series instead. If the whole sweep has only one solver, so is the colour.
    A power rule always changes the marker, because points that are not joined have no dashes.
    """
    is_across_solvers = panel.along == "solver"  # Such a line belongs to no one solver.
    solver_index = _solver_index(table, panel.lines[0].solver if is_across_solvers else line.solver)
    series_index = _series_index(table, line.series_key)
    colour = solver_index
    marker = solver_index + _MARKER_STEP_OF_RULE * rule_index(dict(line.series_key).get(RULE))
    if line.series_key:
        if table.sweep_rows["solver"].nunique() == 1:
            colour = series_index
        if is_across_solvers or len({other.solver for other in panel.lines}) == 1:
            marker = series_index
    return line_style(colour=colour, dash=series_index, marker=marker)


def label_lines(
    table: ExperimentTable, panel: Panel, drawn_lines: list[DrawnLine], points: pd.DataFrame
) -> None:
    """Give the handle of each line its text for the legend, such as "fptas, N = 5 (36)"."""
    has_several_solvers = len({drawn.line.solver for drawn in drawn_lines}) > 1
    for drawn in drawn_lines:
        name = line_text(table, panel, drawn.line, has_several_solvers)
        mark = floor_mark(panel, [drawn.line], points)
        drawn.handle.set_label(name + mark + count_in_legend(panel, drawn.line, points))


def legend_handles(
    table: ExperimentTable, panel: Panel, drawn_lines: list[DrawnLine], points: pd.DataFrame
) -> list[Line2D]:
    """Return the entries of the legend for lines that `label_lines` has labelled.

    Many lines get an entry for each solver and one for each series, if that is shorter than an
    entry for each line. Their counts of trials must then follow from the series alone.
    """
    lines = [drawn.line for drawn in drawn_lines]
    solvers = list(dict.fromkeys(line.solver for line in lines))
    counts = [count_in_legend(panel, line, points) for line in lines]
    count_by_series = {line.series_key: count for line, count in zip(lines, counts, strict=True)}
    series_keys = [key for key in count_by_series if key]

    series_give_counts = all(
        count == (count_by_series[line.series_key] if line.series_key else "")
        for line, count in zip(lines, counts, strict=True)
    )
    has_own_texts = any(has_own_text(table, panel, line) for line in lines)
    separate_is_shorter = len(solvers) + len(series_keys) < len(lines)
    is_regular = series_give_counts and not has_own_texts and not has_rule(panel.rows)
    can_separate = is_regular and len(solvers) > 1
    if not (can_separate and separate_is_shorter and len(lines) > FULL_LEGEND_UP_TO):
        return [drawn.handle for drawn in drawn_lines]

    samples = []
    for solver in solvers:
        mark = floor_mark(panel, [line for line in lines if line.solver == solver], points)
        samples.append(_solver_sample(solver_text(table, panel, solver) + mark, table, solver))
    for key in series_keys:
        text = series_text(table, panel, key) + count_by_series[key]
        samples.append(_series_sample(text, table, key))
    return samples


def earlier_handles(axes: Axes) -> list[Artist]:
    """Return the entries that the legend needs for what the axes already show."""
    handles, _ = axes.get_legend_handles_labels()
    return handles


def add_legend(axes: Axes, handles: Sequence[Artist], width_in: float) -> None:
    """Put a legend above the axes, where it hides no data, in as few rows as fit into `width_in`.

    Do nothing if there are no handles.
    """
    if _fit_legend(axes, handles, width_in, _ROOMY) > _MAX_ROOMY_ROWS:
        _fit_legend(axes, handles, width_in, _TIGHT)


def _fit_legend(
    axes: Axes, handles: Sequence[Artist], width_in: float, spacing: dict[str, Any]
) -> int:
    """Add a legend with this spacing and as few rows as fit, and return its number of rows."""
    row_counts = range(1, len(handles) + 1)
    column_counts = dict.fromkeys(math.ceil(len(handles) / rows) for rows in row_counts)
    for column_count in column_counts:
        legend = axes.legend(
            handles=handles,
            ncols=column_count,
            loc="lower center",
            bbox_to_anchor=(0.5, 1.0),
            borderaxespad=0.1,
            **spacing,
        )
        if legend.get_window_extent().width / axes.figure.dpi <= width_in:
            return math.ceil(len(handles) / column_count)
    return len(handles)


def _solver_index(table: ExperimentTable, solver: str) -> int:
    """Return the number of a solver's colour and marker."""
    return colour_indices(table.sweep_rows["solver"].unique())[solver]


def _series_index(table: ExperimentTable, series_key: SeriesKey) -> int:
    """Return the position of a series among the values that its columns take in the whole sweep."""
    if not series_key:
        return 0
    last_column, last_value = series_key[-1]
    if last_column == SERVICE:  # It is no column of the grid points, and always comes last.
        names = table.service_names
        return _series_index(table, series_key[:-1]) * len(names) + names.index(str(last_value))
    if last_column == RULE and len(series_key) == 1:
        return rule_index(last_value)
    columns = [column for column, _ in series_key]
    values = tuple(value for _, value in series_key)
    # The column `cap` exists only in the rows of a single experiment.
    sweep_has_columns = all(column in table.sweep_rows for column in columns)
    rows = table.sweep_rows if sweep_has_columns else table.rows
    combinations = rows[columns].dropna().drop_duplicates()
    return list(combinations.itertuples(index=False, name=None)).index(values)


def _solver_sample(text: str, table: ExperimentTable, solver: str) -> Line2D:
    """Return an entry of the legend that shows a solver's colour and marker."""
    index = _solver_index(table, solver)
    return Line2D([], [], label=text, **line_style(colour=index, marker=index))


def _series_sample(text: str, table: ExperimentTable, series_key: SeriesKey) -> Line2D:
    """Return an entry of the legend that shows the dash pattern of a series."""
    style = line_style(dash=_series_index(table, series_key))
    style["color"] = _DASH_SAMPLE_COLOUR
    style["marker"] = ""
    return Line2D([], [], label=text, **style)
