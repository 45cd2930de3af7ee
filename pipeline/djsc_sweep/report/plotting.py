"""Draws one panel's points onto axes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from ..number_text import digits_to_tell_apart, prefixed
from ..spec.figure_keys import CDF, INVERSE_EPSILON
from .choosing import Line, Panel
from .experiment_table import ExperimentTable
from .mean_frontier import FRONTIER
from .panel_data import Quantity, quantity, x_quantity
from .style import add_legend, line_style, plain

LOG_FROM_RATIO = 30.0
MOST_TICKS = 11
TICK_ROOM = 62  # Characters across the axes.
MOST_MARKERS = 15
FULL_LEGEND_UP_TO = 4  # Lines. With more, solvers and series are listed apart.
ZERO_BELOW = 1e-6  # Shares under this are rounding, and are not blown up to fill the axes.


def _scaled(values: pd.Series, shown: Quantity, log: bool) -> tuple[str, float]:
    if shown.unit == "%":
        unit, factor = "%", 0.01
    else:
        unit, factor = (
            (shown.unit, 1.0)
            if log and shown.unit == "s"
            else prefixed(values.abs().max(), shown.unit)
        )
    return f"{shown.label} ({unit})" if unit else shown.label, factor


def _tick_grid_values(axes: Axes, values: np.ndarray, log: bool) -> None:
    """As many of the grid's own values as have room for their labels."""
    digits = digits_to_tell_apart(values, "", least=3)
    texts = [f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}" for value in values]
    places = np.log(values) if log else values
    places = (places - places[0]) / (np.ptp(places) or 1.0) * TICK_ROOM
    kept = [0]
    for index in range(1, len(values)):
        room = max(
            (len(texts[index]) + len(texts[kept[-1]])) / 2 + 1.0, TICK_ROOM / (MOST_TICKS + 1)
        )
        if places[index] - places[kept[-1]] >= room * (1.0 - 1e-9):
            kept.append(index)
    axes.set_xticks(values[kept], [texts[index].replace("-", "−") for index in kept])
    axes.xaxis.set_minor_locator(NullLocator())


def _set_x(
    axes: Axes, experiment_table: ExperimentTable, panel: Panel, data: pd.DataFrame
) -> pd.Series:
    """Label the horizontal axis, and return each point's place on it."""
    shown, asked = x_quantity(experiment_table, panel), panel.figure
    is_axis = panel.x in (panel.along, INVERSE_EPSILON)
    if is_axis and not experiment_table.is_numeric(panel.along or ""):
        places, names = pd.factorize(data["x"])
        texts = [
            plain(experiment_table.short_name(name) if panel.x == "solver" else name)
            for name in names
        ]
        angle, side = (25, "right") if len(texts) * max(map(len, texts)) > 50 else (0, "center")
        axes.set_xticks(range(len(names)), texts, rotation=angle, ha=side)
        axes.set(xlabel=asked.x_label or plain(shown.label), xlim=(-0.5, len(names) - 0.5))
        return pd.Series(places)
    x = data["x"].astype(float)
    wide = "dB" not in shown.unit and 0 < LOG_FROM_RATIO * x.min() <= x.max()
    log = asked.x_scale == "log" or (
        asked.x_scale is None and wide and (is_axis or shown.unit == "s")
    )
    label, factor = _scaled(x, shown, log and not is_axis)
    axes.set(xlabel=asked.x_label or plain(label), xscale="log" if log else "linear")
    values = np.unique(x[x > 0] if log else x.dropna()) / factor
    if is_axis and len(values):
        _tick_grid_values(axes, values, log)
    elif not log:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    return x / factor


def _set_y(axes: Axes, panel: Panel, data: pd.DataFrame) -> float:
    shown, asked = quantity(panel.y, panel.figure.over), panel.figure
    log = asked.y_scale == "log" or (asked.y_scale is None and shown.columns[0] == "median_s")
    label, factor = _scaled(data["y"], shown, log)
    axes.set(ylabel=asked.y_label or plain(label), yscale="log" if log else "linear")
    if log and shown.unit == "%":
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return factor


