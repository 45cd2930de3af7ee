"""Defines panels and lines, which say what to draw before any point is computed.

A *figure* is what a spec asks for with `[[figure]]`: some y against some x. It is drawn as one or
more *panels*. Each panel is a picture with files of its own, and holds one or more *lines*.
"""

from typing import NamedTuple

import pandas as pd

from ..inputs.headers import SERVICE
from ..spec.document import Figure
from ..spec.figure_keys import CDF, INVERSE_EPSILON, shows_trace, splits_by_service
from .experiment_table import Entry

# What sets a line apart from the other lines of its solver, as pairs of a column and its value.
# An example is (("nodes", 5), ("epsilon", 0.1)). It is empty if the solver has only one line.
SeriesKey = tuple[tuple[str, Entry], ...]

# The name of the mean frontier in the column `series` and in the legend.
FRONTIER_SERIES = "frontier"


class Line(NamedTuple):
    """The grid points that are drawn in one style and have one entry in the legend."""

    # The line's name in the CSV file, such as "fptas, N = 5". It uses the keys of the spec, where
    # the legend uses plain words. It is empty if nothing has to tell the panel's lines apart.
    label: str
    solver: str
    series_key: SeriesKey
    rows: pd.DataFrame  # The line's rows of the `ExperimentTable`.

    @property
    def service(self) -> Entry:
        """Return the service whose nodes the line shows, or None if it is not split by service."""
        return dict(self.series_key).get(SERVICE)

    def select(self, points: pd.DataFrame) -> pd.DataFrame:
        """Return those of a panel's points that belong to this line."""
        names = [self.label]
        if not self.label:
            names.append(self.solver)  # In POF against POE, such a line is named after its solver.
        return points[points["series"].isin(names)]


class Panel(NamedTuple):
    """One picture of a figure, with its lines and the texts that its caption needs."""

    figure: Figure
    y: str  # A measure, an extra, a trace or "cdf".
    x: str  # The column `along`, "1/epsilon", "step", a measure or an extra.
    # The column that changes along a line. It is None if each line shows a single grid point, as
    # in a distribution, a trace or a figure over nodes.
    along: str | None
    lines: list[Line]
    slice_labels: list[str]  # What sets the panel apart from the others, such as "N = 5".
    fixed_labels: list[str]  # What holds throughout the experiment, such as "p = 2".
    together_notes: list[str]  # A sentence for each column that changes together with `along`.
    left_out_notes: list[str]  # Sentences on what the figure as a whole has no room for.

    @property
    def rows(self) -> pd.DataFrame:
        """Return the rows of the `ExperimentTable` that belong to any of the lines."""
        return pd.concat(line.rows for line in self.lines)

    @property
    def x_is_grid_axis(self) -> bool:
        """Return whether the sweep sets x, rather than measures it."""
        return self.x in (self.along, INVERSE_EPSILON)

    @property
    def shows_trace(self) -> bool:
        """Return whether y is a trace, and x is its step."""
        return shows_trace(self.figure)

    @property
    def shows_bins(self) -> bool:
        """Return whether x and y are values of a node, so that the points are means in bins."""
        return self.figure.over == "nodes" and self.y != CDF and not self.along

    @property
    def splits_by_service(self) -> bool:
        """Return whether each line shows only the nodes of one service."""
        return splits_by_service(self.figure)

    @property
    def is_pof_against_poe(self) -> bool:
        """Return whether this is the kind of panel that can also show the mean frontier."""
        return self.y == "pof" and self.x == "poe"
