"""All the figures of one experiment, each as PNG and PDF, with its data as CSV."""

import functools
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..errors import BadInputError, plural
from ..measures import OUTAGE
from ..safe_text import for_spreadsheet
from ..spec.document import Figure
from ..spec.figure_keys import CDF
from .choosing import Panel, automatic_figures, panels
from .experiment_table import ExperimentTable
from .fonts import find_fonts
from .mean_frontier import FRONTIER
from .panel_data import BINS, Source, quantity, x_quantity
from .plotting import draw
from .style import column_figure, fit_margins


class Drawn(NamedTuple):
    stem: str
    title: str
    caption: str
    save: Callable[[], list[str]]  # Writes its files, and returns warnings.


def _what_is_shown(panel: Panel, data: pd.DataFrame) -> str:
    counts = data.loc[data["series"] != FRONTIER, "count"]
    least, most, noun = int(counts.min()), int(counts.max()), panel.figure.over.removesuffix("s")
    some = f"{most:,} {plural(noun, most)}" if least == most else f"{least:,} to {most:,} {noun}s"
    if panel.y == CDF:
        return f"The distribution over {some}."
    if panel.figure.over == "nodes":
        return f"Means in up to {BINS} bins of {some}, with the 10th to 90th percentile."
    if panel.y == OUTAGE.name:
        return f"Of {some}, with 95 % Clopper–Pearson intervals."
    if quantity(panel.y).columns[0] == "median_s":
        return f"Medians of {some}; the band reaches the 95th percentile."
    return f"Means of {some}, with 95 % confidence intervals."


def _caption(experiment_table: ExperimentTable, panel: Panel, data: pd.DataFrame) -> str:
    conditions = ", ".join(panel.slice + panel.fixed)
    sentences = [f"For {conditions}."] if conditions else []
    sentences.append(_what_is_shown(panel, data))
    if panel.y != OUTAGE.name and any(line.rows["infeasible"].any() for line in panel.lines):
        sentences.append("It covers feasible trials only.")
    if panel.along and panel.x not in (panel.along, "1/epsilon"):
        sentences.append(f"There is a marker for each {experiment_table.heading(panel.along)}.")
    if len(frontier := data[data["series"] == FRONTIER]):
        sentences.append(
            f"The line is the mean of {int(frontier['count'].max()):,} trials' frontiers."
        )
    return " ".join([*sentences, *panel.notes, *panel.left_out])


def _unused_stem(taken: set[str], *parts: str) -> str:
    words = "-".join(parts).lower().replace("1/", "inverse ").replace("α", "alpha")
    stem = re.sub(r"[^a-z0-9.]+", "-", words).strip("-.")[:160]
    names = (f"{stem}-{number}" if number > 1 else stem for number in itertools.count(1))
    taken.add(unused := next(name for name in names if name not in taken))
    return unused


def _save(
    experiment_table: ExperimentTable, panel: Panel, data: pd.DataFrame, stem: Path
) -> list[str]:
    with column_figure(layout=None) as (figure, axes):
        draw(axes, experiment_table, panel, data)
        warnings = find_fonts(axes)
        fit_margins(figure, axes)
        figure.savefig(f"{stem}.png", pil_kwargs={"compress_level": 1})
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    y = quantity(panel.y, panel.figure.over).columns[0] or panel.y
    table = data.drop(columns=panel.along) if panel.along == panel.x else data
    table = table.dropna(axis=1, how="all") if panel.y == CDF else table
    text = table.rename(columns={"x": panel.x, "y": y}).map(for_spreadsheet).to_csv(index=False)
    Path(f"{stem}.csv").write_bytes(text.encode())
    return warnings


def _left_undrawn(
    experiment_table: ExperimentTable, panel: Panel, data: pd.DataFrame, where: str
) -> list[str]:
    found = []
    if (
        (panel.y, panel.x) == ("pof", "poe")
        and experiment_table.experiment.frontier
        and FRONTIER not in set(data["series"])
    ):
        found.append(
            f"The figure of pof against poe for {where} has no frontier: that needs frontier rows, "
            "and one system and p to a panel (series = [])."
        )
    for name, scale in (("x", panel.figure.x_scale), ("y", panel.figure.y_scale)):
        if scale == "log" and (count := (pd.to_numeric(data[name], errors="coerce") <= 0).sum()):
            found.append(
                f"In {panel.y} against {panel.x} for {where}, the log axis hides {count} "
                "points at or below 0."
            )
    return found


def plan_figures(
    source: Source,
    experiment_table: ExperimentTable,
    folder: Path,
    taken: set[str],
    warnings: list[str],
) -> list[Drawn]:
    """`taken` has the stems in use. What cannot be drawn is added to `warnings`."""
    experiment, drawn = experiment_table.experiment, []
    figures = experiment.figure or automatic_figures(experiment_table)
    if experiment.frontier and not experiment.figure:
        figures.append(Figure(y="pof", x="poe", series=[], along="alpha"))
    for panel in (
        p for f in figures for p in panels(experiment_table, f, automatic=not experiment.figure)
    ):
        where = " and ".join(panel.slice or [repr(experiment.name)])
        try:
            data = source.data(experiment_table, panel)
        except BadInputError as error:
            warnings.append(f"No figure of {panel.y} against {panel.x} is drawn: {error}.")
            continue
        if data["y"].isna().all():
            warnings.append(f"No figure is drawn for {where}: none of its rows has a result.")
            continue
        warnings += _left_undrawn(experiment_table, panel, data, where)
        stem = _unused_stem(taken, experiment.name, panel.y, "vs", panel.x, *panel.slice)
        up, across = (
            quantity(panel.y, panel.figure.over).label,
            x_quantity(experiment_table, panel).label,
        )
        across = across[0].lower() + across[1:]
        title = f"Distribution of the {across}" if panel.y == CDF else f"{up} against {across}"
        save = functools.partial(_save, experiment_table, panel, data, folder / stem)
        drawn.append(Drawn(stem, title, _caption(experiment_table, panel, data), save))
    return drawn
