"""Sets up the x and y axes of a panel: their label, unit, ticks and linear or log scale.

The points of a panel are in base units, but they are drawn in a unit that suits their size, such
as MHz, or in the unit that the user's label names. The functions here choose that unit and convert
the points to it.
"""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogFormatter, MaxNLocator, NullLocator

from ..errors import BadInputError
from ..number_text import digits_to_tell_apart, unit_with_prefix
from .experiment_table import ExperimentTable
from .figure_text import for_matplotlib
from .label_units import PERCENT, DisplayUnit, named_unit
from .line_names import category_text
from .panel import Panel
from .quantities import Quantity, x_quantity, y_quantity

# An axis of the grid or a time gets a log x axis if its largest value is at least this many times
# its smallest.
LOG_FROM_RATIO = 30.0
# About this many characters of tick labels fit across the axes.
AXIS_WIDTH_CHARACTERS = 62
# Two ticks at values of the grid are at least this far apart, even if their labels are short.
MIN_TICK_DISTANCE_CHARACTERS = AXIS_WIDTH_CHARACTERS / 12
# A measured x on a linear scale is divided into at most this many intervals.
MAX_MEASURED_INTERVALS = 6
# The names of categories are slanted if they need more characters than this side by side.
MAX_UPRIGHT_CHARACTERS = 50
# Shares below this are rounding errors, and are not magnified to fill the axes.
NEGLIGIBLE_SHARE = 1e-6
# A smaller percentage on a log axis is written with an exponent.
_SMALLEST_PLAIN_TICK = 5e-7


class _PlainLogFormatter(LogFormatter):
    """Writes 0.1, 1 and 10 at those ticks of a log axis where Matplotlib writes powers of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if x < _SMALLEST_PLAIN_TICK:
            return f"{x:g}".replace("-", "−")
        return np.format_float_positional(x, precision=6, fractional=False, trim="-")


def set_up_x_axis(
    axes: Axes, table: ExperimentTable, panel: Panel, points: pd.DataFrame
) -> pd.DataFrame:
    """Set up the horizontal axis, and return the points with x as a position on it."""
    has_categories = (
        panel.x_is_grid_axis and panel.along is not None and not table.is_numeric(panel.along)
    )
    if has_categories:
        positions = _set_up_categories(axes, table, panel, points["x"])
    else:
        positions = _set_up_numeric_x(axes, table, panel, points["x"].astype(float))
    return points.assign(x=positions)


def set_up_y_axis(
    axes: Axes, table: ExperimentTable, panel: Panel, points: pd.DataFrame
) -> pd.DataFrame:
    """Set up the vertical axis, and return the points with y and its band in the axis's unit."""
    quantity = y_quantity(table, panel)
    requested_scale = panel.figure.y_scale
    is_log = quantity.is_runtime if requested_scale is None else requested_scale == "log"
    unit = _display_unit(quantity, points["y"], plain_seconds=is_log)
    size = _label_axis(axes.yaxis, quantity, unit, panel.figure.y_label)
    axes.set_yscale("log" if is_log else "linear")
    if is_log and size == PERCENT:
        _write_plain_log_ticks(axes.yaxis)
    return points.assign(
        y=points["y"] / size,
        band_low=points["band_low"] / size,
        band_high=points["band_high"] / size,
    )


def positions_on(axes: Axes, xy: np.ndarray) -> np.ndarray:
    """Return where points lie on the axes, from (0, 0) at the lower left to (1, 1)."""
    axes.autoscale_view()
    return (axes.transScale + axes.transLimits).transform(xy)


def flatten_negligible_shares(
    axes: Axes, table: ExperimentTable, panel: Panel, points: pd.DataFrame
) -> None:
    """Let the vertical axis reach 1 % if every y is a share that is zero but for rounding.

    `points` are in base units.
    """
    shows_linear_shares = y_quantity(table, panel).unit == "%" and axes.get_yscale() == "linear"
    if shows_linear_shares and points["y"].abs().max() < NEGLIGIBLE_SHARE:
        axes.set_ylim(-0.05, max(1.0, axes.get_ylim()[1]))


def _set_up_categories(
    axes: Axes, table: ExperimentTable, panel: Panel, x: pd.Series
) -> np.ndarray:
    """Put a tick at 0, 1, 2, … for each distinct text in `x`, and return the points' positions."""
    positions, names = pd.factorize(x)
    texts = [category_text(table, panel, name) for name in names]

    characters_needed = len(texts) * max(len(text) for text in texts)
    if characters_needed > MAX_UPRIGHT_CHARACTERS:
        axes.set_xticks(range(len(texts)), texts, rotation=25, ha="right")
    else:
        axes.set_xticks(range(len(texts)), texts, rotation=0, ha="center")
    axes.set(
        xlabel=panel.figure.x_label or for_matplotlib(x_quantity(table, panel).label),
        xlim=(-0.5, len(texts) - 0.5),
    )
    return positions


