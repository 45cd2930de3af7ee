"""This module declares and computes the three summaries, each with a row for each grid point.

- `tradeoff` has the means of efficiency, fairness and related measures, and the outage.
- `runtime` has the mean and some quantiles of the solver's runtime.
- `comparison` has the gap to the optimum, and the gain and the speedup over the baseline solver.

DuckDB does the counting and averaging, with the queries of `summary_sql.py`. This module adds the
confidence intervals and the columns that describe each grid point. Infeasible and failed rows are
counted, but never averaged.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import betaincinv, stdtrit

from ..measures import OUTAGE, summarised_in
from ..spec.grid import SETTING_KEYS
from ..store.backfill import all_grid_points
from ..store.manifest import Manifest
from ..store.schema import FLOAT, INT, TEXT, Column, as_schema, grid_point_columns
from .summary_sql import (
    RUNTIME_QUANTILES,
    comparison_sql,
    fill_in_baselines,
    runtime_sql,
    tradeoff_sql,
)
from .views import SUMMARY_LIMITS, connect, query_with_memory_fallback

if TYPE_CHECKING:
    import pandas as pd

# The summaries work with NumPy's arrays, and the report with the columns of pandas.
Numbers: TypeAlias = "np.ndarray | pd.Series"

# A two-sided confidence interval of 95 % lies between these two quantiles.
_LOWER_QUANTILE = 0.025
_UPPER_QUANTILE = 0.975


class Summary(NamedTuple):
    """This is the declaration of one summary.

    Attributes:
        sql: The query that aggregates the rows of each grid point.
        columns: The summary's columns, apart from those that describe the grid point.
    """

    sql: str
    columns: list[Column]


def _interval_columns(name: str, unit: str, interval: str) -> list[Column]:
    """Return the columns for the two ends of a confidence interval, which `interval` names."""
    return [
        Column(f"{name}_ci_low", FLOAT, unit, f"The lower end of the 95 % {interval}."),
        Column(f"{name}_ci_high", FLOAT, unit, f"The upper end of the 95 % {interval}."),
    ]


def _mean_columns(name: str, unit: str, definition: str) -> list[Column]:
    """Return the columns for the mean of a quantity and the ends of its confidence interval."""
    return [
        Column(f"{name}_mean", FLOAT, unit, definition),
        *_interval_columns(name, unit, f"confidence interval of `{name}_mean`"),
    ]


def _measure_mean_columns(summary: str) -> list[Column]:
    """Return the `_mean_columns` of every measure that the named summary averages."""
    columns = []
    for measure in summarised_in(summary):
        definition = f"The mean of `{measure.column}` over the trials in which it has a value."
        columns += _mean_columns(measure.column, measure.stored_unit, definition)
    return columns


def _quantile_column(name: str, probability: float) -> Column:
    """Return the column for one quantile of the runtime."""
    definition = (
        f"The time within which the solver finished {100 * probability:g} % of the trials that "
        "have a result."
    )
    return Column(f"{name}_s", FLOAT, "s", definition)


_COUNT_COLUMN = Column(
    "count",
    INT,
    "",
    "The number of trials that have a result. Infeasible and failed trials have none, so no mean "
    "includes them.",
)
_BELOW_FLOOR_COLUMN = Column(
    "below_floor",
    INT,
    "",
    "The number of trials in `count` in which a node misses a guarantee. The means of `gap`, "
    "`pof` and `poe` leave these trials out, and all other means include them.",
)
_TRADEOFF_COLUMNS = [
    _COUNT_COLUMN,
    _BELOW_FLOOR_COLUMN,
    Column(
        "infeasible",
        INT,
        "",
        "The number of trials in which no allocation meets all bounds and guarantees. Under a "
        "`power_rule`, only the allocations that follow the rule are considered.",
    ),
    Column("failed", INT, "", "The number of trials that ended in an error, a timeout or a crash."),
    Column(
        "uncertified",
        INT,
        "",
        "The number of trials in which `reference_certified` is false, or in which the solver "
        "stopped at its limit of work, time or precision. The means include these trials.",
    ),
    Column(
        "repaired",
        INT,
        "",
        "The number of trials in which the allocation from a solver of your own was moved to "
        "repair rounding errors.",
    ),
    *_measure_mean_columns("tradeoff"),
    Column(OUTAGE.column, FLOAT, "", OUTAGE.definition),
    *_interval_columns(OUTAGE.column, "", f"Clopper–Pearson interval of `{OUTAGE.column}`"),
]
_RUNTIME_COLUMNS = [
    _COUNT_COLUMN,
    Column("mean_s", FLOAT, "s", "The mean of `runtime_s` over the trials that have a result."),
    *(_quantile_column(name, probability) for name, probability in RUNTIME_QUANTILES.items()),
]
_COMPARISON_COLUMNS = [
    _COUNT_COLUMN,
    _BELOW_FLOOR_COLUMN,
    *_measure_mean_columns("comparison"),
    Column("gap_worst", FLOAT, "", "The largest `gap` to the optimum in any trial."),
    Column(
        "pairs",
        INT,
        "",
        "The number of trials in which both this solver and the baseline have a result, with the "
        "same α and p. The gain, the difference and the speed-up are computed from these pairs.",
    ),
    Column(
        "pairs_below_floor",
        INT,
        "",
        "The number of pairs in which this solver or the baseline misses a guarantee. These pairs "
        "are not left out of the means.",
    ),
    *_mean_columns(
        "objective_gain",
        "",
        "The mean of the pairs' gains. The gain of one pair is this solver's objective divided by "
        "the baseline's, minus 1, so 0.05 means 5 % better. A pair is left out if the baseline's "
        "objective is 0.",
    ),
    Column(
        "speedup",
        FLOAT,
        "",
        "The baseline's total runtime divided by this solver's, over all pairs. A value above 1 "
        "means that this solver is faster.",
    ),
    Column(
        "baseline",
        TEXT,
        "",
        "The name of the solver with which this one is compared. The key `baseline` of the spec "
        "chooses it. It is null if there are no pairs.",
    ),
    *_mean_columns(
        "objective_difference",
        "bit/s",
        "The mean over the pairs of this solver's objective minus the baseline's.",
    ),
]

# All summaries, by the name that each has as a table in queries and as a file in the run.
SUMMARIES = {
    "tradeoff": Summary(sql=tradeoff_sql(), columns=_TRADEOFF_COLUMNS),
    "runtime": Summary(sql=runtime_sql(), columns=_RUNTIME_COLUMNS),
    "comparison": Summary(sql=comparison_sql(), columns=_COMPARISON_COLUMNS),
}


def summary_columns(name: str, extra: tuple[str, ...]) -> list[Column]:
    """Return all columns of the named summary. `extra` is the run's `Manifest.extra_columns`."""
    return [*grid_point_columns(extra), *SUMMARIES[name].columns]


