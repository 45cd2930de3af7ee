"""Which panels to draw. Each plotted point is one cell, so nothing is averaged across an axis."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import listed
from ..spec.document import Figure
from ..spec.sweep import Sweep
from .cells import METHOD_KEYS, Cells, planned_cells

MAX_SERIES = 16  # In one panel. More are spread over several.
MAX_PANELS = 24  # Of a figure that the spec asks for.
MAX_AUTOMATIC_PANELS = 3


class Panel(NamedTuple):
    y: str
    x: str  # A column, "1/epsilon" or "poe".
    along: str  # The column that changes along a line.
    series: list[tuple[str, pd.DataFrame]]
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


def automatic_figures(cells: Cells) -> list[Figure]:
    numeric = [next((c for c in axis if cells.is_numeric(c)), None) for axis in cells.axes]
    others = [c for c in numeric if c and c != "alpha"]
    others.sort(key=lambda column: column in METHOD_KEYS)
    fallback = next((axis[0] for axis in cells.axes if axis[0] != "solver"), "solver")
    main = others[0] if others else "alpha" if "alpha" in numeric else fallback
    tradeoff = "alpha" if "alpha" in numeric else main
    wanted = [("pof", tradeoff), ("poe", tradeoff)]
    wanted += [("efficiency", tradeoff), ("fairness", tradeoff), ("objective", main)]
    if (cells.rows["solver"] != "exact").any():
        wanted.append(("gap", main))
    if cells.rows["unspent_hz_mean"].any():
        wanted.append(("unspent_hz", main))
    wanted += [("runtime", main), *(("objective", x) for x in others[1:])]
    return [Figure(y=y, x=x) for y, x in wanted]


def _groups(rows: pd.DataFrame, columns: list[str]) -> list[tuple[tuple[Any, ...], pd.DataFrame]]:
    if not columns:
        return [((), rows)]
    return list(rows.groupby(columns, dropna=False, sort=False))


def _labels(cells: Cells, columns: list[str], values: tuple[Any, ...]) -> list[str]:
    return [cells.label(c, v) for c, v in zip(columns, values, strict=True) if not pd.isna(v)]


def _slices(
    cells: Cells, axes: list[list[str]], most: int
) -> tuple[list[tuple[list[str], pd.DataFrame]], list[str]]:
    """The panels' labels and cells, and notes on the values that got no panel."""
    slices: list[tuple[list[str], pd.DataFrame]] = [([], cells.rows)]
    notes = []
    for axis in sorted(axes, key=lambda axis: cells.is_numeric(axis[0])):
        values = [key for key, _ in _groups(cells.rows, axis)]
        shown = _spread(values, max(most // len(slices), 1))
        if len(shown) < len(values):
            others = (cells.value(axis[0], key[0]) for key in values if key not in shown)
            notes.append(
                f"Drawn for {len(shown)} of the {len(values)} values of {cells.heading(axis[0])}. "
                f"Left out: {listed(others)}."
            )
        wanted = [_labels(cells, axis, key) for key in shown]
        slices = [
            ([*labels, *_labels(cells, axis, key)], part)
            for labels, rows in slices
            for key, part in _groups(rows, axis)
            if _labels(cells, axis, key) in wanted
        ]
    return slices, notes


def _series_columns(cells: Cells, figure: Figure, free: list[list[str]]) -> list[str]:
    """Solvers and their own settings always get a line each. Failing those, one other axis does."""
    asked = [cells.column_for(key) for key in figure.series or ()]
    chosen = [axis for axis in free if {*axis} & {"solver", *asked} or {*axis} <= {*METHOD_KEYS}]
    if figure.series is None and not chosen:
        chosen = [axis for axis in free if "link_budget" not in axis][:1]
    return [column for axis in chosen for column in axis]


def panels(cells: Cells, figure: Figure, automatic: bool) -> Iterator[Panel]:
    along = cells.column_for({"1/epsilon": "epsilon", "poe": "alpha"}.get(figure.x, figure.x))
    x = figure.x if figure.x in ("1/epsilon", "poe") else along
    free = [axis for axis in cells.axes if along not in axis]
    lines = _series_columns(cells, figure, free)
    beside = [c for axis in cells.axes if along in axis for c in axis if c != along]
    most = MAX_AUTOMATIC_PANELS if automatic else MAX_PANELS
    slices, left_out = _slices(cells, [axis for axis in free if axis[0] not in lines], most)
    notes = [f"{cells.heading(c)} changes together with {cells.heading(along)}." for c in beside]
    varied = {along, *(column for axis in cells.axes for column in axis)}
    for labels, rows in slices:
        constant = [
            c
            for c in ("solver", "link_budget", "nodes", "alpha", "p", "epsilon")
            if c not in varied
        ]
        fixed = [cells.label(c, value) for c in constant for value in rows[c].dropna().unique()]
        series = [
            (", ".join(_labels(cells, lines, key)), part) for key, part in _groups(rows, lines)
        ]
        size = math.ceil(len(series) / math.ceil(len(series) / MAX_SERIES))
        parts = [series[start : start + size] for start in range(0, len(series), size)]
        undrawn = [label for part in parts[most:] for label, _ in part]
        cut = [f"No line is drawn for {listed(map(repr, undrawn))}."] if undrawn else []
        for number, part in enumerate(parts[:most], 1):
            which = [f"part {number} of {len(parts)}"] if len(parts) > 1 else []
            yield Panel(figure.y, x, along, part, labels + which, fixed, notes, left_out + cut)


def omissions(sweep: Sweep) -> list[str]:
    """What the figures that the spec asks for will not show."""
    found = (
        f"The figure of {figure.y} against {figure.x} in {cells.experiment.name!r} is past the "
        f"limit of {MAX_PANELS} panels. {note} The summaries have every value."
        for cells in planned_cells(sweep)
        for figure in cells.experiment.figure
        for panel in panels(cells, figure, automatic=False)
        for note in panel.left_out
    )
    return list(dict.fromkeys(found))
