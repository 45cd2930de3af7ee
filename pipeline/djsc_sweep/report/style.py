"""Figures that fit one IEEE column and can be told apart without colour."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH_IN = 3.5
FONTS = ["STIXGeneral", "DejaVu Sans"]
# Okabe and Ito's colour-blind-safe palette.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_MARKERS = "os^xDv+P"
_DASHES = ("-", "--", "-.", ":")
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "font.family": FONTS,
    "mathtext.fontset": "stix",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.4,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts.
    "savefig.dpi": 300,
}


def line_style(index: int, **changes: Any) -> dict[str, Any]:
    lap = index // len(_COLOURS)  # A colour that comes again has another marker and dash.
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[(index + 3 * lap) % len(_MARKERS)],
        "linestyle": _DASHES[(index + lap) % len(_DASHES)],
        "markerfacecolor": "none",
        "markeredgewidth": 0.8,
        **changes,
    }


def plain(text: str) -> str:
    """Matplotlib reads $…$ as mathematics, and hides a label that starts with an underscore."""
    text = text if len(text) <= 64 else f"{text[:30]}…{text[-33:]}"
    return (" " + text if text.startswith("_") else text).replace("$", r"\$")


@contextmanager
def column_figure(height_in: float = 2.5) -> Iterator[tuple[Figure, Axes]]:
    """Save the figure inside the block, where the settings hold."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        figure = Figure((WIDTH_IN, height_in), layout="constrained")
        yield figure, figure.add_subplot()


def add_legend(figure: Figure, axes: Axes) -> None:
    """Above the axes, where it hides no data."""
    labels = axes.get_legend_handles_labels()[1]
    if labels:
        across = max(min(len(labels), 64 // (max(map(len, labels)) + 8)), 1)
        rows = -(-len(labels) // across)
        figure.set_figheight(figure.get_figheight() + 0.15 * (rows - 1))
        figure.legend(loc="outside upper center", ncols=-(-len(labels) // rows), columnspacing=1.0)
