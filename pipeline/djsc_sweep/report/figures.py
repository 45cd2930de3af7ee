"""Writes the report's folder figures/, where each panel is a PNG, a PDF and a CSV file.

A panel that cannot be drawn does not stop the report. It gives a warning, which the page shows.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..errors import BadInputError
from ..safe_text import for_spreadsheet
from ..spec.figure_keys import CDF
from ..store.manifest import Manifest
from .automatic_figures import automatic_figures
from .captions import caption_of, title_of
from .experiment_table import ExperimentTable
from .fonts import assign_fonts
from .label_units import check_axis_labels
from .panel import FRONTIER_SERIES, Panel
from .panel_data import PointReader
from .panel_layout import MAX_AUTOMATIC_PANELS, MAX_PANELS, panels_of
from .plotting import draw_panel
from .quantities import y_quantity
from .style import WIDTH_IN, column_figure, fit_margins

# A file's name is cut to this many characters, before any number and the extension are added.
MAX_STEM_LENGTH = 160


class SavedPanel(NamedTuple):
    """What the page needs to show a panel whose files have been written."""

    stem: str  # The name of its three files, without the extension.
    title: str
    caption: str


class FigureWriter:
    """Writes the figures of a run's experiments into `folder`, and collects the warnings."""

    def __init__(self, directory: Path, manifest: Manifest, folder: Path) -> None:
        self.warnings: list[str] = []
        self._point_reader = PointReader(directory, manifest)
        self._folder = folder
        self._used_stems: set[str] = set()

    def write_figures(self, table: ExperimentTable) -> list[SavedPanel]:
        """Write the files of each panel of one experiment that has something to show."""
        drawable = []
        for panel in _panels_of_experiment(table, self._point_reader):
            points = self._read_points(table, panel)
            if points is not None:
                drawable.append((panel, points))
        return [self._write_panel(table, panel, points) for panel, points in drawable]

    def _read_points(self, table: ExperimentTable, panel: Panel) -> pd.DataFrame | None:
        """Return the panel's points, or None if it has none. Warn about what will not be seen."""
        try:
            check_axis_labels(table, panel)
            points = self._point_reader.points_of(table, panel)
        except BadInputError as error:
            self.warnings.append(f"No figure of {panel.y} against {panel.x} is drawn: {error}.")
            return None

        panel_name = " and ".join(panel.slice_labels) or repr(table.experiment.name)
        if points[points["series"] != FRONTIER_SERIES].dropna(subset=["x", "y"]).empty:
            has_results = any(line.rows["count"].any() for line in panel.lines)
            missing = f"a value of {panel.y} against {panel.x}" if has_results else "a result"
            self.warnings.append(
                f"No figure is drawn for {panel_name}: none of its rows has {missing}."
            )
            return None

        expects_frontier = panel.is_pof_against_poe and table.experiment.frontier is not None
        if expects_frontier and FRONTIER_SERIES not in set(points["series"]):
            self.warnings.append(
                f"The figure of pof against poe for {panel_name} has no frontier: that needs "
                "frontier rows, and one system and p to a panel (series = [])."
            )
        self.warnings += _log_axis_warnings(panel, points, panel_name)
        return points

    def _write_panel(
        self, table: ExperimentTable, panel: Panel, points: pd.DataFrame
    ) -> SavedPanel:
        """Draw one panel, and write its PNG, PDF and CSV files."""
        stem = self._reserve_stem(_stem_for(table, panel))
        with column_figure(layout=None) as (figure, axes):
            draw_panel(axes, table, panel, points, legend_width_in=WIDTH_IN)
            self.warnings += assign_fonts(axes)
            fit_margins(figure, axes)
            figure.savefig(self._folder / f"{stem}.png", pil_kwargs={"compress_level": 1})
            figure.savefig(self._folder / f"{stem}.pdf", metadata={"CreationDate": None})
        _write_csv(self._folder / f"{stem}.csv", table, panel, points)
        return SavedPanel(
            stem=stem, title=title_of(table, panel), caption=caption_of(table, panel, points)
        )

    def _reserve_stem(self, wanted_stem: str) -> str:
        """Return `wanted_stem`, with -2, -3, … appended if an earlier panel has that name."""
        stem = wanted_stem
        number = 1
        while stem in self._used_stems:
            number += 1
            stem = f"{wanted_stem}-{number}"
        self._used_stems.add(stem)
        return stem


def _panels_of_experiment(table: ExperimentTable, reader: PointReader) -> Iterator[Panel]:
    """Yield the panels of the figures that the spec asks for, or else of the automatic figures."""
    if table.experiment.figure:
        figures = table.experiment.figure
        max_panels = MAX_PANELS
    else:
        figures = automatic_figures(table, reader.trace_names(table))
        max_panels = MAX_AUTOMATIC_PANELS
    for figure in figures:
        yield from panels_of(table, figure, max_panels)


def _log_axis_warnings(panel: Panel, points: pd.DataFrame, panel_name: str) -> list[str]:
    """Return a warning for each log axis that the figure asks for and that hides some points."""
    warnings = []
    for column, scale in (("x", panel.figure.x_scale), ("y", panel.figure.y_scale)):
        if scale != "log":
            continue
        values = pd.to_numeric(points[column], errors="coerce")  # x may be text.
        hidden_count = (values <= 0).sum()
        if hidden_count:
            warnings.append(
                f"In {panel.y} against {panel.x} for {panel_name}, the log axis hides "
                f"{hidden_count} points at or below 0."
            )
    return warnings


def _stem_for(table: ExperimentTable, panel: Panel) -> str:
    """Return a safe name for the panel's files, such as "main-pof-vs-alpha-n-4"."""
    words = [table.experiment.name, panel.y, "vs", panel.x, *panel.slice_labels]
    text = "-".join(words).lower()
    text = text.replace("1/", "inverse ").replace("α", "alpha")
    text = re.sub(r"[^a-z0-9.]+", "-", text)
    return text.strip("-.")[:MAX_STEM_LENGTH]


def _write_csv(path: Path, table: ExperimentTable, panel: Panel, points: pd.DataFrame) -> None:
    """Write the panel's points in base units, with x and y named after what they show."""
    if panel.along == panel.x:
        points = points.drop(columns=panel.along)  # It would repeat x.
    if panel.y == CDF:
        points = points.dropna(axis=1, how="all")  # A distribution has no band.
    if panel.figure.over == "trials":
        points = points.drop(columns="trials")  # It would repeat `count`.
    summary_columns = y_quantity(table, panel).summary_columns
    y_name = summary_columns.centre if summary_columns else panel.y
    if panel.shows_trace:
        y_name = f"{panel.y}_mean"
    points = points.rename(columns={"x": panel.x, "y": y_name})
    text = points.map(for_spreadsheet).to_csv(index=False)
    path.write_bytes(text.encode())
