"""Divides a figure into panels and lines.

Each plotted point is one grid point, so nothing is averaged across an axis of the grid. Every
axis that varies must therefore take one of three roles:

- One axis changes *along* each line. Usually it is the x of the figure.
- The *series* axes give a line for each of their values.
- The remaining axes cut the experiment into *slices*, and each slice gets a panel.

This module imports no Matplotlib, because `launch` uses it before any work to warn about figures
that will be incomplete.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import join_with_and, prefix_input_errors
from ..inputs.headers import SERVICE
from ..spec.document import Figure
from ..spec.figure_keys import (
    CDF,
    INVERSE_EPSILON,
    axis_key,
    shows_services_along_axis,
    shows_trace,
    splits_by_service,
)
from ..spec.sweep import Sweep
from .experiment_table import Entry, ExperimentTable, GridAxis, planned_experiment_tables
from .label_units import check_axis_labels
from .line_names import check_label_keys, label_keys
from .panel import Line, Panel
from .power_rules import RULE, has_rule

# The most lines in one panel. A slice with more lines is spread over several panels.
MAX_LINES_PER_PANEL = 16
# The most panels of a figure that the spec asks for, and of one that the report picks itself.
MAX_PANELS = 24
MAX_AUTOMATIC_PANELS = 3

# A caption states the value of each of these columns, unless the column varies.
_STATED_IF_FIXED = ("solver", "link_budget", "nodes", "alpha", "p", "epsilon", "total_power_w")

# The values that some columns have at one grid point, in the order of the columns.
_Values = tuple[Entry, ...]


class _Slice(NamedTuple):
    """The grid points that are left when some axes are held at one value each."""

    labels: list[str]  # The values at which the axes are held, such as "N = 5".
    rows: pd.DataFrame


def panels_of(table: ExperimentTable, figure: Figure, max_panels: int) -> Iterator[Panel]:
    """Yield the panels of a figure in the report.

    `max_panels` limits the number of slices, and also the number of panels of each slice. The
    panels' `left_out_notes` say what did not fit.
    """
    along = _along_column(table, figure)
    other_axes = [axis for axis in table.axes if along not in axis]
    series_columns = _series_columns(table, figure, other_axes)
    slicing_axes = [axis for axis in other_axes if axis[0] not in series_columns]
    slices, left_out_notes = _cut_into_slices(table, slicing_axes, max_panels)
    for grid_slice in slices:
        panel = _panel_of_slice(table, figure, along, grid_slice, series_columns)
        panel = panel._replace(left_out_notes=left_out_notes)
        yield from _split_if_crowded(panel, max_panels)


def single_panel(table: ExperimentTable, figure: Figure) -> Panel:
    """Return the whole figure as one panel, however many lines that takes."""
    along = _along_column(table, figure)
    series_columns = [column for axis in table.axes if along not in axis for column in axis]
    whole_experiment = _Slice(labels=[], rows=table.rows)
    return _panel_of_slice(table, figure, along, whole_experiment, series_columns)


def check_figures(sweep: Sweep) -> list[str]:
    """Check the spec's figures, and return a warning for all that they will have no room for.

    Raises:
        BadInputError: The labels of a figure do not suit what it will show.
    """
    warnings = []
    tables = planned_experiment_tables(sweep)
    for table in tables:
        for figure in table.experiment.figure:
            place = f"the figure of {figure.y} against {figure.x} in {table.experiment.name!r}"
            with prefix_input_errors(place):
                _check_labels(tables, table, figure)
            for panel in panels_of(table, figure, MAX_PANELS):
                warnings += [
                    f"The figure of {figure.y} against {figure.x} in {table.experiment.name!r} is "
                    f"past the limit of {MAX_PANELS} panels. {note} The summaries have every value."
                    for note in panel.left_out_notes
                ]
    return list(dict.fromkeys(warnings))  # The panels of one figure repeat the same notes.


def _check_labels(tables: list[ExperimentTable], table: ExperimentTable, figure: Figure) -> None:
    """Raise BadInputError for a wrong unit or an unknown key in a figure of one of the `tables`.

    Experiments can share a figure. A key of its `labels` then has to be known to only one of them.
    """
    if figure.x_label or figure.y_label:
        check_axis_labels(table, single_panel(table, figure))
    if figure.labels:
        known_keys = []
        for sharing in tables:
            if figure in sharing.experiment.figure:
                for panel in panels_of(sharing, figure, MAX_PANELS):
                    known_keys += label_keys(sharing, panel)
        check_label_keys(figure, known_keys)


# The role of each axis


def _axis_column(table: ExperimentTable, name: str) -> str | None:
    """Return the column of the grid's axis that has this name, or None if no axis has it."""
    key = axis_key(name, table.grid)
    if key is not None:
        return table.column_for(key)
    if any(name in axis for axis in table.axes):
        return table.column_for(name)
    return None


