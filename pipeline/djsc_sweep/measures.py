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
        definition: What the column holds, in full sentences, for the reference and for `query`.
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
    definition: str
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
        definition=(
            "The value α·efficiency + (1 − α)·fairness of the row's allocation. This is the "
            "quantity that `exact` maximises."
        ),
        label="Objective",
        summary="tradeoff",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="upper_bound",
        unit="bit/s",
        definition=(
            "A limit that no allocation can exceed, as proven by the row's solver. In `results` "
            "it bounds the objective, and in `frontier` it bounds the efficiency at the point's "
            "fairness. Under a `power_rule`, it covers only the allocations that follow the rule. "
            "It is null for a solver that proves no bound."
        ),
        label="Upper bound",
    ),
    Measure(
        column="optimum",
        unit="bit/s",
        definition=(
            "The best objective of any allocation that keeps all guarantees, with the row's α and "
            "p. The solver `exact` computes it with its default settings, whichever solver the row "
            "has. A `power_rule` does not restrict it."
        ),
        label="Optimum",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="gap",
        unit="%",
        definition=(
            "The share of the optimum that the solver fails to reach, which is 1 − `objective` / "
            "`optimum`. It is null if a node misses a guarantee."
        ),
        label="Gap to the optimum",
        summary="comparison",
        heading="Mean gap",
        compute=_loss("objective", "optimum"),
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="data_rate_bps",
        unit="bit/s",
        definition=(
            "The sum of the data rates of all nodes. Weights and priorities are not applied."
        ),
        label="Data rate",
        summary="tradeoff",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="estimation_rate_bps",
        unit="bit/s",
        definition=(
            "The sum of the estimation rates of all nodes' radars. Weights and priorities are not "
            "applied."
        ),
        label="Estimation rate",
        summary="tradeoff",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="efficiency",
        unit="bit/s",
        definition=(
            "The p-norm (Σ priority·u^p)^(1/p) of the nodes' utilities u. It is a sum only at p = "
            "1, so use `sum_rate_bps` for the total rate."
        ),
        label="Efficiency",
        summary="tradeoff",
    ),
    Measure(
        column="fairness",
        unit="bit/s",
        definition=(
            "The utility of the worst node, after each node's utility is divided by its "
            "`priority`. For an index from 0 to 1, use `jain` instead."
        ),
        label="Fairness",
        summary="tradeoff",
    ),
    Measure(
        column="pof",
        unit="%",
        definition=(
            "The price of fairness, 1 − `efficiency` / `best_efficiency`. It is the share of the "
            "best efficiency that the allocation gives up, which is a loss of sum rate only if p "
            "and all weights and priorities are 1. It is null if a node misses a guarantee."
        ),
        label="Price of fairness",
        summary="tradeoff",
        heading="POF",
        compute=_loss("efficiency", "best_efficiency"),
    ),
    Measure(
        column="poe",
        unit="%",
        definition=(
            "The price of efficiency, which is the share of the best fairness that the allocation "
            "gives up. It is 1 − `fairness` / `max_min_utility`. It is null if a node misses a "
            "guarantee."
        ),
        label="Price of efficiency",
        summary="tradeoff",
        heading="POE",
        compute=_loss("fairness", "max_min_utility"),
    ),
    Measure(
        column="jain",
        unit="",
        definition=(
            "Jain's fairness index (Σu)² / (N·Σu²) of the utilities u of the N nodes. It is 1 if "
            "all utilities are equal, and 1/N if only one node has any utility. Priorities are not "
            "applied."
        ),
        label="Jain's index",
        summary="tradeoff",
        compute=lambda rows: metrics.jain_index(rows["utilities"]),
    ),
    Measure(
        column="best_efficiency",
        unit="bit/s",
        definition=(
            "The highest efficiency of any allocation that keeps all guarantees, with the row's p. "
            "It is the `optimum` at α = 1."
        ),
        label="Best efficiency",
    ),
    Measure(
        column="max_min_utility",
        unit="bit/s",
        definition=(
            "The highest fairness of any allocation that keeps all guarantees. It is the `optimum` "
            "at α = 0."
        ),
        label="Max-min utility",
    ),
    Measure(
        column="runtime_s",
        unit="s",
        definition=(
            "The time that the solver took for this row. It does not include compiling, waiting "
            "or storing. In `frontier`, every point has the time of its whole frontier."
        ),
        label="Median runtime",
        summary="runtime",
        heading="Runtime",
    ),
    Measure(
        column="unspent_hz",
        unit="Hz",
        definition=(
            "The bandwidth that the allocation gives to no node. With resource blocks, only the "
            "blocks that are left over count. The part of the band outside all blocks does not."
        ),
        label="Unspent bandwidth",
        summary="tradeoff",
        heading="Unspent",
        compute=lambda rows: metrics.unspent_hz(rows["allocation_hz"], rows["usable_hz"]),
        for_old_rows=_UNSPENT_SQL,
    ),
    Measure(
        column="sum_rate_bps",
        unit="bit/s",
        definition=(
            "The sum of `data_rate_bps` and `estimation_rate_bps`. Weights and priorities are not "
            "applied."
        ),
        label="Sum rate",
        summary="tradeoff",
        compute=lambda rows: rows["data_rate_bps"] + rows["estimation_rate_bps"],
        for_old_rows="data_rate_bps + estimation_rate_bps",
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="nodes_below_floor",
        unit="",
        definition=(
            "The number of nodes that miss a guarantee, such as their least data rate. Only a "
            "solver of your own can make it more than 0, and the row then has the status "
            "`below_floor`."
        ),
        label="Nodes below their floor",
        for_old_rows=_ZERO_SQL,
        tables=_ONLY_RESULTS,
        is_count=True,
    ),
    Measure(
        column="repaired_hz",
        unit="Hz",
        definition=(
            "How far the bandwidths from a solver of your own were moved to repair rounding "
            "errors, summed over the nodes. It is 0 if no repair was needed."
        ),
        label="Repaired bandwidth",
        for_old_rows=_ZERO_SQL,
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="repaired_w",
        unit="W",
        definition=(
            "How far the powers from a solver of your own were moved to repair rounding errors, "
            "summed over the nodes. It is 0 if no repair was needed."
        ),
        label="Repaired power",
        for_old_rows=_ZERO_SQL,
        tables=_ONLY_RESULTS,
    ),
    Measure(
        column="spectral_efficiency",
        unit="bit/s/Hz",
        definition=(
            "The sum of the nodes' data rates divided by the sum of their bandwidths. The divisor "
            "is less than `total_bandwidth_hz` if some of the band is unused."
        ),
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
    definition=(
        "The share of trials in which some node misses a guarantee. It is (`infeasible` + "
        "`below_floor`) / (`infeasible` + `count`), so failed trials are left out."
    ),
    label="Outage probability",
    heading="Outage",
)

