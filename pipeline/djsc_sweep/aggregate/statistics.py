"""The three summaries, each with a row per cell. Infeasible and failed rows are never averaged."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import betaincinv, stdtrit

from ..measures import OUTAGE, summarised_in
from ..spec.grid import SETTING_KEYS
from ..store.manifest import Manifest
from ..store.schema import (
    FAILED,
    FLOAT,
    INT,
    TEXT,
    UNPROVEN,
    Column,
    as_schema,
    grid_point_columns,
    grid_point_table,
)
from .views import SUMMARY_LIMITS, answer_in_any_case, connect

# Filled in as constants. From a subquery, DuckDB would first pair every row with every other.
_BASELINES = "$baselines"
QUANTILES = {"median": 0.5, "p95": 0.95, "p99": 0.99}


def half_width(count: Any, deviation: Any) -> Any:
    """Of the 95 % Student-t interval of a mean. NaN for fewer than two values."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return stdtrit(count - 1.0, 0.975) * deviation / np.sqrt(count)


def _mean_columns(name: str, unit: str, meaning: str) -> list[Column]:
    return [
        Column(f"{name}_mean", FLOAT, unit, f"Mean {meaning}"),
        Column(f"{name}_ci_low", FLOAT, unit, "Lower end of its 95 % confidence interval"),
        Column(f"{name}_ci_high", FLOAT, unit, "Upper end of its 95 % confidence interval"),
    ]


def _mean_sql(name: str, value: str) -> str:
    parts = {"n": "count", "mean": "favg", "sd": "stddev_samp"}
    return ", ".join(f"{function}({value}) AS {name}_{part}" for part, function in parts.items())


def _means_columns(summary: str) -> list[Column]:
    return [
        column
        for measure in summarised_in(summary)
        for column in _mean_columns(measure.column, measure.stored_unit, f"of {measure.column}")
    ]


def _means_sql(summary: str) -> str:
    return ", ".join(_mean_sql(m.column, m.column) for m in summarised_in(summary))


def _tradeoff() -> str:
    return f"""
        SELECT cell_id, count(*) AS trials, count(objective) AS count,
            count(*) FILTER (status = 'infeasible') AS infeasible,
            count(*) FILTER (status IN {FAILED}) AS failed,
            count(*) FILTER (NOT reference_certified OR status IN {UNPROVEN}) AS uncertified,
            {_means_sql("tradeoff")}
        FROM results GROUP BY cell_id"""


def _runtime() -> str:
    """DuckDB's own quantiles hold every value in memory. Counting equal times gives the same."""

    def ordered(position: str) -> str:
        return f"min(runtime_s) FILTER (up_to > {position})"

    quantiles = [
        f"{ordered(f'floor({at})')} + any_value({at} - floor({at})) "
        f"* ({ordered(f'ceil({at})')} - {ordered(f'floor({at})')}) AS {name}_s"
        for name, at in ((name, f"{q}::DOUBLE * (total - 1)") for name, q in QUANTILES.items())
    ]
    return f"""
        WITH times AS MATERIALIZED (
            SELECT cell_id, runtime_s, count(*) AS n
            FROM results WHERE runtime_s IS NOT NULL GROUP BY ALL
        ), totals AS (
            SELECT cell_id, sum(n)::BIGINT AS total, fsum(n * runtime_s) / sum(n) AS mean
            FROM times GROUP BY cell_id
        ), ranked AS (
            SELECT *, sum(n) OVER slower AS up_to FROM times
            WINDOW slower AS (PARTITION BY cell_id ORDER BY runtime_s ROWS UNBOUNDED PRECEDING)
        )
        SELECT cell_id, any_value(total) AS count, any_value(mean) AS mean_s,
            {", ".join(quantiles)}
        FROM ranked JOIN totals USING (cell_id) GROUP BY cell_id"""


def _comparison() -> str:
    return f"""
        WITH own AS (
            SELECT cell_id, count(gap) AS count, max(gap) AS gap_worst, {_means_sql("comparison")}
            FROM results GROUP BY cell_id
        ), paired AS (
            SELECT r.cell_id, count(*) AS pairs,
                {_mean_sql("objective_gain", "r.objective / nullif(q.objective, 0) - 1")},
                {_mean_sql("objective_difference", "r.objective - q.objective")},
                any_value(q.solver) AS baseline,
                fsum(q.runtime_s) / nullif(fsum(r.runtime_s), 0) AS speedup
            FROM results r JOIN results q USING (system_id, trial, alpha, p)
            WHERE q.cell_id IN ({_BASELINES})
                AND r.objective IS NOT NULL AND q.objective IS NOT NULL
            GROUP BY r.cell_id
        )
        FROM own LEFT JOIN paired USING (cell_id)"""


class Summary(NamedTuple):
    sql: str
    columns: list[Column]


