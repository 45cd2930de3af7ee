"""The three summaries, each with a row per cell. Infeasible and failed rows are never averaged."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy.special import stdtrit

from ..measures import summarised_in
from ..spec.grid import SETTING_KEYS
from ..store.manifest import Manifest
from ..store.schema import FAILED, FLOAT, INT, Column, as_schema, cell_columns
from .views import SUMMARY_LIMITS, connect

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
        SELECT cell_id, count(objective) AS count,
            count(*) FILTER (status = 'infeasible') AS infeasible,
            count(*) FILTER (status IN {FAILED}) AS failed,
            count(*) FILTER (NOT reference_certified OR status = 'work_limit') AS uncertified,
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
                fsum(q.runtime_s) / nullif(fsum(r.runtime_s), 0) AS speedup
            FROM results r JOIN results q USING (system_id, trial, alpha, p)
            WHERE q.solver = 'sqp' AND r.objective IS NOT NULL AND q.objective IS NOT NULL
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
            Column("uncertified", INT, "", "Rows where exact stopped at its work limit"),
            *_means_columns("tradeoff"),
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
            Column("pairs", INT, "", "Instances that both this solver and sqp solved"),
            *_mean_columns("objective_gain", "", "objective / sqp's objective − 1"),
            Column("speedup", FLOAT, "", "sqp's total runtime over this solver's, on the pairs"),
        ],
    ),
}


def summary_columns(name: str, extra: tuple[str, ...]) -> list[Column]:
    return [*cell_columns(extra), *SUMMARIES[name].columns]


def compute_summary(name: str, directory: Path, manifest: Manifest) -> pa.Table:
    extra = manifest.extra_columns
    shared = [column.name for column in cell_columns(extra) if column.name != "cell_id"]
    order = [*(c for c in shared if c not in (*SETTING_KEYS, "system_id")), *SETTING_KEYS]
    order = ["experiment", "link_budget", *(c for c in order if c != "solver_digest")]
    with connect(directory, manifest, SUMMARY_LIMITS) as database:
        found = database.sql(f"""
            WITH cells AS (
                SELECT cell_id, {", ".join(f"any_value({column}) AS {column}" for column in shared)}
                FROM results GROUP BY cell_id
            )
            FROM cells LEFT JOIN ({SUMMARIES[name].sql}) USING (cell_id)
            ORDER BY {", ".join(order)}
        """).to_arrow_table()
    arrays = {column: found[column] for column in found.column_names}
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
