"""Figures of a single instance: its allocation, and its frontier."""

import logging
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from djsc_kernel import FrontierPoint, Instance, Solution, metrics
from djsc_kernel.backend import batch_of

from ..files import replacing
from ..number_text import prefixed, with_unit
from .fonts import find_fonts
from .style import column_figure, line_style, plain

MAX_NAMED_NODES = 40


def _save(figure: Figure, path: Path) -> None:
    for warning in find_fonts(figure):
        logging.getLogger("djsc_sweep").warning("%s", warning)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def draw_allocation(
    instance: Instance, names: Sequence[str], solution: Solution, path: Path
) -> None:
    x, places = solution.allocation_hz, range(len(instance))
    data, estimation = instance.data_rates(x), instance.estimation_rates(x)
    hertz, per_hertz = prefixed(x.max(), "Hz")
    rate, per_rate = prefixed((data + estimation).max(), "bit/s")
    with column_figure(1.1 + 0.17 * min(len(x), MAX_NAMED_NODES)) as (figure, left):
        grid = figure.add_gridspec(1, 2)
        left.set_subplotspec(grid[0])
        right = figure.add_subplot(grid[1], sharey=left)
        left.barh(places, x / per_hertz, color="#777777")
        right.barh(places, data / per_rate, color=line_style(0, 0, 0)["color"], label="Data rate")
        stacked = {"left": data / per_rate, "color": line_style(5, 0, 0)["color"]}
        right.barh(places, estimation / per_rate, hatch="////", label="Estimation rate", **stacked)
        left.set(xlabel=f"Bandwidth ({hertz})", ylim=(len(x) - 0.4, -0.6))
        if unspent := float(metrics.unspent_hz(x, batch_of(instance).budget)):
            left.set_title(f"{with_unit(unspent, 'Hz', 4)} unspent", fontsize="medium")
        right.set(xlabel=f"Rate ({rate})")
        right.tick_params(labelleft=False)
        if len(x) <= MAX_NAMED_NODES:
            left.set_yticks(places, [plain(name[:24]) for name in names])
        else:
            left.set_ylabel("Node")
        figure.legend(loc="outside upper center", ncols=2)
        _save(figure, path)


def draw_frontier(points: Sequence[FrontierPoint], unit: str, path: Path) -> None:
    across, per_across = prefixed(points[-1].fairness, unit)
    up, per_up = prefixed(points[0].efficiency, unit)
    fairness = [point.fairness / per_across for point in points]
    efficiency = [point.efficiency / per_up for point in points]
    with column_figure() as (figure, axes):
        axes.plot(
            fairness, efficiency, **line_style(0, 0, 0, markersize=3 if len(points) < 60 else 0)
        )
        for end, style, label in (0, 1, "Most efficient"), (-1, 2, "Max-min fair"):
            marker = line_style(style, 0, style, linestyle="", markersize=7, label=label)
            axes.plot(fairness[end], efficiency[end], **marker)
        axes.set(
            xlabel=f"Fairness ({across})".removesuffix(" ()"),
            ylabel=f"Efficiency ({up})".removesuffix(" ()"),
        )
        figure.legend(loc="outside upper center", ncols=2)
        _save(figure, path)