def compute_summaries(
    names: Iterable[str], directory: Path, manifest: Manifest
) -> dict[str, pa.Table]:
    """Compute the named summaries from the run's shards, and return them by name.

    Each has a row for every grid point that has rows in `results`, and all have the same order.
    """
    aggregates_by_summary = {}
    with connect(directory, manifest, SUMMARY_LIMITS) as database:
        stored_ids = database.sql("SELECT DISTINCT cell_id FROM results").to_arrow_table()
        for name in names:
            sql = fill_in_baselines(SUMMARIES[name].sql, manifest.sweep.baseline_ids)
            aggregates_by_summary[name] = query_with_memory_fallback(database, sql)

    grid_points = all_grid_points(manifest)
    has_rows = pc.is_in(grid_points["cell_id"], stored_ids["cell_id"])
    grid_points = _sort_grid_points(grid_points.filter(has_rows))

    summaries = {}
    for name, aggregates in aggregates_by_summary.items():
        schema = as_schema(summary_columns(name, manifest.extra_columns))
        summaries[name] = _assemble_summary(grid_points, aggregates, schema)
    return summaries


def _sort_grid_points(grid_points: pa.Table) -> pa.Table:
    """Sort a table of grid points by experiment, then by system, and then by method."""
    first_keys = ["experiment", "link_budget"]
    last_keys = [*SETTING_KEYS, "solver_digest", "system_id", "cell_id"]
    other_keys = [name for name in grid_points.column_names if name not in first_keys + last_keys]
    keys = first_keys + other_keys + last_keys
    return grid_points.sort_by([(key, "ascending") for key in keys])