def _requested_series_columns(table: ExperimentTable, figure: Figure) -> set[str]:
    """Return the columns of the axes that the figure lists under `series`."""
    columns = [_axis_column(table, name) for name in figure.series or ()]
    return {column for column in columns if column is not None}


def _along_column(table: ExperimentTable, figure: Figure) -> str | None:
    """Return the column that changes along a line, or None if a line shows one grid point."""
    shows_single_nodes = figure.over == "nodes" and not shows_services_along_axis(
        figure, table.grid
    )
    if figure.y == CDF or shows_single_nodes or shows_trace(figure):
        return None
    column = _axis_column(table, figure.x)
    if column is None and figure.along:
        column = _axis_column(table, figure.along)
    if column is not None:
        return column

    # x is a measure and the figure does not say what moves, so take α or another numeric axis.
    series_columns = _requested_series_columns(table, figure)
    candidates = [
        axis[0]
        for axis in table.axes
        if table.is_numeric(axis[0]) and axis[0] not in series_columns
    ]
    if "alpha" in candidates or figure.x == "poe" or not candidates:
        return "alpha"
    return candidates[0]


def _series_columns(table: ExperimentTable, figure: Figure, axes: list[GridAxis]) -> list[str]:
    """Return the columns of those `axes` that give a line for each of their values.

    These are the axes that the figure lists under `series`, and always the solver, the rule
    for the powers and the solvers' options. If there are none and the figure has no key `series`,
    the first axis other than the link budget is taken.
    """
    wanted_columns = {"solver", RULE, *_requested_series_columns(table, figure)}
    series_axes = []
    for axis in axes:
        is_wanted = any(column in wanted_columns for column in axis)
        has_only_options = all(table.is_solver_option(column) for column in axis)
        if is_wanted or has_only_options:
            series_axes.append(axis)
    if figure.series is None and not series_axes:
        series_axes = [axis for axis in axes if "link_budget" not in axis][:1]
    return [column for axis in series_axes for column in axis]


# Slices


