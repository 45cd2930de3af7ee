"""Figures that fit one IEEE column and can be told apart without colour."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

WIDTH_IN = 3.5
FONTS = ["STIXGeneral", "DejaVu Sans"]
# Okabe and Ito's colour-blind-safe palette, and then Tol's muted one.
_COLOURS: tuple[str, ...] = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#000000",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#777777",
)
_COLOURS += ("#882255", "#332288", "#999933", "#44AA99", "#AA4499")
_MARKERS = "os^xDv+P*<>"
_DASHES = ["-", "--", ":", "-."] + [
    (0, pattern)
    for pattern in (
        (7, 2),
        (5, 1.5, 1, 1.5, 1, 1.5),
        (2, 3),
        (9, 1.5, 3, 1.5),
        (1, 3),
        (5, 5),
        (2, 1),
        (12, 2),
    )
]
LEGEND_ROOM = 66  # Characters across the figure.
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


def line_style(colour: int, dash: int, shape: int, **changes: Any) -> dict[str, Any]:
    return {
        "color": _COLOURS[colour % len(_COLOURS)],
        "marker": _MARKERS[shape % len(_MARKERS)],
        "linestyle": _DASHES[dash % len(_DASHES)],
        "markerfacecolor": "none",
        "markeredgewidth": 0.8,
        **changes,
    }


def plain(text: str) -> str:
    """Matplotlib reads $…$ as mathematics, and hides a label that starts with an underscore."""
    text = text if len(text) <= 64 else f"{text[:30]}…{text[-33:]}"
    return (" " + text if text.startswith("_") else text).replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    """Missing glyphs are reported by `fonts`, in plainer words."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        yield


class ColumnFigure(Figure):
    """Keeps the style when it is shown or saved later, since some settings are read then."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:  # type: ignore[override]
        with styled():
            super().savefig(*arguments, **options)


@contextmanager
def column_figure(
    height_in: float = 2.5, layout: Any = "constrained"
) -> Iterator[tuple[Figure, Axes]]:
    """Save the figure inside the block, where the settings hold."""
    with styled():
        figure = Figure((WIDTH_IN, height_in), layout=layout)
        FigureCanvasAgg(figure)
        yield figure, figure.add_subplot()


def fit_margins(figure: Figure, axes: Axes, plot_height_in: float = 1.9) -> None:
    """Make room for the labels and the legend.

    It measures once, where a layout engine would often.
    """
    renderer, inch = figure.canvas.get_renderer(), figure.dpi  # type: ignore[attr-defined]
    box, (across, up) = (
        axes.bbox,
        (axis.get_tightbbox(renderer) or axes.bbox for axis in (axes.xaxis, axes.yaxis)),
    )
    legend = axes.get_legend()
    left = (box.x0 - min(up.x0, across.x0)) / inch + 0.04
    right = max((across.x1 - box.x1) / inch + 0.04, 0.1)
    bottom = (box.y0 - across.y0) / inch + 0.04
    top = max(
        (legend.get_window_extent(renderer).height / inch if legend else 0.0) + 0.08,
        (up.y1 - box.y1) / inch + 0.04,
    )
    height = bottom + plot_height_in + top
    figure.set_figheight(height)
    figure.subplots_adjust(left / WIDTH_IN, bottom / height, 1 - right / WIDTH_IN, 1 - top / height)
    if legend:
        legend.set_bbox_to_anchor((0.5, 1 - top / height), figure.transFigure)


def legend_columns(handles: Sequence[Artist]) -> int:
    longest = max(len(str(handle.get_label())) for handle in handles)
    rows = -(-len(handles) // max(min(len(handles), LEGEND_ROOM // (longest + 9)), 1))
    return -(-len(handles) // rows)


def add_legend(axes: Axes, handles: Sequence[Artist]) -> None:
    """Above the axes, where it hides no data."""
    if handles:
        above: Any = {"loc": "lower center", "bbox_to_anchor": (0.45, 1.0), "borderaxespad": 0.1}
        axes.legend(
            handles=handles,
            ncols=legend_columns(handles),
            columnspacing=1.0,
            handlelength=2.6,
            **above,
        )
