"""This module declares the measures, which are the numbers that describe the outcome of a row.

Each measure is declared once. Its stored column, its place in a summary, its name in `[[figure]]`,
its axis label and its heading in tables all follow from its declaration here.

To add a measure, append a `Measure` to `_ROW_MEASURES`. Give it `compute` for new rows, and
`for_old_rows` so that existing runs show it too. Then run `python docs/generate.py`.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from djsc_kernel import metrics

# A measure is stored in one of these two sets of tables.
_BOTH_TABLES = ("results", "frontier")
_ONLY_RESULTS = ("results",)

# This is what `Measure.compute` gets for some rows of one grid point. It holds the solver's results
# and the reference values under the names of their columns, each with an entry for each row.
# `allocation_hz` and `utilities` have the shape [row, node]. It also holds the single number
# `usable_hz`, which is the total bandwidth, or the sum of all resource blocks if there are any.
RowValues = Mapping[str, np.ndarray]


class Measure(NamedTuple):
    """This is the declaration of one measure.

    Attributes:
        column: The name of its column.
        unit: The unit in which it is shown. A measure in "%" is stored as a plain share, so that
            0.05 is shown as 5 %.
        meaning: The description of the column that users read.
        label: Its label on the axis of a figure.
        summary: The summary that holds its mean, or None if none does. The summary "runtime" also
            holds quantiles.
        heading: Its heading in a table, if the label is too long for that.
        compute: The function that computes it for new rows. It is None for a measure that is
            itself one of the `RowValues`.
        for_old_rows: The SQL expression that computes it for rows that were stored without it,
            from their other columns.
        tables: The stored tables that have its column.
        is_count: Whether it is stored as a whole number.
    """

    column: str
    unit: str
    meaning: str
    label: str
    summary: str | None = None
    heading: str | None = None
    compute: Callable[[RowValues], np.ndarray] | None = None
    for_old_rows: str = "NULL"
    tables: tuple[str, ...] = _BOTH_TABLES
    is_count: bool = False

    @property
    def name(self) -> str:
        """Return the name by which a `[[figure]]` refers to the measure."""
        return "runtime" if self.summary == "runtime" else self.column

    @property
    def stored_unit(self) -> str:
        """Return the unit of the stored column, which is empty for a share."""
        return "" if self.unit == "%" else self.unit


def _loss(value: str, best: str) -> Callable[[RowValues], np.ndarray]:
    """Return the function that computes 1 − value / best from the columns with these names.

    The best values keep every guarantee. A row that misses one could beat them, so it has no loss.
    """

    def compute(rows: RowValues) -> np.ndarray:
        loss = metrics.relative_loss(rows[value], rows[best])
        return np.where(rows["nodes_below_floor"] > 0, np.nan, loss)

    return compute


def spectral_efficiency(data_rate_bps: np.ndarray, bandwidth_hz: np.ndarray) -> np.ndarray:
    """Return the data rate over the bandwidth, or NaN where there is no bandwidth."""
    return data_rate_bps / np.where(bandwidth_hz > 0.0, bandwidth_hz, np.nan)


def _spectral_efficiency_of_rows(rows: RowValues) -> np.ndarray:
    """Return each row's data rate over the bandwidth that it allocates.

    The bandwidths are added in order, as in SQL, so that an old row replays to the last digit.
    """
    allocated_hz = np.cumsum(rows["allocation_hz"], axis=1)[:, -1]
    return spectral_efficiency(rows["data_rate_bps"], allocated_hz)


# This is 0 for a row that has a result, and null for any other.
_ZERO_SQL = "if(efficiency IS NULL, NULL, 0)"

# This does in SQL what `metrics.unspent_hz` does: a tiny remainder of the band counts as 0.
_REMAINDER_SQL = "total_bandwidth_hz - list_sum(allocation_hz)"
_NOISE_SQL = f"{metrics.UNSPENT_NOISE}::DOUBLE * total_bandwidth_hz"
_UNSPENT_SQL = f"if({_REMAINDER_SQL} <= {_NOISE_SQL}, 0, {_REMAINDER_SQL})"

# The measures of a row, in the order of their columns.
_ROW_MEASURES = (
    Measure(
        column="objective",
        unit="bit/s",
        meaning="α·efficiency + (1 − α)·fairness",
        label="Objective",
        summary="tradeoff",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="upper_bound",
        unit="bit/s",
        meaning=(
            "The solver's proven bound, if any: on the optimum, or on the efficiency at a "
            "frontier point's fairness"
        ),
        label="Upper bound",
    ),
    Measure(
        column="optimum",
        unit="bit/s",
        meaning="The best objective, from exact",
        label="Optimum",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="gap",
        unit="%",
        meaning="1 − objective / optimum",
        label="Gap to the optimum",
        summary="comparison",
        heading="Mean gap",
        compute=_loss("objective", "optimum"),
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="data_rate_bps",
        unit="bit/s",
        meaning="Data rate, summed over the nodes",
        label="Data rate",
        summary="tradeoff",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="estimation_rate_bps",
        unit="bit/s",
        meaning="Estimation rate, summed over the nodes",
        label="Estimation rate",
        summary="tradeoff",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="efficiency",
        unit="bit/s",
        meaning="The p-norm of the utilities, weighted by priority",
        label="Efficiency",
        summary="tradeoff",
    ),
    Measure(
        column="fairness",
        unit="bit/s",
        meaning="The least utility over priority",
        label="Fairness",
        summary="tradeoff",
    ),
    Measure(
        column="pof",
        unit="%",
        meaning="Price of fairness: 1 − efficiency / best_efficiency",
        label="Price of fairness",
        summary="tradeoff",
        heading="POF",
        compute=_loss("efficiency", "best_efficiency"),
    ),
    Measure(
        column="poe",
        unit="%",
        meaning="Price of efficiency: 1 − fairness / max_min_utility",
        label="Price of efficiency",
        summary="tradeoff",
        heading="POE",
        compute=_loss("fairness", "max_min_utility"),
    ),
    Measure(
        column="jain",
        unit="",
        meaning="Jain's index of the utilities",
        label="Jain's index",
        summary="tradeoff",
        compute=lambda rows: metrics.jain_index(rows["utilities"]),
    ),
    Measure(
        column="best_efficiency",
        unit="bit/s",
        meaning="The instance's best efficiency, from exact",
        label="Best efficiency",
    ),
    Measure(
        column="max_min_utility",
        unit="bit/s",
        meaning="The instance's best fairness φ*",
        label="Max-min utility",
    ),
    Measure(
        column="runtime_s",
        unit="s",
        meaning="The row's own solve, without compilation, queueing or I/O",
        label="Median runtime",
        summary="runtime",
        heading="Runtime",
    ),
    Measure(
        column="unspent_hz",
        unit="Hz",
        meaning="Bandwidth that the allocation leaves over",
        label="Unspent bandwidth",
        summary="tradeoff",
        heading="Unspent",
        compute=lambda rows: metrics.unspent_hz(rows["allocation_hz"], rows["usable_hz"]),
        for_old_rows=_UNSPENT_SQL,
    ),
    Measure(
        column="sum_rate_bps",
        unit="bit/s",
        meaning="Both rates, unweighted and summed over the nodes",
        label="Sum rate",
        summary="tradeoff",
        compute=lambda rows: rows["data_rate_bps"] + rows["estimation_rate_bps"],
        for_old_rows="data_rate_bps + estimation_rate_bps",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="nodes_below_floor",
        unit="",
        meaning="How many nodes miss a guarantee. If any does, the row has no gap, pof or poe.",
        label="Nodes below their floor",
        for_old_rows=_ZERO_SQL,
        tables=_ONLY_RESULTS,
        is_count=True,
    ),
    Measure(
        column="repaired_hz",
        unit="Hz",
        meaning="How far a custom solver's bandwidths were moved to repair rounding, in total",
        label="Repaired bandwidth",
        for_old_rows=_ZERO_SQL,
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="repaired_w",
        unit="W",
        meaning="How far a custom solver's powers were moved to repair rounding, in total",
        label="Repaired power",
        for_old_rows=_ZERO_SQL,
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="spectral_efficiency",
        unit="bit/s/Hz",
        meaning="Data rate over the allocated bandwidth",
        label="Spectral efficiency",
        summary="tradeoff",
        compute=_spectral_efficiency_of_rows,
        for_old_rows="data_rate_bps / nullif(list_sum(allocation_hz), 0)",
        tables=_ONLY_RESULTS,
    ),
)

# The outage is a measure of a whole grid point, and not of a row. It is a column of the summary
# `tradeoff`, and `aggregate/statistics.py` computes it.
OUTAGE = Measure(
    column="outage",
    unit="%",
    meaning="Share that is infeasible or below_floor, of the trials that did not fail",
    label="Outage probability",
    heading="Outage",
)

# The measures of one node in one row. They are columns of the table `nodes`, and
# `store/node_rows.py` computes them.
_PER_NODE_MEASURES = (
    Measure(column="bandwidth_hz", unit="Hz", meaning="The node's bandwidth", label="Bandwidth"),
    Measure(
        column="share",
        unit="%",
        meaning="That over the total bandwidth",
        label="Share of the band",
    ),
    Measure(
        column="power_w",
        unit="W",
        meaning="Its power, or null if the nodes do not share total_power_w",
        label="Power",
    ),
    Measure(column="data_rate_bps", unit="bit/s", meaning="Its data rate", label="Data rate"),
    Measure(
        column="estimation_rate_bps",
        unit="bit/s",
        meaning="Its estimation rate",
        label="Estimation rate",
    ),
    Measure(column="utility_bps", unit="bit/s", meaning="Its utility", label="Utility"),
    Measure(
        column="spectral_efficiency",
        unit="bit/s/Hz",
        meaning="Its data rate over its bandwidth, or null if it has no bandwidth",
        label="Spectral efficiency",
    ),
    Measure(
        column="faded_comm_snr_db",
        unit="dB",
        meaning="Its radio SNR over the whole band at its own power, after fading and shadowing",
        label="Radio SNR after fading",
    ),
    Measure(
        column="faded_echo_snr_db",
        unit="dB",
        meaning=(
            "The SNR of its radar's echo over the whole band at its own power, after fading and "
            "shadowing"
        ),
        label="Echo SNR after fading",
    ),
    Measure(
        column="faded_radar_snr_db",
        unit="dB",
        meaning="Its radar's estimation gain ν·B at its own power, after fading and shadowing",
        label="ν·B after fading",
    ),
)

# The measures of a row and those of a node, each by `Measure.name`.
MEASURES = {measure.name: measure for measure in _ROW_MEASURES}
NODE_MEASURES = {measure.name: measure for measure in _PER_NODE_MEASURES}


def summarised_in(summary: str) -> list[Measure]:
    """Return the measures of a row that belong to the summary with this name."""
    return [measure for measure in MEASURES.values() if measure.summary == summary]