def _style(experiment_table: ExperimentTable, panel: Panel, line: Line) -> dict[str, Any]:
    """Colour follows the solver and dash the series. With one solver, colour is free to help."""
    solver, series = (
        experiment_table.solver_index(line.solver),
        experiment_table.series_index(line.key),
    )
    alone = len({other.solver for other in panel.lines}) == 1
    colour = series if experiment_table.every["solver"].nunique() == 1 and line.key else solver
    return line_style(colour, series, series if alone and line.key else solver)


def _legend(
    experiment_table: ExperimentTable, panel: Panel, drawn: list[tuple[Line, Line2D]]
) -> list[Line2D]:
    def named(handle: Line2D, *names: str) -> Line2D:
        given = [panel.figure.labels[name] for name in names if name in panel.figure.labels]
        handle.set_label(given[0] if given else plain(names[-1]))
        return handle

    solvers = {line.solver: handle for line, handle in drawn}
    keys = {line.key: handle for line, handle in drawn if line.key}
    for line, handle in drawn:
        solver = panel.figure.labels.get(line.solver, experiment_table.short_name(line.solver))
        words = [solver] if len(solvers) > 1 or not line.key else []
        named(handle, line.label, ", ".join([*words, *experiment_table.in_words(line.key)]))
    if (
        len(drawn) <= FULL_LEGEND_UP_TO
        or len(drawn) <= len(solvers) + len(keys)
        or len(solvers) == 1
    ):
        return [handle for _, handle in drawn] if len(drawn) > 1 else []
    colours = [
        named(
            Line2D(
                [],
                [],
                **line_style(
                    *(experiment_table.solver_index(name), 0, experiment_table.solver_index(name))
                ),
            ),
            name,
            experiment_table.short_name(name),
        )
        for name in solvers
    ]
    dashes = [
        named(
            Line2D(
                [],
                [],
                **line_style(0, experiment_table.series_index(key), 0, color="#555555", marker=""),
            ),
            ", ".join(experiment_table.in_words(key)),
        )
        for key in keys
    ]
    return colours + dashes


def _draw_line(
    axes: Axes, at: pd.Series, points: pd.DataFrame, style: dict[str, Any], joined: bool
) -> Line2D:
    y, low, high = (points[part].to_numpy(float) for part in ("y", "band_low", "band_high"))
    if len(points) > MOST_MARKERS and np.ptp(at) > 1e-6 * np.abs(at).max():
        style["markevery"] = 0.12
    if joined and len(points) > 1:
        if not np.isnan(low).all():
            axes.fill_between(at, low, high, color=style["color"], alpha=0.18, linewidth=0)
    else:
        axes.vlines(at, low, high, color=style["color"])
        style["linestyle"] = ""
    return axes.plot(at.to_numpy(), y, **style)[0]


def draw(axes: Axes, experiment_table: ExperimentTable, panel: Panel, data: pd.DataFrame) -> None:
    x, factor = _set_x(axes, experiment_table, panel, data), _set_y(axes, panel, data)
    scaled = data.assign(**{part: data[part] / factor for part in ("y", "band_low", "band_high")})
    # Nothing lies between two categories, or between the optima of two α.
    jumps = panel.along == "alpha" and panel.x != "alpha"
    joined = panel.along is None or (experiment_table.is_numeric(panel.along) and not jumps)
    drawn = []
    for line in panel.lines:
        points = scaled[scaled["series"].isin([line.label, line.label or line.solver])]
        if points["y"].notna().any():
            style = _style(experiment_table, panel, line) | (
                {"drawstyle": "steps-post"} if panel.y == CDF else {}
            )
            drawn.append((line, _draw_line(axes, x[points.index], points, style, joined)))
    handles = _legend(experiment_table, panel, drawn)
    if len(points := scaled[scaled["series"] == FRONTIER]):
        style = line_style(0, 0, 0, color="#777777", marker="", zorder=1.5, label=FRONTIER)
        handles = [
            *(handles or [h for _, h in drawn]),
            _draw_line(axes, x[points.index], points, style, True),
        ]
    if factor == 0.01 and axes.get_yscale() == "linear" and data["y"].abs().max() < ZERO_BELOW:
        axes.set_ylim(-0.05, 1.0)
    add_legend(axes, handles)
