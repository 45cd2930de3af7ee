"""This module builds the SQL queries behind the three summaries.

Each query reads the table `results`, and returns a row for each grid point, whose id is `cell_id`.
Infeasible and failed rows have null in every measure, and SQL skips nulls when it counts or
averages a column. Such rows are therefore never part of a mean. A row that is `below_floor` is
part of every mean but those of the gap, the POF and the POE, which it does not have.

The queries do not compute confidence intervals. For the mean of a quantity NAME they return the
columns NAME_n, NAME_mean and NAME_sd, from which `statistics.py` computes the interval.
"""

from collections.abc import Iterable

from ..measures import summarised_in
from ..store.schema import BELOW_FLOOR, FAILED_STATUSES, UNPROVEN_STATUSES

# The quantiles in the summary `runtime`. Each has a column that is named like `median_s`.
RUNTIME_QUANTILES = {"median": 0.5, "p95": 0.95, "p99": 0.99}

# This stands for the ids of the baseline's grid points, until `fill_in_baselines` replaces it.
_BASELINES_PLACEHOLDER = "$baselines"


def tradeoff_sql() -> str:
    """Return the query that counts the rows by outcome, and averages the measures of `tradeoff`."""
    return f"""
        SELECT
            cell_id,
            count(objective) AS count,
            count(*) FILTER (status = 'infeasible') AS infeasible,
            count(*) FILTER (status = '{BELOW_FLOOR}') AS below_floor,
            count(*) FILTER ({_status_is_one_of(FAILED_STATUSES)}) AS failed,
            count(*) FILTER (NOT reference_certified OR {_status_is_one_of(UNPROVEN_STATUSES)})
                AS uncertified,
            count(*) FILTER (repaired_hz > 0 OR repaired_w > 0) AS repaired,
            {_measure_means("tradeoff")}
        FROM results
        GROUP BY cell_id"""


def runtime_sql() -> str:
    """Return the query for the mean and the quantiles of the runtime.

    DuckDB's own quantile functions hold every value in memory. This query gets the same numbers by
    counting equal runtimes. For each distinct runtime of a grid point, `repeats` is the number of
    rows that took exactly that long, and `rows_up_to` is the number that took at most that long.
    """
    quantiles = ", ".join(
        f"{_runtime_quantile(probability)} AS {name}_s"
        for name, probability in RUNTIME_QUANTILES.items()
    )
    return f"""
        WITH runtimes AS MATERIALIZED (
            SELECT cell_id, runtime_s, count(*) AS repeats
            FROM results
            WHERE runtime_s IS NOT NULL
            GROUP BY ALL
        ), totals AS (
            SELECT
                cell_id,
                sum(repeats)::BIGINT AS total_rows,
                fsum(repeats * runtime_s) / sum(repeats) AS mean
            FROM runtimes
            GROUP BY cell_id
        ), ranked AS (
            SELECT *, sum(repeats) OVER not_slower AS rows_up_to
            FROM runtimes
            WINDOW not_slower AS (PARTITION BY cell_id ORDER BY runtime_s ROWS UNBOUNDED PRECEDING)
        )
        SELECT cell_id, any_value(total_rows) AS count, any_value(mean) AS mean_s, {quantiles}
        FROM ranked JOIN totals USING (cell_id)
        GROUP BY cell_id"""


def _runtime_quantile(probability: float) -> str:
    """Return the SQL for one quantile, for use in `runtime_sql`.

    Among the sorted runtimes, the quantile has the index probability · (rows − 1). If that is not a
    whole number, the two neighbouring runtimes are interpolated linearly, as `numpy.quantile` does.
    """
    index = f"{probability}::DOUBLE * (total_rows - 1)"
    below = _sorted_runtime_at(f"floor({index})")
    above = _sorted_runtime_at(f"ceil({index})")
    fraction = f"any_value({index} - floor({index}))"
    return f"{below} + {fraction} * ({above} - {below})"


def _sorted_runtime_at(index: str) -> str:
    """Return the SQL for the runtime at an index among the sorted runtimes, counted from 0."""
    return f"min(runtime_s) FILTER (rows_up_to > {index})"


def comparison_sql() -> str:
    """Return the query that compares each grid point with the optimum and with the baseline.

    A row is paired with the baseline's row for the same instance, α and p, if both have a result.
    That includes rows that are `below_floor`, so that no solver is rid of its bad trials.
    Pass the query through `fill_in_baselines` before running it.
    """
    gain = "candidate.objective / nullif(baseline_row.objective, 0) - 1"
    difference = "candidate.objective - baseline_row.objective"
    return f"""
        WITH against_optimum AS (
            SELECT
                cell_id,
                count(objective) AS count,
                count(*) FILTER (status = '{BELOW_FLOOR}') AS below_floor,
                max(gap) AS gap_worst,
                {_measure_means("comparison")}
            FROM results
            GROUP BY cell_id
        ), against_baseline AS (
            SELECT
                candidate.cell_id,
                count(*) AS pairs,
                count(*) FILTER ('{BELOW_FLOOR}' IN (candidate.status, baseline_row.status))
                    AS pairs_below_floor,
                {_mean("objective_gain", gain)},
                {_mean("objective_difference", difference)},
                any_value(baseline_row.solver) AS baseline,
                fsum(baseline_row.runtime_s) / nullif(fsum(candidate.runtime_s), 0) AS speedup
            FROM results candidate JOIN results baseline_row USING (system_id, trial, alpha, p)
            WHERE baseline_row.cell_id IN ({_BASELINES_PLACEHOLDER})
                AND candidate.objective IS NOT NULL
                AND baseline_row.objective IS NOT NULL
            GROUP BY candidate.cell_id
        )
        FROM against_optimum LEFT JOIN against_baseline USING (cell_id)"""


def fill_in_baselines(sql: str, baseline_ids: Iterable[int]) -> str:
    """Return the query with the ids of the baseline's grid points written into it, if it uses them.

    The ids have to be constants. If they came from a subquery, DuckDB would first pair every row
    with every other.
    """
    id_list = ", ".join(str(grid_point_id) for grid_point_id in baseline_ids)
    # An empty list is not valid SQL, and `IN (NULL)` matches no row.
    return sql.replace(_BASELINES_PLACEHOLDER, id_list or "NULL")


def _status_is_one_of(statuses: Iterable[str]) -> str:
    """Return the SQL condition that a row has one of the statuses."""
    quoted = ", ".join(f"'{status}'" for status in statuses)
    return f"status IN ({quoted})"


def _mean(name: str, expression: str) -> str:
    """Return the SQL for the count, the mean and the standard deviation of an expression.

    `favg`, like `fsum`, is DuckDB's variant that compensates for rounding errors as it adds.
    """
    return (
        f"count({expression}) AS {name}_n, "
        f"favg({expression}) AS {name}_mean, "
        f"stddev_samp({expression}) AS {name}_sd"
    )


def _measure_means(summary: str) -> str:
    """Return the SQL of `_mean` for every measure that the named summary averages."""
    return ", ".join(_mean(measure.column, measure.column) for measure in summarised_in(summary))
