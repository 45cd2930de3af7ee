"""Which panels to draw. Each plotted point is one cell, so nothing is averaged across an axis."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import listed
from ..spec.document import Figure
from ..spec.figure_keys import CDF, INVERSE_EPSILON, axis_key
from ..spec.sweep import Sweep
from .experiment_table import ExperimentTable, SeriesKey, planned_experiment_tables

MAX_SERIES = 16  # In one panel. More are spread over several.
MAX_PANELS = 24  # Of a figure that the spec asks for.
MAX_AUTOMATIC_PANELS = 3


class Line(NamedTuple):
    label: str  # With the spec's own keys, as in the CSV.
    solver: str
    key: SeriesKey
    rows: pd.DataFrame


class Panel(NamedTuple):
    figure: Figure
    y: str
    x: str  # A column, "1/epsilon" or a measure.
    along: str | None  # The column that changes along a line. None if a line is one cell.
    lines: list[Line]
    slice: list[str]  # What sets it apart from the figure's other panels.
    fixed: list[str]  # What holds throughout the experiment.
    notes: list[str]  # What moves with x.
    left_out: list[str]  # Of the whole figure.


def _spread(values: list[Any], most: int) -> list[Any]:
    """Up to `most` values, evenly spaced; a single one is the middle."""
    if len(values) <= most:
        return values
    places = np.linspace(0, len(values) - 1, most).round() if most > 1 else [len(values) // 2]
    return [values[int(place)] for place in places]


def automatic_figures(table: ExperimentTable) -> list[Figure]:
    numeric = [next((c for c in axis if table.is_numeric(c)), None) for axis in table.axes]
    others = [c for c in numeric if c and c != "alpha"]
    others.sort(key=table.is_setting)
    fallback = next((axis[0] for axis in table.axes if axis[0] != "solver"), "solver")
    main = others[0] if others else "alpha" if "alpha" in numeric else fallback
    tradeoff = "alpha" if "alpha" in numeric else main
    wanted = [("pof", tradeoff), ("poe", tradeoff)]
    wanted += [("efficiency", tradeoff), ("fairness", tradeoff), ("objective", main)]
    if (table.rows["solver"] != "exact").any():
        wanted.append(("gap", main))
    if table.rows["infeasible"].any():
        wanted.append(("outage", main))
    if table.rows["unspent_hz_mean"].any():
        wanted.append(("unspent_hz", main))
    wanted += [("runtime", main), *(("objective", x) for x in others[1:])]
    return [Figure(y=y, x=x) for y, x in wanted]


def _groups(rows: pd.DataFrame, columns: list[str]) -> list[tuple[tuple[Any, ...], pd.DataFrame]]:
    if not columns:
        return [((), rows)]
    return list(rows.groupby(columns, dropna=False, sort=False))


def _labels(table: ExperimentTable, columns: list[str], values: tuple[Any, ...]) -> list[str]:
    return [table.label(c, v) for c, v in zip(columns, values, strict=True) if not pd.isna(v)]


def _slices(
    table: ExperimentTable, axes: list[list[str]], most: int
) -> tuple[list[tuple[list[str], pd.DataFrame]], list[str]]:
    """The panels' labels and cells, and notes on the values that got no panel."""
    slices: list[tuple[list[str], pd.DataFrame]] = [([], table.rows)]
    notes = []
    for axis in sorted(axes, key=lambda axis: table.is_numeric(axis[0])):
        values = [key for key, _ in _groups(table.rows, axis)]
        shown = _spread(values, max(most // len(slices), 1))
        if len(shown) < len(values):
            others = (table.value(axis[0], key[0]) for key in values if key not in shown)
            notes.append(
                f"Drawn for {len(shown)} of the {len(values)} values of {table.heading(axis[0])}. "
                f"Left out: {listed(others)}."
            )
        wanted = [_labels(table, axis, key) for key in shown]
        slices = [
            ([*labels, *_labels(table, axis, key)], part)
            for labels, rows in slices
            for key, part in _groups(rows, axis)
            if _labels(table, axis, key) in wanted
        ]
    return slices, notes


def _column(table: ExperimentTable, name: str) -> str | None:
    """The column of the axis that a name means, if it means one."""
    key = axis_key(name, table.grid) or (name if any(name in axis for axis in table.axes) else None)
    return key and table.column_for(key)


def _along(table: ExperimentTable, figure: Figure) -> str | None:
    if figure.y == CDF or figure.over == "nodes":
        return None
    if column := _column(table, figure.x) or (figure.along and _column(table, figure.along)):
        return column
    asked = {_column(table, key) for key in figure.series or ()}
    numeric = [axis[0] for axis in table.axes if table.is_numeric(axis[0]) and axis[0] not in asked]
    return "alpha" if "alpha" in numeric or figure.x == "poe" or not numeric else numeric[0]


def _lines(table: ExperimentTable, rows: pd.DataFrame, columns: list[str]) -> list[Line]:
    lines = []
    for values, part in _groups(rows, columns):
        pairs = zip(columns, values, strict=True)
        key = tuple((c, v) for c, v in pairs if c != "solver" and not pd.isna(v))
        lines.append(
            Line(
                ", ".join(_labels(table, columns, values)),
                part["solver"].iloc[0],
                key,
                part,
            )
        )
    return lines


def _series_columns(table: ExperimentTable, figure: Figure, free: list[list[str]]) -> list[str]:
    """Solvers and their own settings always get a line each. Failing those, one other axis does."""
    asked = [_column(table, key) for key in figure.series or ()]
    chosen = [
        axis for axis in free if {*axis} & {"solver", *asked} or all(map(table.is_setting, axis))
    ]
    if figure.series is None and not chosen:
        chosen = [axis for axis in free if "link_budget" not in axis][:1]
    return [column for axis in chosen for column in axis]


def panels(
    table: ExperimentTable, figure: Figure, automatic: bool = False, in_one: bool = False
) -> Iterator[Panel]:
    along = _along(table, figure)
    is_axis = along is not None and figure.x != INVERSE_EPSILON and _column(table, figure.x)
    x = along if along and is_axis else figure.x
    free = [axis for axis in table.axes if along not in axis]
    columns = [c for axis in free for c in axis] if in_one else _series_columns(table, figure, free)
    most = MAX_AUTOMATIC_PANELS if automatic else MAX_PANELS
    slices, left_out = _slices(table, [axis for axis in free if axis[0] not in columns], most)
    beside = [c for axis in table.axes if along in axis for c in axis if c != along]
    notes = [
        f"{table.heading(c)} changes together with {table.heading(along or '')}." for c in beside
    ]
    varied = {along, *(column for axis in table.axes for column in axis)}
    constant = [
        c for c in ("solver", "link_budget", "nodes", "alpha", "p", "epsilon") if c not in varied
    ]
    for labels, rows in slices:
        fixed = [table.label(c, value) for c in constant for value in rows[c].dropna().unique()]
        lines = _lines(table, rows, columns)
        size = len(lines) if in_one else math.ceil(len(lines) / math.ceil(len(lines) / MAX_SERIES))
        parts = [lines[start : start + size] for start in range(0, len(lines), size)]
        undrawn = [line.label for part in parts[most:] for line in part]
        cut = [f"No line is drawn for {listed(map(repr, undrawn))}."] if undrawn else []
        for number, part in enumerate(parts[:most], 1):
            which = [f"part {number} of {len(parts)}"] if len(parts) > 1 else []
            yield Panel(
                figure, figure.y, x, along, part, labels + which, fixed, notes, left_out + cut
            )


def omissions(sweep: Sweep) -> list[str]:
    """What the figures that the spec asks for will not show."""
    found = (
        f"The figure of {figure.y} against {figure.x} in {table.experiment.name!r} is past the "
        f"limit of {MAX_PANELS} panels. {note} The summaries have every value."
        for table in planned_experiment_tables(sweep)
        for figure in table.experiment.figure
        for panel in panels(table, figure, automatic=False)
        for note in panel.left_out
    )
    return list(dict.fromkeys(found))