def _cut_into_slices(
    table: ExperimentTable, axes: list[GridAxis], max_slices: int
) -> tuple[list[_Slice], list[str]]:
    """Return a slice for each combination of the axes' values, and notes on what was left out.

    If there would be more than `max_slices`, only some evenly spaced values of an axis are kept.
    The axes that are not numeric are cut first, so they are the last to lose values.
    """
    slices = [_Slice(labels=[], rows=table.rows)]
    notes = []
    for axis in sorted(axes, key=lambda axis: table.is_numeric(axis[0])):
        all_values = [values for values, _ in _group_rows(table.rows, axis)]
        room = max(max_slices // len(slices), 1)
        kept_values = _evenly_spaced(all_values, room)
        if len(kept_values) < len(all_values):
            notes.append(_left_out_note(table, axis[0], all_values, kept_values))
        slices = _cut_along_axis(table, slices, axis, kept_values)
    return slices, notes


def _cut_along_axis(
    table: ExperimentTable, slices: list[_Slice], axis: GridAxis, kept_values: list[_Values]
) -> list[_Slice]:
    """Cut each of the slices into one smaller slice for each of the axis's kept values."""
    kept_labels = [_labels(table, axis, values) for values in kept_values]
    smaller_slices = []
    for grid_slice in slices:
        for values, rows in _group_rows(grid_slice.rows, axis):
            labels = _labels(table, axis, values)
            if labels in kept_labels:
                smaller_slices.append(_Slice(labels=grid_slice.labels + labels, rows=rows))
    return smaller_slices


def _evenly_spaced(items: list[_Values], count: int) -> list[_Values]:
    """Return up to `count` evenly spaced items. If `count` is 1, return the one in the middle."""
    if len(items) <= count:
        return items
    if count == 1:
        return [items[len(items) // 2]]
    positions = np.linspace(0, len(items) - 1, count).round()
    return [items[int(position)] for position in positions]


def _left_out_note(
    table: ExperimentTable, column: str, all_values: list[_Values], kept_values: list[_Values]
) -> str:
    """Say which values of an axis get no panel. `column` is the first column of the axis."""
    left_out = [
        table.format_value(column, values[0]) for values in all_values if values not in kept_values
    ]
    return (
        f"Drawn for {len(kept_values)} of the {len(all_values)} values of {table.heading(column)}. "
        f"Left out: {join_with_and(left_out)}."
    )


# Panels and their lines


def _panel_of_slice(
    table: ExperimentTable,
    figure: Figure,
    along: str | None,
    grid_slice: _Slice,
    series_columns: list[str],
) -> Panel:
    """Return a panel that has all the lines of one slice."""
    x = figure.x
    if along is not None and x != INVERSE_EPSILON and _axis_column(table, x) is not None:
        x = along  # The column can have another name than the spec's key.
    if has_rule(grid_slice.rows) and RULE not in (along, *series_columns):
        series_columns = [*series_columns, RULE]  # A line under a rule always says so.
    if along == RULE and grid_slice.rows["solver"].nunique() > 1 and "solver" not in series_columns:
        series_columns = ["solver", *series_columns]  # The solver moves together with the rule.
    lines = _lines(table, grid_slice.rows, series_columns)
    if splits_by_service(figure):
        lines = [part for line in lines for part in _line_for_each_service(table, line)]
    return Panel(
        figure=figure,
        y=figure.y,
        x=x,
        along=along,
        lines=lines,
        slice_labels=grid_slice.labels,
        fixed_labels=_fixed_labels(table, grid_slice.rows, along),
        together_notes=_together_notes(table, along),
        left_out_notes=[],
    )


def _split_if_crowded(panel: Panel, max_panels: int) -> Iterator[Panel]:
    """Yield the panel, or up to `max_panels` parts of it if it has too many lines.

    The parts get about equal numbers of lines.
    """
    lines = panel.lines
    if len(lines) <= MAX_LINES_PER_PANEL:
        yield panel
        return

    kernel_parts_needed = math.ceil(len(lines) / MAX_LINES_PER_PANEL)
    part_size = math.ceil(len(lines) / kernel_parts_needed)
    parts = [lines[start : start + part_size] for start in range(0, len(lines), part_size)]

    notes = list(panel.left_out_notes)
    undrawn_labels = [repr(line.label) for part in parts[max_panels:] for line in part]
    if undrawn_labels:
        notes.append(f"No line is drawn for {join_with_and(undrawn_labels)}.")

    for number, part in enumerate(parts[:max_panels], start=1):
        labels = [*panel.slice_labels, f"part {number} of {len(parts)}"]
        yield panel._replace(lines=part, slice_labels=labels, left_out_notes=notes)


def _lines(table: ExperimentTable, rows: pd.DataFrame, series_columns: list[str]) -> list[Line]:
    """Return a line for each combination of values that the series columns take in `rows`."""
    lines = []
    for values, line_rows in _group_rows(rows, series_columns):
        series_key = tuple(
            (column, value)
            for column, value in zip(series_columns, values, strict=True)
            if column != "solver" and not pd.isna(value)
        )
        line = Line(
            label=", ".join(_labels(table, series_columns, values)),
            solver=line_rows["solver"].iloc[0],
            series_key=series_key,
            rows=line_rows,
        )
        lines.append(line)
    return lines


def _line_for_each_service(table: ExperimentTable, line: Line) -> Iterator[Line]:
    """Split a line into one for each service that some of its grid points have."""
    setup_ids = line.rows["system_id"]
    for name in table.service_names:
        has_service = [name in table.services.get(setup_id, ()) for setup_id in setup_ids]
        if any(has_service):
            yield line._replace(
                label=f"{line.label}, {name}" if line.label else name,
                series_key=(*line.series_key, (SERVICE, name)),
                rows=line.rows[has_service],
            )


def _fixed_labels(table: ExperimentTable, rows: pd.DataFrame, along: str | None) -> list[str]:
    """Return labels such as "p = 2" for the main columns that the experiment does not vary."""
    varied_columns = {column for axis in table.axes for column in axis}
    labels = []
    for column in _STATED_IF_FIXED:
        if column != along and column not in varied_columns:
            labels += [table.label(column, value) for value in rows[column].dropna().unique()]
    return labels


def _together_notes(table: ExperimentTable, along: str | None) -> list[str]:
    """Return a sentence for each other column of the axis that changes along the lines."""
    if along is None:
        return []
    axis_columns = [column for axis in table.axes if along in axis for column in axis]
    return [
        f"{table.heading(column)} changes together with {table.heading(along)}."
        for column in axis_columns
        if column != along
    ]


def _group_rows(rows: pd.DataFrame, columns: list[str]) -> list[tuple[_Values, pd.DataFrame]]:
    """Return each combination of the columns' values with its rows, in order of appearance.

    A missing value counts as a value, because a solver has none for an option that it ignores.
    """
    if not columns:
        return [((), rows)]
    return list(rows.groupby(columns, dropna=False, sort=False))


def _labels(table: ExperimentTable, columns: list[str], values: _Values) -> list[str]:
    """Return a label such as "N = 5" for each column whose value is not missing."""
    return [
        table.label(column, value)
        for column, value in zip(columns, values, strict=True)
        if not pd.isna(value)
    ]
