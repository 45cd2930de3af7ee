"""Defines how figures look: their size, fonts, margins, colours, dashes and markers.

A figure fits one column of an IEEE paper, and its lines can be told apart without colour. The
settings apply only inside `styled()`, so the user's own Matplotlib settings stay as they are.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NotRequired, TypedDict

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Sizes in inches.
WIDTH_IN = 3.5  # The width of one column of an IEEE paper.
HEIGHT_IN = 2.5  # The height of a figure, unless `fit_margins` or the caller sets another.
PLOT_HEIGHT_IN = 1.9  # The height that `fit_margins` gives the axes, without labels and legend.
_LABEL_PADDING_IN = 0.04  # Between a label and the edge of the figure.
_LEGEND_PADDING_IN = 0.08  # Added to the height of the legend.
_MIN_RIGHT_MARGIN_IN = 0.1

# A character is drawn in the first of these fonts that has it.
FONTS = ["STIXGeneral", "DejaVu Sans"]

COLOURS = (
    # Okabe and Ito's palette, which is safe for colour-blind readers.
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#000000",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#777777",
    # More colours, from Tol's muted palette.
    "#882255",
    "#332288",
    "#999933",
    "#44AA99",
    "#AA4499",
)
# For what belongs to no solver and no series.
GREY = "#777777"

_MARKERS = ("o", "s", "^", "x", "D", "v", "+", "P", "*", "<", ">")

# Matplotlib's name of a dash pattern, or an offset with the lengths of dashes and gaps in turn.
# The name "" draws only the markers.
Dash = Literal["-", "--", ":", "-.", ""] | tuple[int, tuple[float, ...]]
_DASHES: tuple[Dash, ...] = (
    "-",
    "--",
    ":",
    "-.",
    (0, (7, 2)),
    (0, (5, 1.5, 1, 1.5, 1, 1.5)),
    (0, (2, 3)),
    (0, (9, 1.5, 3, 1.5)),
    (0, (1, 3)),
    (0, (5, 5)),
    (0, (2, 1)),
    (0, (12, 2)),
)

# The type of the keys depends on the version of Matplotlib.
_RC_SETTINGS: dict[Any, object] = {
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
    "pdf.fonttype": 42,  # Embed TrueType fonts, because IEEE refuses Type 3 fonts.
    "savefig.dpi": 300,
}

# A text with more characters than this loses its middle.
_MAX_TEXT_LENGTH = 64


class LineStyle(TypedDict):
    """The keyword arguments that tell Matplotlib how to draw a line."""

    color: str
    marker: str
    linestyle: Dash
    markerfacecolor: str
    markeredgewidth: float
    markevery: NotRequired[float]
    drawstyle: NotRequired[Literal["steps-post"]]
    zorder: NotRequired[float]


def line_style(*, colour: int = 0, dash: int = 0, marker: int = 0) -> LineStyle:
    """Return the style that has the colour, the dash pattern and the marker with these indices.

    An index past the end of its list starts again from the beginning.
    """
    return LineStyle(
        color=COLOURS[colour % len(COLOURS)],
        marker=_MARKERS[marker % len(_MARKERS)],
        linestyle=_DASHES[dash % len(_DASHES)],
        markerfacecolor="none",
        markeredgewidth=0.8,
    )


def for_matplotlib(text: str) -> str:
    """Shorten a long text, and escape it so that Matplotlib shows it as it is written."""
    if len(text) > _MAX_TEXT_LENGTH:
        text = f"{text[:30]}…{text[-33:]}"
    if text.startswith("_"):
        text = " " + text  # Matplotlib hides a label that starts with an underscore.
    return text.replace("$", r"\$")  # Matplotlib reads $…$ as mathematics.


def without_escapes(text: str) -> str:
    """Return a text of a figure without the escapes that `for_matplotlib` has added."""
    if text.startswith(" _"):
        text = text.removeprefix(" ")
    return text.replace(r"\$", "$")


@contextmanager
def styled() -> Iterator[None]:
    """Apply this module's Matplotlib settings and silence warnings, for one `with` statement.

    Matplotlib would warn about missing glyphs. The module `fonts` reports them in plainer words.
    """
    with matplotlib.rc_context(_RC_SETTINGS), warnings.catch_warnings(action="ignore"):
        yield


class StyledFigure(Figure):
    """A figure that keeps the style when the user shows or saves it later.

    Matplotlib reads some of its settings only at that moment.
    """

    def draw(self, renderer: RendererBase) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:  # type: ignore[override]
        with styled():
            super().savefig(*arguments, **options)


@contextmanager
def column_figure(
    height_in: float = HEIGHT_IN, layout: Literal["constrained"] | None = "constrained"
) -> Iterator[tuple[Figure, Axes]]:
    """Create a figure that is one column wide, and yield it with its axes.

    Save the figure inside the `with` statement, because the style applies only there.
    """
    with styled():
        figure = Figure((WIDTH_IN, height_in), layout=layout)
        FigureCanvasAgg(figure)  # The canvas attaches itself to the figure.
        yield figure, figure.add_subplot()


def fit_margins(figure: Figure, axes: Axes) -> None:
    """Set the margins and the height of a `column_figure` so that its labels and legend fit.

    This measures the texts once. A layout engine of Matplotlib would measure them many times.
    """
    assert isinstance(figure.canvas, FigureCanvasAgg)
    renderer = figure.canvas.get_renderer()
    legend = axes.get_legend()

    # These boxes are in pixels. The box of an axis includes its ticks and labels.
    plot_box = axes.bbox
    x_axis_box = axes.xaxis.get_tightbbox(renderer) or plot_box
    y_axis_box = axes.yaxis.get_tightbbox(renderer) or plot_box

    def room_in(pixels: float) -> float:
        """Return the margin in inches for labels that reach this far beyond the plot."""
        return pixels / figure.dpi + _LABEL_PADDING_IN

    legend_height_in = legend.get_window_extent(renderer).height / figure.dpi if legend else 0.0
    left_in = room_in(plot_box.x0 - min(y_axis_box.x0, x_axis_box.x0))
    right_in = max(room_in(x_axis_box.x1 - plot_box.x1), _MIN_RIGHT_MARGIN_IN)
    bottom_in = room_in(plot_box.y0 - x_axis_box.y0)
    top_in = max(room_in(y_axis_box.y1 - plot_box.y1), legend_height_in + _LEGEND_PADDING_IN)

    height_in = bottom_in + PLOT_HEIGHT_IN + top_in
    figure.set_figheight(height_in)

    # Matplotlib takes the edges of the plot as shares of the figure's width and height.
    top_edge = 1 - top_in / height_in
    figure.subplots_adjust(
        left=left_in / WIDTH_IN,
        bottom=bottom_in / height_in,
        right=1 - right_in / WIDTH_IN,
        top=top_edge,
    )
    if legend:
        legend.set_bbox_to_anchor((0.5, top_edge), figure.transFigure)
