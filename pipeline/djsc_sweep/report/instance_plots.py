"""Draws the figures of a single instance, for `--plot` of the commands `solve` and `frontier`."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from djsc_kernel import FrontierPoint, Instance, Solution, metrics
from djsc_kernel.backend import batch_of

from ..files import open_atomically
from ..number_text import unit_with_prefix, with_unit
from .figure_text import for_matplotlib
from .fonts import assign_fonts
from .style import COLOURS, GREY, column_figure, line_style

# With more nodes than this, the bars are numbered instead of named and the figure stops growing.
MAX_NAMED_NODES = 40
# A node's name is cut to this many characters.
MAX_NAME_LENGTH = 24
# The height of an allocation's figure in inches: a part for labels and legend, and one per node.
BASE_HEIGHT_IN = 1.1
HEIGHT_PER_NODE_IN = 0.17
# A frontier with this many points or more is drawn without markers.
NO_MARKERS_FROM_POINTS = 60
# Less than this share of the power is left unspent by rounding alone.
_UNSPENT_BY_ROUNDING = 1e-6

_POWER_COLOUR = COLOURS[2]
_DATA_RATE_COLOUR = COLOURS[0]
_ESTIMATION_RATE_COLOUR = COLOURS[5]


def draw_allocation(
    instance: Instance, names: Sequence[str], solution: Solution, path: Path
) -> None:
    """Save a bar chart with each node's bandwidth on the left and its two rates on the right.

    With a power budget, each node's power stands between them. `names` has a name for each node.
    The extension of `path` decides the file's format.
    """
    node_count = len(instance)
    height_in = BASE_HEIGHT_IN + HEIGHT_PER_NODE_IN * min(node_count, MAX_NAMED_NODES)
    with column_figure(height_in) as (figure, bandwidth_axes):
        places = figure.add_gridspec(nrows=1, ncols=2 if solution.power_w is None else 3)
        bandwidth_axes.set_subplotspec(places[0])
        if solution.power_w is not None:
            power_axes = figure.add_subplot(places[1], sharey=bandwidth_axes)
            _draw_powers(power_axes, instance, solution.power_w)
        rate_axes = figure.add_subplot(places[-1], sharey=bandwidth_axes)

        _draw_bandwidths(bandwidth_axes, instance, solution.allocation_hz)
        _draw_rates(rate_axes, instance, solution)

        bandwidth_axes.set_ylim(node_count - 0.4, -0.6)  # The first node is at the top.
        rate_axes.tick_params(labelleft=False)
        if node_count <= MAX_NAMED_NODES:
            labels = [for_matplotlib(name[:MAX_NAME_LENGTH]) for name in names]
            bandwidth_axes.set_yticks(range(node_count), labels)
        else:
            bandwidth_axes.set_ylabel("Node")
        figure.legend(loc="outside upper center", ncols=2)
        _save(figure, path)


def draw_frontier(points: Sequence[FrontierPoint], unit: str, path: Path) -> None:
    """Save a figure of efficiency against fairness, with both ends of the frontier marked.

    `points` run from the most efficient to the fairest. `unit` is the unit of the utilities, which
    may be empty. The extension of `path` decides the file's format.
    """
    fairness_unit, fairness_unit_size = unit_with_prefix(points[-1].fairness, unit)
    efficiency_unit, efficiency_unit_size = unit_with_prefix(points[0].efficiency, unit)
    fairness = [point.fairness / fairness_unit_size for point in points]
    efficiency = [point.efficiency / efficiency_unit_size for point in points]
    marker_size = 3 if len(points) < NO_MARKERS_FROM_POINTS else 0
    with column_figure() as (figure, axes):
        axes.plot(fairness, efficiency, markersize=marker_size, **line_style())
        _mark_point(axes, fairness[0], efficiency[0], label="Most efficient", style_index=1)
        _mark_point(axes, fairness[-1], efficiency[-1], label="Max-min fair", style_index=2)
        axes.set_xlabel(_axis_label("Fairness", fairness_unit))
        axes.set_ylabel(_axis_label("Efficiency", efficiency_unit))
        figure.legend(loc="outside upper center", ncols=2)
        _save(figure, path)


def _draw_bandwidths(axes: Axes, instance: Instance, allocation_hz: np.ndarray) -> None:
    """Draw a bar for each node's bandwidth, and state any bandwidth that is left over."""
    unit, unit_size = unit_with_prefix(allocation_hz.max(), "Hz")
    axes.barh(range(len(instance)), allocation_hz / unit_size, color=GREY)
    axes.set_xlabel(_axis_label("Bandwidth", unit))
    unspent_hz = float(metrics.unspent_hz(allocation_hz, batch_of(instance).budget))
    if unspent_hz:
        axes.set_title(f"{with_unit(unspent_hz, 'Hz', 4)} unspent", fontsize="medium")


def _draw_powers(axes: Axes, instance: Instance, power_w: np.ndarray) -> None:
    """Draw a bar for each node's power, and state any power that is left over."""
    assert instance.total_power_w
    unit, unit_size = unit_with_prefix(power_w.max(), "W")
    axes.barh(range(len(instance)), power_w / unit_size, color=_POWER_COLOUR)
    axes.set_xlabel(_axis_label("Power", unit))
    axes.tick_params(labelleft=False)
    unspent_w = instance.total_power_w - power_w.sum()
    if unspent_w > _UNSPENT_BY_ROUNDING * instance.total_power_w:
        axes.set_title(f"{with_unit(unspent_w, 'W', 3)} unspent", fontsize="medium")


def _draw_rates(axes: Axes, instance: Instance, solution: Solution) -> None:
    """Draw a bar for each node's data rate, with its estimation rate stacked on the end."""
    data_rates = instance.data_rates(solution.allocation_hz, solution.power_w)
    estimation_rates = instance.estimation_rates(solution.allocation_hz, solution.power_w)
    unit, unit_size = unit_with_prefix((data_rates + estimation_rates).max(), "bit/s")
    positions = range(len(instance))
    axes.barh(positions, data_rates / unit_size, color=_DATA_RATE_COLOUR, label="Data rate")
    axes.barh(
        positions,
        estimation_rates / unit_size,
        left=data_rates / unit_size,
        color=_ESTIMATION_RATE_COLOUR,
        hatch="////",
        label="Estimation rate",
    )
    axes.set_xlabel(_axis_label("Rate", unit))


def _mark_point(axes: Axes, x: float, y: float, label: str, style_index: int) -> None:
    """Draw one large marker that has an entry in the legend."""
    style = line_style(colour=style_index, marker=style_index)
    style["linestyle"] = ""
    axes.plot(x, y, markersize=7, label=label, **style)


def _axis_label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the file's extension names, and log missing fonts."""
    for warning in assign_fonts(figure):
        logging.getLogger("djsc_sweep").warning("%s", warning)
    with open_atomically(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
