"""Writes the notes under a figure's x axis, which say what a reader could otherwise get wrong.

They are part of the picture, so they stay with it when it is put into a paper with a new caption.
"""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.text import Text

from ..errors import join_with_and
from ..measures import OUTAGE
from ..spec.figure_keys import EXTRA_PREFIX, measure_name
from .experiment_table import ExperimentTable
from .line_names import line_text
from .panel import Panel
from .power_rules import infeasibility_notes, loss_notes

_FONT_SIZE = 6.5
# About this many characters of a note fit into one inch.
_CHARACTERS_PER_INCH = 25
# The notes name at most this many lines that have no value.
_MAX_NAMED_LINES = 4
# This identifies the notes among the texts of the axes.
_NOTES_ID = "djsc-sweep-notes"


def omission_notes(
    table: ExperimentTable, panel: Panel, points: pd.DataFrame, shown: pd.DataFrame
) -> list[str]:
    """Return sentences on those of the `points` that are not among the `shown` ones."""
    valued = points.dropna(subset=["x", "y"])
    empty_lines = [line for line in panel.lines if line.select(valued).empty]
    notes = []
    if empty_lines and not _shows_extra(panel):
        names = [line_text(table, panel, line, with_solver=True) for line in empty_lines]
        notes.append(f"No trial has a value for {join_with_and(names, _MAX_NAMED_LINES)}.")
    if any(0 < len(line.select(valued)) < len(line.select(points)) for line in panel.lines):
        notes.append("Where a point is missing, no trial has a value.")
    if len(shown) < len(valued):
        notes.append("The log axis cannot show values at or below 0.")
    return notes


def spread_notes(panel: Panel) -> list[str]:
    """Return a sentence on the band of means in bins, which looks like a confidence interval."""
    if panel.shows_bins:
        return ["A band spans the 10th to 90th percentile of the nodes."]
    return []


def trace_notes(panel: Panel, points: pd.DataFrame) -> list[str]:
    """Return a sentence on how traces of different lengths are averaged, if there are such."""
    if panel.shows_trace and (points["running"] < points["count"]).any():
        return ["A trace that has ended keeps its last value in the mean."]
    return []


def rule_notes(panel: Panel) -> list[str]:
    """Return the sentences that the lines under a power rule need, if there are such lines."""
    rows = panel.rows
    notes = [] if panel.y == OUTAGE.name else infeasibility_notes(rows)
    return notes if panel.shows_trace else notes + loss_notes(rows, (panel.y, panel.x))


def add_notes(axes: Axes, notes: list[str]) -> None:
    """Write the notes under the label of the x axis, below any that the axes already have."""
    if not notes:
        return
    width = max(int(axes.bbox.width / axes.figure.dpi * _CHARACTERS_PER_INCH), 1)
    rows = [textwrap.fill(note, width) for note in notes]
    earlier_notes: list[Text] = [text for text in axes.texts if text.get_gid() == _NOTES_ID]
    axes.annotate(
        "\n".join(rows),
        xy=(0.5, 0.0),
        xycoords=earlier_notes[-1] if earlier_notes else axes.xaxis.label,
        xytext=(0, -3),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=_FONT_SIZE,
        annotation_clip=False,
        gid=_NOTES_ID,
    )


def _shows_extra(panel: Panel) -> bool:
    """Return whether the panel shows an extra, which most solvers are not expected to have."""
    if panel.figure.over == "nodes":
        return False
    name = panel.y if panel.along else panel.x
    return panel.shows_trace or measure_name(name).startswith(EXTRA_PREFIX)