def _assemble_summary(grid_points: pa.Table, aggregates: pa.Table, schema: pa.Schema) -> pa.Table:
    """Join the answer of a summary's query to the grid points, and add the confidence intervals.

    Args:
        grid_points: A row for each row of the summary, with the columns that describe it.
        aggregates: The answer of the query. Its rows may be in any order, and some may be missing.
        schema: The columns of the summary.
    """
    # Put the aggregates in the order of the grid points. A missing row becomes a row of nulls.
    positions = pc.index_in(grid_points["cell_id"], aggregates["cell_id"])
    aggregates = aggregates.take(positions)

    arrays = {name: aggregates[name] for name in aggregates.column_names}
    arrays |= {name: grid_points[name] for name in grid_points.column_names}
    if "infeasible" in arrays:
        arrays |= _outage(aggregates)
    # Only the query's columns are searched, because a user's option may also end in `_sd`.
    for name in aggregates.column_names:
        if name.endswith("_sd"):
            arrays |= _confidence_interval(aggregates, name.removesuffix("_sd"))
    for name in ("count", "pairs", "pairs_below_floor"):
        if name in arrays:
            arrays[name] = arrays[name].fill_null(0)

    summary = pa.table([arrays[name] for name in schema.names], names=schema.names)
    return summary.cast(schema)


def confidence_half_width(count: Numbers, deviation: Numbers) -> Numbers:
    """Return half the width of the 95 % Student-t confidence interval of each mean.

    Args:
        count: The number of values in each mean. The answer is NaN where it is less than two.
        deviation: The sample standard deviation of those values.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        degrees_of_freedom = count - 1.0
        return stdtrit(degrees_of_freedom, _UPPER_QUANTILE) * deviation / np.sqrt(count)


def _confidence_interval(aggregates: pa.Table, quantity: str) -> dict[str, pa.Array]:
    """Return the two columns for the confidence interval of a quantity's mean, by name.

    They are null for a grid point that has fewer than two values.
    """
    count = aggregates[f"{quantity}_n"].to_numpy()
    mean = aggregates[f"{quantity}_mean"].to_numpy()
    deviation = aggregates[f"{quantity}_sd"].to_numpy()
    margin = confidence_half_width(count, deviation)
    low = mean - margin
    high = mean + margin
    return {
        f"{quantity}_ci_low": pa.array(low, mask=np.isnan(low)),
        f"{quantity}_ci_high": pa.array(high, mask=np.isnan(high)),
    }


def _outage(aggregates: pa.Table) -> dict[str, pa.Array]:
    """Return the columns for the outage probability and its 95 % Clopper–Pearson interval, by name.

    A failed row is neither served nor an outage. The columns are null if all rows have failed.

    With k outages in n trials, the lower end is a quantile of Beta(k, n − k + 1), and the upper end
    is one of Beta(k + 1, n − k). The lower end is 0 if k = 0, and the upper end is 1 if k = n. In
    those two cases `np.maximum` only keeps the unused arguments valid.
    """
    below_floor = aggregates["below_floor"].to_numpy()
    outages = aggregates["infeasible"].to_numpy() + below_floor
    served = aggregates["count"].to_numpy() - below_floor
    trials = outages + served
    all_failed = trials == 0
    low = betaincinv(np.maximum(outages, 1), served + 1, _LOWER_QUANTILE)
    high = betaincinv(outages + 1, np.maximum(served, 1), _UPPER_QUANTILE)
    return {
        OUTAGE.column: pa.array(outages / np.maximum(trials, 1), mask=all_failed),
        "outage_ci_low": pa.array(np.where(outages == 0, 0.0, low), mask=all_failed),
        "outage_ci_high": pa.array(np.where(served == 0, 1.0, high), mask=all_failed),
    }
