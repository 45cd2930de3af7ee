"""All the figures of one experiment."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..errors import plural
from ..measures import MEASURES
from ..spec.document import Figure
from ..store.manifest import Manifest
from .cells import Cells
from .choosing import Panel, automatic_figures, panels
from .mean_frontier import mean_frontier
from .plotting import axis_name, draw, panel_data


class Drawn(NamedTuple):
    stem: str
    title: str
    caption: str


def _caption(panel: Panel, data: pd.DataFrame, frontier: pd.DataFrame | None) -> str:
    least, most = data["count"].min(), data["count"].max()
    trials = (
        f"{most:,} {plural('trial', most)}" if least == most else f"{least:,} to {most:,} trials"
    )
    what = f"Means of {trials}, with 95 % confidence intervals."
    if panel.y == "runtime":
        what = f"Medians of {trials}; the band reaches the 95th percentile."
    if panel.x == "poe":
        what += " There is a marker for each α."
    if frontier is not None:
        what += f" The line is the mean of {frontier['count'].max():,} trials' frontiers."
    conditions = ", ".join(panel.slice + panel.fixed)
    opening = f"For {conditions}. " if conditions else ""
    return opening + " ".join([what, *panel.notes, *panel.left_out])


def _unused_stem(folder: Path, *parts: str) -> str:
    words = "-".join(parts).lower().replace("1/", "inverse ").replace("α", "alpha")
    stem = re.sub(r"[^a-z0-9.]+", "-", words).strip("-.")[:160]
    names = (f"{stem}-{number}" if number > 1 else stem for number in itertools.count(1))
    return next(name for name in names if not (folder / f"{name}.png").exists())


def draw_figures(
    directory: Path, manifest: Manifest, cells: Cells, folder: Path, warnings: list[str]
) -> list[Drawn]:
    """What cannot be drawn is added to `warnings`."""
    experiment, drawn = cells.experiment, []
    figures = experiment.figure or automatic_figures(cells)
    if experiment.frontier and not experiment.figure:
        figures.append(Figure(y="pof", x="poe", series=[]))
    for figure in figures:
        for panel in panels(cells, figure, automatic=not experiment.figure):
            data, frontier = panel_data(cells, panel), None
            where = " and ".join(panel.slice or [repr(experiment.name)])
            if not data["count"].any():
                warnings.append(f"No figure is drawn for {where}: none of its rows has a result.")
                continue
            if (panel.y, panel.x) == ("pof", "poe"):
                frontier = mean_frontier(directory, manifest, panel)
                if experiment.frontier and frontier is None:
                    warnings.append(
                        f"The figure of pof against poe for {where} has no frontier: that needs "
                        "frontier rows, and one system and p to a panel (series = [])."
                    )
                data["series"] = data["series"].replace("", cells.rows["solver"].iloc[0])
            stem = _unused_stem(folder, experiment.name, panel.y, "vs", panel.x, *panel.slice)
            warnings += draw(
                cells, panel, pd.concat([data, frontier], ignore_index=True), folder / stem
            )
            across = axis_name(cells, panel.x)[0]
            title = f"{MEASURES[panel.y].label} against {across[0].lower()}{across[1:]}"
            drawn.append(Drawn(stem, title, _caption(panel, data, frontier)))
    return drawn