_COUNT = Column("count", INT, "", "Rows with a result: only these are averaged")
SUMMARIES = {
    "tradeoff": Summary(
        _tradeoff(),
        [
            _COUNT,
            Column("infeasible", INT, "", "Rows whose instance is infeasible"),
            Column("failed", INT, "", "Rows whose solver raised, hung or crashed"),
            Column("uncertified", INT, "", "Rows where exact ended without a proof"),
            *_means_columns("tradeoff"),
            Column(OUTAGE.column, FLOAT, "", OUTAGE.meaning),
            Column("outage_ci_low", FLOAT, "", "Lower end of its 95 % Clopper–Pearson interval"),
            Column("outage_ci_high", FLOAT, "", "Upper end of its 95 % Clopper–Pearson interval"),
        ],
    ),
    "runtime": Summary(
        _runtime(),
        [
            _COUNT,
            Column("mean_s", FLOAT, "s", "Mean runtime"),
            *(
                Column(f"{n}_s", FLOAT, "s", f"The {q:g} quantile of the runtime")
                for n, q in QUANTILES.items()
            ),
        ],
    ),
    "comparison": Summary(
        _comparison(),
        [
            _COUNT,
            *_means_columns("comparison"),
            Column("gap_worst", FLOAT, "", "Largest gap to the optimum"),
            Column("pairs", INT, "", "Instances that both this solver and the baseline solved"),
            *_mean_columns("objective_gain", "", "objective / the baseline's − 1"),
            Column("speedup", FLOAT, "", "The baseline's total runtime over this solver's"),
            Column("baseline", TEXT, "", "The solver that it is paired with"),
            *_mean_columns("objective_difference", "bit/s", "objective − the baseline's"),
        ],
    ),
}


def summary_columns(name: str, extra: tuple[str, ...]) -> list[Column]:
    return [*grid_point_columns(extra), *SUMMARIES[name].columns]


def _outage(infeasible: np.ndarray, trials: np.ndarray) -> dict[str, pa.Array]:
    low = betaincinv(np.maximum(infeasible, 1), trials - infeasible + 1, 0.025)
    high = betaincinv(infeasible + 1, np.maximum(trials - infeasible, 1), 0.975)
    return {
        OUTAGE.column: pa.array(infeasible / trials),
        "outage_ci_low": pa.array(np.where(infeasible == 0, 0.0, low)),
        "outage_ci_high": pa.array(np.where(infeasible == trials, 1.0, high)),
    }


def compute_summaries(
    names: Iterable[str], directory: Path, manifest: Manifest
) -> dict[str, pa.Table]:
    sweep, extra = manifest.sweep, manifest.extra_columns
    grid_points = grid_point_table(list(sweep.grid_points.values()), extra)
    last = (*SETTING_KEYS, "solver_digest", "system_id", "cell_id")
    order = [
        "experiment",
        "link_budget",
        *(c for c in grid_points.column_names if c not in last),
        *last,
    ]
    baselines = ", ".join(map(str, sweep.baselines)) or "NULL"
    with connect(directory, manifest, SUMMARY_LIMITS) as database:
        present = database.sql("SELECT DISTINCT cell_id FROM results").to_arrow_table()["cell_id"]
        grid_points = grid_points.filter(pc.is_in(grid_points["cell_id"], present))
        grid_points = grid_points.sort_by(
            [(column, "ascending") for column in dict.fromkeys(order)]
        )
        queries = {name: SUMMARIES[name].sql.replace(_BASELINES, baselines) for name in names}
        found = {name: answer_in_any_case(database, sql) for name, sql in queries.items()}
    return {name: _completed(name, grid_points, own, extra) for name, own in found.items()}


def _completed(
    name: str, grid_points: pa.Table, found: pa.Table, extra: tuple[str, ...]
) -> pa.Table:
    """With a row for each cell, its columns, and the intervals."""
    found = found.take(pc.index_in(grid_points["cell_id"], found["cell_id"]))
    arrays = {
        column: table[column] for table in (found, grid_points) for column in table.column_names
    }
    if "infeasible" in arrays:
        arrays |= _outage(found["infeasible"].to_numpy(), found["trials"].to_numpy())
    for metric in [column.removesuffix("_sd") for column in arrays if column.endswith("_sd")]:
        count, mean, deviation = (
            found[f"{metric}_{part}"].to_numpy() for part in ("n", "mean", "sd")
        )
        for end, sign in ("low", -1.0), ("high", 1.0):
            limit = mean + sign * half_width(count, deviation)
            arrays[f"{metric}_ci_{end}"] = pa.array(limit, mask=np.isnan(limit))
    for counted in {"count", "pairs"} & arrays.keys():
        arrays[counted] = arrays[counted].fill_null(0)
    stored = as_schema(summary_columns(name, extra))
    return pa.table([arrays[column] for column in stored.names], names=stored.names).cast(stored)
