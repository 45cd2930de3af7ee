"""Every numeric outcome of a row, declared once.

Its stored column, its place in a summary, its name in `[[figure]]`, its axis label and its heading
in tables all follow from its entry here.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from djsc_kernel import metrics

BOTH = ("results", "frontier")
RESULTS = ("results",)

# The solver's results and the references, by column, with `usable_hz`: the band, or all its blocks.
Values = Mapping[str, np.ndarray]


class Measure(NamedTuple):
    column: str
    unit: str  # "%" is stored as a plain share.
    meaning: str
    label: str  # On an axis.
    summary: str | None = None  # The summary that holds its mean, or for `runtime` its quantiles.
    heading: str | None = None  # In a table, if the label is too long.
    compute: Callable[[Values], np.ndarray] | None = None  # None for one of the `Values`.
    for_old_rows: str = "NULL"  # SQL over the columns of rows that were stored without it.
    tables: tuple[str, ...] = BOTH

    @property
    def name(self) -> str:
        """What a figure calls it."""
        return "runtime" if self.summary == "runtime" else self.column

    @property
    def stored_unit(self) -> str:
        return "" if self.unit == "%" else self.unit


_LEFT = "total_bandwidth_hz - list_sum(allocation_hz)"

# fmt: off
_DECLARED = (
    Measure("objective", "bit/s", "α·efficiency + (1 − α)·fairness", "Objective", "tradeoff",
            tables=RESULTS),
    Measure("upper_bound", "bit/s", "The solver's proven bound, if any: on the optimum, or on the "
            "efficiency at a frontier point's fairness", "Upper bound"),
    Measure("optimum", "bit/s", "The best objective, from exact", "Optimum", tables=RESULTS),
    Measure("gap", "%", "1 − objective / optimum", "Gap to the optimum", "comparison", "Mean gap",
            lambda v: metrics.relative_loss(v["objective"], v["optimum"]), tables=RESULTS),
    Measure("data_rate_bps", "bit/s", "Data rate, summed over the nodes", "Data rate",
            "tradeoff", tables=RESULTS),
    Measure("estimation_rate_bps", "bit/s", "Estimation rate, summed over the nodes",
            "Estimation rate", "tradeoff", tables=RESULTS),
    Measure("efficiency", "bit/s", "The p-norm of the utilities, weighted by priority",
            "Efficiency", "tradeoff"),
    Measure("fairness", "bit/s", "The least utility over priority", "Fairness", "tradeoff"),
    Measure("pof", "%", "Price of fairness: 1 − efficiency / best_efficiency", "Price of fairness",
            "tradeoff", "POF",
            lambda v: metrics.price_of_fairness(v["efficiency"], v["best_efficiency"])),
    Measure("poe", "%", "Price of efficiency: 1 − fairness / max_min_utility",
            "Price of efficiency", "tradeoff", "POE",
            lambda v: metrics.price_of_efficiency(v["fairness"], v["max_min_utility"])),
    Measure("jain", "", "Jain's index of the utilities", "Jain's index", "tradeoff",
            compute=lambda v: metrics.jain_index(v["utilities"])),
    Measure("best_efficiency", "bit/s", "The instance's best efficiency, from exact",
            "Best efficiency"),
    Measure("max_min_utility", "bit/s", "The instance's best fairness φ*", "Max-min utility"),
    Measure("runtime_s", "s", "The row's own solve, without compilation, queueing or I/O",
            "Median runtime", "runtime", "Runtime"),
    Measure("unspent_hz", "Hz", "Bandwidth that the allocation leaves over", "Unspent bandwidth",
            "tradeoff", "Unspent",
            lambda v: metrics.unspent_hz(v["allocation_hz"], v["usable_hz"]),
            f"if({_LEFT} <= {metrics.UNSPENT_NOISE}::DOUBLE * total_bandwidth_hz, 0, {_LEFT})"),
    Measure("sum_rate_bps", "bit/s", "Both rates, unweighted and summed over the nodes", "Sum rate",
            "tradeoff", compute=lambda v: v["data_rate_bps"] + v["estimation_rate_bps"],
            for_old_rows="data_rate_bps + estimation_rate_bps", tables=RESULTS),
)
# Of a grid point, not of a row.
OUTAGE = Measure("outage", "%", "Share of the trials that are infeasible", "Outage probability",
                 heading="Outage")
# Of one node in one row.
_OF_NODES = (
    Measure("bandwidth_hz", "Hz", "The node's bandwidth", "Bandwidth"),
    Measure("share", "%", "That over the total bandwidth", "Share of the band"),
    Measure("data_rate_bps", "bit/s", "Its data rate", "Data rate"),
    Measure("estimation_rate_bps", "bit/s", "Its estimation rate", "Estimation rate"),
    Measure("utility_bps", "bit/s", "Its utility", "Utility"),
)
# fmt: on
MEASURES = {measure.name: measure for measure in _DECLARED}
NODE_MEASURES = {measure.name: measure for measure in _OF_NODES}


def summarised_in(summary: str) -> list[Measure]:
    return [measure for measure in MEASURES.values() if measure.summary == summary]
