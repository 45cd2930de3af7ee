"""Defines how figures look: their size, fonts, margins, colours, dashes and markers.

A figure fits one column of an IEEE paper, and its lines can be told apart without colour. The
settings apply only inside `styled()`, so the user's own Matplotlib settings stay as they are.
"""

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NotRequired, TypedDict

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.transforms import Bbox

# Sizes in inches.
WIDTH_IN = 3.5  # The width of one column of an IEEE paper.
HEIGHT_IN = 2.5  # The height of a figure, unless `fit_margins` or the caller sets another.
PLOT_HEIGHT_IN = 1.9  # The height that `fit_margins` gives the axes, without labels and legend.
_LABEL_PADDING_IN = 0.04  # Between a label and the edge of the figure.
_LEGEND_PADDING_IN = 0.08  # Added to the height of the legend.
_MIN_RIGHT_MARGIN_IN = 0.1
# A legend above the user's axes may take at most this share of their height.
_MAX_LEGEND_SHARE = 0.4

# A character is drawn in the first of these fonts that has it.
FONTS = ["STIXGeneral", "DejaVu Sans"]
_FONT_SIZE = 8
_MATH_FONTS = "stix"
_GRID_COLOUR = "#dddddd"
_GRID_WIDTH = 0.4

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
    # Three more, so that users' solvers seldom ask for the same colour.
    "#8C510A",
    "#7B3FE4",
    "#1B5E20",
)
# For what belongs to no solver and no series.
GREY = "#777777"

_MARKERS = ("o", "s", "^", "x", "D", "v", "+", "P", "*", "<", ">", "p", "X", "h", "d", "H")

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
_EMBED_TRUETYPE: dict[Any, object] = {
    "pdf.fonttype": 42,  # IEEE refuses the Type 3 fonts that Matplotlib embeds by default.
    "ps.fonttype": 42,
}
_RC_SETTINGS: dict[Any, object] = {
    **_EMBED_TRUETYPE,
    "font.size": _FONT_SIZE,
    "axes.labelsize": _FONT_SIZE,
    "xtick.labelsize": _FONT_SIZE,
    "ytick.labelsize": _FONT_SIZE,
    "font.family": FONTS,
    "mathtext.fontset": _MATH_FONTS,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": _GRID_COLOUR,
    "grid.linewidth": _GRID_WIDTH,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "savefig.dpi": 300,
}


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


def adopt_axes(axes: Axes) -> None:
    """Give the fonts and the grid of this style to axes that the user has made.

    The other axes of their figure stay as they are, but the figure embeds TrueType fonts from now
    on. Matplotlib reads that setting only while it saves, so the figure's `savefig` is wrapped.
    """
    axes.tick_params(which="both", labelsize=_FONT_SIZE, labelfontfamily=FONTS)
    for axis in (axes.xaxis, axes.yaxis):
        # A tick that Matplotlib adds later copies its font from the first one.
        ticks = [axis.majorTicks[0], axis.minorTicks[0]]
        for text in [axis.label, axis.get_offset_text(), *(tick.label1 for tick in ticks)]:
            text.set(fontfamily=FONTS, fontsize=_FONT_SIZE, math_fontfamily=_MATH_FONTS)
    axes.grid(True, color=_GRID_COLOUR, linewidth=_GRID_WIDTH)
    axes.set_axisbelow(True)

    figure = axes.figure.figure  # The axes may be in a subfigure.
    vars(figure).setdefault("savefig", functools.partial(_save_with_truetype, figure))


def _save_with_truetype(figure: Figure, *arguments: Any, **options: Any) -> None:
    with matplotlib.rc_context(_EMBED_TRUETYPE):
        type(figure).savefig(figure, *arguments, **options)