def _set_up_numeric_x(axes: Axes, table: ExperimentTable, panel: Panel, x: pd.Series) -> pd.Series:
    """Set the label, scale and ticks for a numeric x, and return x in the axis's unit."""
    quantity = x_quantity(table, panel)
    is_log = _x_is_logarithmic(panel, quantity, x)
    unit = _display_unit(quantity, x, plain_seconds=is_log and not panel.x_is_grid_axis)
    size = _label_axis(axes.xaxis, quantity, unit, panel.figure.x_label)
    axes.set_xscale("log" if is_log else "linear")
    visible_x = x[x > 0] if is_log else x.dropna()
    if panel.x_is_grid_axis and not visible_x.empty:
        _put_ticks_at_grid_values(axes, np.unique(visible_x) / size, is_log)
    elif not is_log:
        axes.xaxis.set_major_locator(MaxNLocator(MAX_MEASURED_INTERVALS, integer=panel.shows_trace))
    elif size == PERCENT:
        _write_plain_log_ticks(axes.xaxis)
    return x / size


def _x_is_logarithmic(panel: Panel, quantity: Quantity, x: pd.Series) -> bool:
    """Return whether x gets a log scale, by the figure's request or because its range is wide."""
    if panel.figure.x_scale is not None:
        return panel.figure.x_scale == "log"
    if "dB" in quantity.unit:
        return False  # Decibels are a logarithm already.
    has_wide_range = 0 < LOG_FROM_RATIO * x.min() <= x.max()
    return has_wide_range and (panel.x_is_grid_axis or quantity.unit == "s")


def _display_unit(quantity: Quantity, values: pd.Series, plain_seconds: bool) -> DisplayUnit:
    """Return the unit that suits the largest of the values.

    With `plain_seconds`, a time gets no prefix. That is for an axis whose ticks are powers of ten.
    """
    if quantity.unit == "%":
        return DisplayUnit(name="%", size=PERCENT)
    if quantity.unit == "s" and plain_seconds:
        return DisplayUnit(name="s", size=1.0)
    return DisplayUnit(*unit_with_prefix(values.abs().max(), quantity.unit))


def _label_axis(axis: Axis, quantity: Quantity, unit: DisplayUnit, own_label: str | None) -> float:
    """Label the axis, and return the size of the unit in which its values must be drawn.

    That is `unit`, unless a label names another: the user's own, or that of an axis which already
    shows values on the same scale. A label that names no unit gets the unit appended.
    """
    earlier_unit = _earlier_unit(axis, quantity)
    own_unit = named_unit(own_label, quantity) if own_label else None
    if own_unit and earlier_unit and not math.isclose(own_unit.size, earlier_unit.size):
        raise BadInputError(
            f"the label {own_label!r} names the unit {own_unit.name}, but the axes already show "
            f"values in {earlier_unit.name}"
        )
    unit = own_unit or earlier_unit or unit
    label = own_label or for_matplotlib(quantity.label)
    if unit.name and not own_unit:
        label = f"{label} ({for_matplotlib(unit.name)})"
    keeps_label = earlier_unit and axis.axes.has_data() and axis.get_label_text() and not own_label
    if not keeps_label:
        axis.set_label_text(label)
    return unit.size


def _earlier_unit(axis: Axis, quantity: Quantity) -> DisplayUnit | None:
    """Return the unit in which this axis, or one that shares its scale, already shows values."""
    axes = axis.axes
    is_x = axis is axes.xaxis
    sharing = axes.get_shared_x_axes() if is_x else axes.get_shared_y_axes()
    for sibling in sharing.get_siblings(axes):
        label = sibling.get_xlabel() if is_x else sibling.get_ylabel()
        if sibling.has_data() and (unit := named_unit(label, quantity)):
            return unit
    return None


def _write_plain_log_ticks(axis: Axis) -> None:
    axis.set_major_formatter(_PlainLogFormatter())
    axis.set_minor_formatter(_PlainLogFormatter())


def _put_ticks_at_grid_values(axes: Axes, values: np.ndarray, is_log: bool) -> None:
    """Put a tick at as many of the grid's values as have room for their labels.

    `values` are distinct and ascending.
    """
    texts = _tick_texts(values)

    # Measure each value's position on the axis in characters from the left.
    positions = np.log(values) if is_log else values
    span = np.ptp(positions) or 1.0
    positions = (positions - positions[0]) / span * AXIS_WIDTH_CHARACTERS

    kept = [0]
    for index in range(1, len(values)):
        previous = kept[-1]
        # Between two ticks lie half of each label and one space.
        room_for_labels = (len(texts[index]) + len(texts[previous])) / 2 + 1.0
        needed = max(room_for_labels, MIN_TICK_DISTANCE_CHARACTERS)
        # The last factor keeps a tick that falls short only by a rounding error.
        if positions[index] - positions[previous] >= needed * (1.0 - 1e-9):
            kept.append(index)

    axes.set_xticks(values[kept], [texts[index] for index in kept])
    axes.xaxis.set_minor_locator(NullLocator())


def _tick_texts(values: np.ndarray) -> list[str]:
    """Return the values as text, with enough digits to tell them apart and a true minus sign."""
    digits = digits_to_tell_apart(values, "", min_digits=3)
    texts = []
    for value in values:
        rounded = float(f"{value:.{digits}g}")
        # With at least 6 digits, the format writes 1000 and not 1e+03.
        text = f"{rounded:.{max(digits, 6)}g}"
        texts.append(text.replace("-", "−"))
    return texts
