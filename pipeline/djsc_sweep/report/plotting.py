"""Draws one panel, as PNG and PDF, with its data as CSV."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from ..measures import MEASURES
from ..number_text import prefixed
from ..safe_text import for_spreadsheet
from .cells import Cells
from .choosing import Panel
from .fonts import find_fonts
from .style import add_legend, column_figure, line_style, plain

FRONTIER = "frontier"


def axis_name(cells: Cells, x: str) -> tuple[str, str]:
    if x in MEASURES:
        return MEASURES[x].label, MEASURES[x].unit
    return ("1/ε", "") if x == "1/epsilon" else (cells.columns[x].meaning, cells.columns[x].unit)


def panel_data(cells: Cells, panel: Panel) -> pd.DataFrame:
    """A row per point, in base units."""
    ends = ("median_s", "median_s", "p95_s") if panel.y == "runtime" else None
    y, low, high = ends or (f"{panel.y}_{part}" for part in ("mean", "ci_low", "ci_high"))
    used = pd.concat(rows[panel.along] for _, rows in panel.series).dropna().unique()
    frames = []
    for label, rows in panel.series:
        if len(rows) == 1 and rows[panel.along].isna().all():  # A solver without this setting.
            rows = rows.loc[rows.index.repeat(len(used))].assign(**{panel.along: used})
        if cells.is_numeric(panel.along):
            x = rows["poe_mean"] if panel.x == "poe" else rows[panel.along]
            x, order = 1.0 / x if panel.x == "1/epsilon" else x, rows[panel.along].argsort()
        else:
            x, order = (
                rows[panel.along].map(lambda v: cells.value(panel.along, v)),
                np.arange(len(rows)),
            )
        points = {"series": label, panel.along: rows[panel.along], "x": x, "y": rows[y]}
        points |= {"band_low": rows[low], "band_high": rows[high], "count": rows["count"]}
        frames.append(pd.DataFrame(points).iloc[order])
    return pd.concat(frames, ignore_index=True)


def _scaled(values: pd.Series, name: str, unit: str) -> tuple[str, float]:
    unit, factor = (unit, 0.01) if unit == "%" else prefixed(values.abs().max(), unit)
    return f"{name} ({unit})" if unit else name, factor


def _set_x(axes: Axes, cells: Cells, panel: Panel, data: pd.DataFrame) -> pd.Series:
    """Label the horizontal axis, and return each point's place on it."""
    name, unit = axis_name(cells, panel.x)
    if not cells.is_numeric(panel.along):
        places, names = pd.factorize(data["x"])
        angle, side = (25, "right") if len(names) * max(map(len, names)) > 50 else (0, "center")
        axes.set_xticks(range(len(names)), list(map(plain, names)), rotation=angle, ha=side)
        axes.set(xlabel=name, xlim=(-0.5, len(names) - 0.5))
        return pd.Series(places)
    label, factor = _scaled(data["x"], name, unit)
    axes.set_xlabel(label)
    if panel.x != "poe" and "dB" not in unit and 0 < 30 * data["x"].min() <= data["x"].max():
        axes.set_xscale("log")
    elif panel.x == "nodes":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return data["x"] / factor


def draw(cells: Cells, panel: Panel, data: pd.DataFrame, stem: Path) -> list[str]:
    """Returns warnings."""
    with column_figure() as (figure, axes):
        x = _set_x(axes, cells, panel, data)
        label, factor = _scaled(data["y"], *axis_name(cells, panel.y))
        if panel.y == "runtime":
            label, factor = "Median runtime (s)", 1.0
            axes.set_yscale("log")
        axes.set_ylabel(label)
        for index, (name, points) in enumerate(data.groupby("series", sort=False)):
            style, at = line_style(index), x[points.index]
            y, low, high = (points[part] / factor for part in ("y", "band_low", "band_high"))
            if name == FRONTIER:
                style |= {"marker": "", "color": "#777777", "zorder": 1.5}
            elif len(points) > 15:
                style["markevery"] = len(points) // 12
            # Nothing lies between two categories, or between the optima of two α.
            joined = cells.is_numeric(panel.along) and (panel.x != "poe" or name == FRONTIER)
            if joined and len(points) > 1:
                axes.fill_between(at, low, high, color=style["color"], alpha=0.18, linewidth=0)
            else:
                axes.vlines(at, low, high, color=style["color"])
                style["linestyle"] = ""
            axes.plot(at, y, label=plain(str(name)), **style)
        if MEASURES[panel.y].unit == "%" and data["y"].abs().max() < 1e-6:
            axes.set_ylim(-0.05, 1.0)
        add_legend(figure, axes)
        warnings = find_fonts(figure)
        ConstrainedLayoutEngine().execute(figure)  # Once, where each savefig would redo it.
        figure.set_layout_engine(None)
        figure.savefig(f"{stem}.png", pil_kwargs={"compress_level": 3})
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    names = {"x": panel.x, "y": "median_s" if panel.y == "runtime" else f"{panel.y}_mean"}
    table = data.drop(columns=panel.along) if panel.along == panel.x else data
    text = table.rename(columns=names).map(for_spreadsheet).to_csv(index=False)
    Path(f"{stem}.csv").write_bytes(text.encode())
    return warnings
