"""Says what the x and y of a figure mean: their label, their unit and where their values are."""

import math
from typing import NamedTuple

from djsc_kernel.backend import PER_NODE

from ..measures import MEASURES, NODE_MEASURES, OUTAGE
from ..spec.figure_keys import CDF, EXTRA_PREFIX, INVERSE_EPSILON, measure_name
from .experiment_table import ExperimentTable
from .panel import Panel


class SummaryColumns(NamedTuple):
    """The columns of a summary that give a plotted point and the two ends of its band."""

    centre: str
    low: str
    high: str


# A runtime is drawn as its median, with a band from the median up to the 95th percentile.
_RUNTIME_COLUMNS = SummaryColumns(centre="median_s", low="median_s", high="p95_s")
# The columns without a unit that are ratios.
_RATIO_COLUMNS = ("jain", "alpha", "epsilon")
# No measure is negative, and these are at most 1.
_MEASURES_UP_TO_ONE = ("gap", "pof", "poe", "jain")
# In the table `nodes`, these parameters are values before fading, and their labels say so.
_SNR_LABELS = {
    "comm_snr_db": "Radio SNR before fading",
    "echo_snr_db": "Echo SNR before fading",
    "radar_snr_db": "ν·B before fading",
}


class Quantity(NamedTuple):
    """Something that a figure can show on its x or y axis."""

    label: str
    unit: str  # A quantity in "%" is stored as a plain share, where 1 means 100 %.
    # The SQL expression for its value in one row of `results` or `nodes`. It is empty for an axis
    # of the grid, for the outage, for a trace and for the y of a distribution.
    sql: str = ""
    # The names of its statistics over the trials of a grid point, if it has such statistics. The
    # summaries do not store all of them, and `panel_data` computes those that are missing.
    summary_columns: SummaryColumns | None = None
    # Whether it is a plain number that may be shown in percent, unlike an extra of unknown unit.
    is_ratio: bool = False
    # The range of its possible values in base units, as far as that is known.
    lowest: float = -math.inf
    highest: float = math.inf

    @property
    def is_runtime(self) -> bool:
        return self.summary_columns == _RUNTIME_COLUMNS


def y_quantity(table: ExperimentTable, panel: Panel) -> Quantity:
    """Return the quantity on the panel's vertical axis."""
    if panel.shows_trace:
        # Only its author knows the unit of a trace, even if it has the name of a measure.
        return Quantity(label=_label_of_extra(panel.y.removeprefix(EXTRA_PREFIX)), unit="")
    quantity = _in_unit_of_experiment(table, quantity_named(panel.y, panel.figure.over))
    if panel.splits_by_service and panel.along:
        scope = "per node" if panel.figure.over == "nodes" else "of a service"
        return quantity._replace(label=f"{quantity.label} {scope}")
    return quantity


def x_quantity(table: ExperimentTable, panel: Panel) -> Quantity:
    """Return the quantity on the panel's horizontal axis."""
    if panel.x == INVERSE_EPSILON:
        return Quantity(label="1/ε", unit="")
    if panel.shows_trace:
        return Quantity(label="Step", unit="")
    if panel.x == panel.along:
        column = table.columns[panel.x]
        unit = table.unit_of_column(column.name, column.unit)
        return Quantity(label=column.meaning, unit=unit, is_ratio=column.name in _RATIO_COLUMNS)
    quantity = _in_unit_of_experiment(table, quantity_named(panel.x, panel.figure.over))
    if panel.y == CDF and quantity.is_runtime:
        # The usual label says "Median runtime", but a distribution shows single runtimes.
        return quantity._replace(label="Runtime")
    return quantity


def quantity_named(name: str, over: str = "trials") -> Quantity:
    """Return the quantity that a figure means by `name`, which is not an axis of the grid.

    `over` is the figure's key of that name. It says whether there is a value for each of the
    "trials" or for each of the "nodes".
    """
    if name == CDF:
        return Quantity(label=f"Share of {over} at or below", unit="%")
    if over == "nodes":
        return _quantity_of_node(name)
    return _quantity_of_trial(measure_name(name))


def _in_unit_of_experiment(table: ExperimentTable, quantity: Quantity) -> Quantity:
    """Return the quantity with the unit that it has under the experiment's utility."""
    unit = table.unit_of_column(quantity.sql, quantity.unit)
    if unit == quantity.unit:
        return quantity
    return quantity._replace(unit=unit, is_ratio=not unit)


def _label_of_extra(key: str) -> str:
    return key.replace("_", " ").capitalize()


def _quantity_of_node(name: str) -> Quantity:
    """Return the quantity for a column of the table `nodes`: a measure or a parameter."""
    if name in NODE_MEASURES:
        measure = NODE_MEASURES[name]
        lowest = -math.inf if measure.unit == "dB" else 0.0
        return Quantity(label=measure.label, unit=measure.unit, sql=name, lowest=lowest)
    parameter = PER_NODE[name]
    return Quantity(label=_SNR_LABELS.get(name, parameter.meaning), unit=parameter.unit, sql=name)


def _quantity_of_trial(name: str) -> Quantity:
    """Return the quantity for the outage, a measure, or an extra that a custom solver returns."""
    mean_columns = SummaryColumns(
        centre=f"{name}_mean", low=f"{name}_ci_low", high=f"{name}_ci_high"
    )
    if name == OUTAGE.name:
        return Quantity(
            label=OUTAGE.label,
            unit=OUTAGE.unit,
            summary_columns=mean_columns._replace(centre=name),
        )
    if name.startswith(EXTRA_PREFIX):
        key = name.removeprefix(EXTRA_PREFIX)
        escaped_key = key.replace("'", "''")
        return Quantity(
            label=_label_of_extra(key),
            unit="",
            sql=f"extras['{escaped_key}']",
            summary_columns=mean_columns,
        )
    measure = MEASURES[name]
    return Quantity(
        label=measure.label,
        unit=measure.unit,
        sql=measure.column,
        summary_columns=_RUNTIME_COLUMNS if measure.summary == "runtime" else mean_columns,
        is_ratio=measure.column in _RATIO_COLUMNS,
        lowest=0.0,
        highest=1.0 if name in _MEASURES_UP_TO_ONE else math.inf,
    )
