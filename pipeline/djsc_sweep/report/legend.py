"""Chooses the style of each line, and builds the legend that explains the styles.

The colour follows the solver, and the dash pattern follows the series. Both are numbered over the
whole sweep, so that a solver or a series looks the same from one figure to the next.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..inputs.headers import stem
from .experiment_table import SYMBOLS, Entry, ExperimentTable
from .panel import Line, Panel, SeriesKey
from .style import LineStyle, for_matplotlib, line_style

# A legend always names each line if there are at most this many. With more lines, it may list the
# solvers and the series separately.
FULL_LEGEND_UP_TO = 4
# About this many characters of the legend fit across the figure.
LEGEND_WIDTH_CHARACTERS = 66
# The sample of a line and the gaps around it are about as wide as this many characters.
_SAMPLE_WIDTH_CHARACTERS = 9
# A column's meaning serves as its name in a legend if it has at most this many characters.
_MAX_MEANING_LENGTH = 24

# These solvers always have the first colours, whichever solvers the sweep has.
_SOLVERS_WITH_FIXED_COLOURS = ("exact", "fptas", "greedy", "sqp")
# The colour of a sample that stands only for a dash pattern.
_DASH_SAMPLE_COLOUR = "#555555"
# For these columns, the legend uses the same label as the CSV file, such as "N = 5".
_COLUMNS_WITH_SHORT_LABELS = (*SYMBOLS, "p", "refine", "link_budget")


class DrawnLine(NamedTuple):
    """A line of a panel, and the Matplotlib object that shows it."""

    line: Line
    handle: Line2D


def style_of_line(table: ExperimentTable, panel: Panel, line: Line) -> LineStyle:
    """Return the colour, the dash pattern and the marker of a line.

    The colour and the marker follow the solver. If the panel has only one solver, the marker is
    free to follow the series instead. If the whole sweep has only one solver, so is the colour.
    """
    solver_index = _solver_index(table, line.solver)
    series_index = _series_index(table, line.series_key)
    colour = solver_index
    marker = solver_index
    if line.series_key:
        if table.sweep_rows["solver"].nunique() == 1:
            colour = series_index
        if len({other.solver for other in panel.lines}) == 1:
            marker = series_index
    return line_style(colour=colour, dash=series_index, marker=marker)


def label_lines(table: ExperimentTable, panel: Panel, drawn_lines: list[DrawnLine]) -> None:
    """Give the handle of each line its text for the legend, such as "fptas, N = 5"."""
    has_several_solvers = len({drawn.line.solver for drawn in drawn_lines}) > 1
    for drawn in drawn_lines:
        line = drawn.line
        words = _series_in_words(table, line.series_key)
        if has_several_solvers or not line.series_key:
            short_name = table.short_solver_name(line.solver)
            words.insert(0, panel.figure.labels.get(line.solver, short_name))
        drawn.handle.set_label(_legend_text(panel, name=line.label, default=", ".join(words)))


def legend_handles(
    table: ExperimentTable, panel: Panel, drawn_lines: list[DrawnLine]
) -> list[Line2D]:
    """Return the entries of the legend for lines that `label_lines` has labelled.

    A single line needs no legend. Many lines get an entry for each solver and one for each series,
    if that is shorter than an entry for each line.
    """
    if len(drawn_lines) <= 1:
        return []
    lines = [drawn.line for drawn in drawn_lines]
    solvers = list(dict.fromkeys(line.solver for line in lines))
    series_keys = list(dict.fromkeys(line.series_key for line in lines if line.series_key))

    separate_is_shorter = len(solvers) + len(series_keys) < len(lines)
    if len(lines) > FULL_LEGEND_UP_TO and len(solvers) > 1 and separate_is_shorter:
        solver_samples = [_solver_sample(table, panel, solver) for solver in solvers]
        series_samples = [_series_sample(table, panel, key) for key in series_keys]
        return solver_samples + series_samples
    return [drawn.handle for drawn in drawn_lines]


def add_legend(axes: Axes, handles: Sequence[Line2D]) -> None:
    """Put a legend above the axes, where it hides no data. Do nothing if there are no handles."""
    if not handles:
        return
    axes.legend(
        handles=handles,
        ncols=_column_count(handles),
        columnspacing=1.0,
        handlelength=2.6,
        loc="lower center",
        bbox_to_anchor=(0.45, 1.0),
        borderaxespad=0.1,
    )


def _column_count(handles: Sequence[Line2D]) -> int:
    """Return the number of columns that fills the fewest rows of the legend evenly."""
    longest_label = max(len(str(handle.get_label())) for handle in handles)
    columns_that_fit = LEGEND_WIDTH_CHARACTERS // (longest_label + _SAMPLE_WIDTH_CHARACTERS)
    row_count = math.ceil(len(handles) / max(columns_that_fit, 1))
    return math.ceil(len(handles) / row_count)


def _solver_index(table: ExperimentTable, solver: str) -> int:
    """Return the number of a solver's colour and marker."""
    solvers = table.sweep_rows["solver"].unique()
    other_solvers = [name for name in solvers if name not in _SOLVERS_WITH_FIXED_COLOURS]
    return [*_SOLVERS_WITH_FIXED_COLOURS, *other_solvers].index(solver)