# The measures of one node in one row. They are columns of the table `nodes`, and
# `store/node_rows.py` computes them.
_PER_NODE_MEASURES = (
    Measure(
        column="bandwidth_hz",
        unit="Hz",
        definition="The bandwidth that the solver gave to this node.",
        label="Bandwidth",
    ),
    Measure(
        column="share",
        unit="%",
        definition="The node's bandwidth divided by `total_bandwidth_hz`.",
        label="Share of the band",
    ),
    Measure(
        column="power_w",
        unit="W",
        definition=(
            "The transmit power that this node gets. It is null unless the nodes share "
            "`total_power_w`."
        ),
        label="Power",
    ),
    Measure(
        column="data_rate_bps",
        unit="bit/s",
        definition=(
            "The rate at which this node's radio link carries data. The factor `data_weight` is "
            "not applied."
        ),
        label="Data rate",
    ),
    Measure(
        column="estimation_rate_bps",
        unit="bit/s",
        definition=(
            "The rate at which this node's radar gains information about its target. The factor "
            "`sensing_weight` is not applied."
        ),
        label="Estimation rate",
    ),
    Measure(
        column="utility_bps",
        unit="bit/s",
        definition=(
            "The weighted sum of this node's data rate and estimation rate. If the spec has a "
            "`utility` of your own, it is the value of that function instead."
        ),
        label="Utility",
    ),
    Measure(
        column="spectral_efficiency",
        unit="bit/s/Hz",
        definition=(
            "The node's data rate divided by its bandwidth. It is null if the node has no "
            "bandwidth."
        ),
        label="Spectral efficiency",
    ),
    Measure(
        column="faded_comm_snr_db",
        unit="dB",
        definition=(
            "The SNR that the node's radio link would have with the whole band, after fading and "
            "shadowing. With `total_power_w`, it is the value at the node's own power."
        ),
        label="Radio SNR after fading",
    ),
    Measure(
        column="faded_echo_snr_db",
        unit="dB",
        definition=(
            "The SNR of one echo of the node's radar with the noise of the whole band, after "
            "fading and shadowing but before pulse compression. With `total_power_w`, it is the "
            "value at the node's own power."
        ),
        label="Echo SNR after fading",
    ),
    Measure(
        column="faded_radar_snr_db",
        unit="dB",
        definition=(
            "The estimation gain ν·B of the node's radar with the whole band B, after fading and "
            "shadowing. With `total_power_w`, it is the value at the node's own power."
        ),
        label="ν·B after fading",
    ),
)

# The measures of a row and those of a node, each by `Measure.name`.
MEASURES = {measure.name: measure for measure in _ROW_MEASURES}
NODE_MEASURES = {measure.name: measure for measure in _PER_NODE_MEASURES}


def summarised_in(summary: str) -> list[Measure]:
    """Return the measures of a row that belong to the summary with this name."""
    return [measure for measure in MEASURES.values() if measure.summary == summary]