def make_room(axes: Axes) -> list[str]:
    """Make room for the legend and the notes, so that the axes keep a usable size.

    A figure that `plot` has made grows. The user's own figure keeps its size, so a legend that
    would crush the axes goes inside them. Return a warning if it does.
    """
    figure = axes.figure.figure
    if isinstance(figure, StyledFigure) and figure.get_layout_engine() and len(figure.axes) == 1:
        _grow_to_fit(figure, axes)
        return []

    warning_texts = []
    legend = axes.get_legend()
    if legend and legend.get_window_extent().height > _MAX_LEGEND_SHARE * _room_of(axes).height:
        legend.set_bbox_to_anchor(None)
        legend.set_loc("best")
        legend.set_frame_on(True)
        legend.set_in_layout(False)
        warning_texts.append(
            "The legend has no room above the axes, so it is inside them and may hide data. "
            "Make the figure larger, or draw fewer lines with filters=."
        )
    _shrink_to_fit(axes)
    return warning_texts


def _grow_to_fit(figure: Figure, axes: Axes) -> None:
    """Make a figure with a layout engine so high that its axes get at least `PLOT_HEIGHT_IN`."""
    whole_box = axes.get_tightbbox() or axes.bbox
    margins_in = (whole_box.height - axes.bbox.height) / figure.dpi + 2 * _LABEL_PADDING_IN
    figure.set_figheight(max(figure.get_figheight(), PLOT_HEIGHT_IN + margins_in))


def _room_of(axes: Axes) -> Bbox:
    """Return the place of the axes in their grid of subplots in pixels, before any shrinking."""
    place = axes.get_subplotspec()
    if place is None:
        return axes.bbox.frozen()
    return place.get_position(axes.figure.figure).transformed(axes.figure.transSubfigure)


def _shrink_to_fit(axes: Axes) -> None:
    """Shrink axes that the user has made, so that their legend and notes need no further room.

    The labels of the axes are brought inside the figure too. A figure with a layout engine does
    all of this by itself.
    """
    figure = axes.figure.figure
    engine = figure.get_layout_engine()
    if engine is not None and not isinstance(engine, PlaceHolderLayoutEngine):
        return
    plot_box = axes.bbox.frozen()
    room = _room_of(axes)
    x_axis_box = axes.xaxis.get_tightbbox() or plot_box
    y_axis_box = axes.yaxis.get_tightbbox() or plot_box
    legend = axes.get_legend()

    # These are in pixels.
    padding = _LABEL_PADDING_IN * figure.dpi
    text_bottoms = [text.get_window_extent().y0 for text in axes.texts]
    notes_height = x_axis_box.y0 - min([x_axis_box.y0, *text_bottoms])
    legend_height = max(legend.get_window_extent().y1 - plot_box.y1, 0.0) if legend else 0.0
    left = max(room.x0, plot_box.x0 - y_axis_box.x0 + padding)
    bottom = max(room.y0, plot_box.y0 - x_axis_box.y0 + padding) + notes_height
    top = room.y1 - legend_height
    if top > bottom and plot_box.x1 > left:
        box = Bbox.from_extents(left, bottom, plot_box.x1, top)
        axes.set_position(box.transformed(axes.figure.transSubfigure.inverted()))
        axes.set_in_layout(True)  # Setting a position would exempt the axes from a later layout.
        _align_row(axes)


def _align_row(axes: Axes) -> None:
    """Give all subplots in the row of these axes the same top and bottom, which suit them all."""
    place = axes.get_subplotspec()
    if place is None:
        return
    row = [
        other
        for other in axes.figure.axes
        if (other_place := other.get_subplotspec())
        and other_place.get_gridspec() is place.get_gridspec()
        and other_place.rowspan == place.rowspan
    ]
    boxes = [other.get_position(original=True) for other in row]
    bottom = max(box.y0 for box in boxes)
    top = min(box.y1 for box in boxes)
    if top <= bottom:
        return
    for other, box in zip(row, boxes, strict=True):
        other.set_position(Bbox.from_extents(box.x0, bottom, box.x1, top))
        other.set_in_layout(True)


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
    """Set the margins and the height of a `column_figure` so that its texts and legend fit.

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
    text_bottoms = [text.get_window_extent(renderer).y0 for text in axes.texts]
    bottom_in = room_in(plot_box.y0 - min([x_axis_box.y0, *text_bottoms]))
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