def _series_index(table: ExperimentTable, series_key: SeriesKey) -> int:
    """Return the position of a series among the values that its columns take in the whole sweep."""
    if not series_key:
        return 0
    columns = [column for column, _ in series_key]
    values = tuple(value for _, value in series_key)
    # The column `cap` exists only in the rows of a single experiment.
    sweep_has_columns = all(column in table.sweep_rows for column in columns)
    rows = table.sweep_rows if sweep_has_columns else table.rows
    combinations = rows[columns].dropna().drop_duplicates()
    return list(combinations.itertuples(index=False, name=None)).index(values)


def _solver_sample(table: ExperimentTable, panel: Panel, solver: str) -> Line2D:
    """Return an entry of the legend that shows a solver's colour and marker."""
    index = _solver_index(table, solver)
    text = _legend_text(panel, name=solver, default=table.short_solver_name(solver))
    return Line2D([], [], label=text, **line_style(colour=index, marker=index))


def _series_sample(table: ExperimentTable, panel: Panel, series_key: SeriesKey) -> Line2D:
    """Return an entry of the legend that shows the dash pattern of a series."""
    style = line_style(dash=_series_index(table, series_key))
    style["color"] = _DASH_SAMPLE_COLOUR
    style["marker"] = ""
    words = ", ".join(_series_in_words(table, series_key))
    return Line2D([], [], label=_legend_text(panel, name=words, default=words), **style)


def _legend_text(panel: Panel, name: str, default: str) -> str:
    """Return the text that the figure's `labels` have for `name` or `default`, or else `default`.

    The user's own text is not escaped, so it can hold mathematics.
    """
    labels = panel.figure.labels
    if name in labels:
        return labels[name]
    if default in labels:
        return labels[default]
    return for_matplotlib(default)


def _series_in_words(table: ExperimentTable, series_key: SeriesKey) -> list[str]:
    return [_value_in_words(table, column, value) for column, value in series_key]


def _value_in_words(table: ExperimentTable, column: str, value: Entry) -> str:
    """Return a column's value as a legend says it, in words rather than with the spec's key."""
    if column in _COLUMNS_WITH_SHORT_LABELS:
        return table.label(column, value)
    if column == "line_of_sight" and value in (0, 1):
        return "line of sight" if value else "no line of sight"
    value_text = table.format_value(column, value)
    if not table.is_numeric(column) and not table.is_solver_option(column):
        return value_text  # A text such as the name of a distribution explains itself.
    return f"{_column_in_words(table, column)} {value_text}"


def _column_in_words(table: ExperimentTable, column: str) -> str:
    """Return a short name for the column that starts in lower case.

    It is the column's meaning if that is short, or the part after its last comma if it has one.
    Otherwise it is the column's name without the unit at its end.
    """
    meaning = table.columns[column].meaning
    if len(meaning) <= _MAX_MEANING_LENGTH or ", " in meaning:
        name = meaning.rpartition(", ")[2]
    else:
        name = stem(column)
    name = name.replace("_", " ")
    return name[0].lower() + name[1:]
