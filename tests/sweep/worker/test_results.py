"""These tests check the rows and the summaries of a run against the kernel, pandas and SciPy."""

import functools
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import djsc_sweep
from djsc_kernel import solve
from djsc_kernel.backend import Settings
from djsc_sweep.aggregate import views
from djsc_sweep.replaying import StoredRow
from djsc_sweep.store.reading import open_run
from support import assert_same_rows, plain_utilities, run_spec

SPEC = """
seed = 3
trials = 30
[grid]
nodes = [3, 6]
solver = ["fptas", "greedy", "sqp", "exact"]
alpha = [0, 0.5]
"""


def summary(name):
    """Return one summary table of the run, with a row for each grid point."""
    return pd.read_parquet(f"run/summary/{name}.parquet").set_index("cell_id")


def test_each_row_is_what_the_kernel_gives_for_its_instance(tmp_path):
    run_spec(SPEC, trials=3)
    rows = djsc_sweep.load("run")
    assert len(rows) == rows["row_id"].nunique() == 48
    for row in rows.itertuples():
        instance = StoredRow(tmp_path / "run", row.row_id).instance()
        solution = solve(instance, row.solver, row.alpha)
        u = plain_utilities(instance, row.allocation_hz)
        assert (row.objective, row.status) == (solution.objective, solution.status)
        assert row.utilities == pytest.approx(u)
        assert row.data_rate_bps + row.estimation_rate_bps == pytest.approx(u.sum())
        assert row.jain == pytest.approx(u.sum() ** 2 / (len(u) * (u**2).sum()))
        assert row.pof == pytest.approx(
            1 - np.linalg.norm(u) / solve(instance, alpha=1).objective, abs=1e-9
        )
        assert row.poe == pytest.approx(1 - u.min() / solve(instance, "maxmin").fairness, abs=1e-9)
        assert row.gap == pytest.approx(
            1 - solution.objective / solve(instance, alpha=row.alpha).objective, abs=1e-9
        )
        assert row.reference_certified and row.runtime_s > 0


def test_summaries_match_pandas_and_scipy():
    run_spec(SPEC)
    rows = djsc_sweep.load("run")
    tradeoff = summary("tradeoff")
    runtime = summary("runtime")
    comparison = summary("comparison")
    for cell_id, group in rows.groupby("cell_id"):
        mean = group["efficiency"].mean()
        standard_error = stats.sem(group["efficiency"])
        names = ["efficiency_ci_low", "efficiency_ci_high", "pof_mean", "count"]
        expected = [*stats.t.interval(0.95, 29, mean, standard_error), group["pof"].mean(), 30]
        assert tradeoff.loc[cell_id, names].tolist() == pytest.approx(expected)

        names = ["mean_s", "median_s", "p95_s", "p99_s"]
        expected = [group["runtime_s"].mean(), *np.quantile(group["runtime_s"], [0.5, 0.95, 0.99])]
        assert runtime.loc[cell_id, names].tolist() == pytest.approx(expected)

        # In `pairs`, the suffix _x marks this grid point and _y marks the baseline, sqp.
        pairs = group.merge(rows[rows["solver"] == "sqp"], on=["nodes", "alpha", "trial"])
        gain = (pairs["objective_x"] / pairs["objective_y"] - 1).mean()
        expected = [
            gain,
            pairs["runtime_s_y"].sum() / pairs["runtime_s_x"].sum(),
            group["gap"].mean(),
            group["gap"].max(),
        ]
        names = ["objective_gain_mean", "speedup", "gap_mean", "gap_worst"]
        assert comparison.loc[cell_id, names].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("budget", "prices", "ratios"),
    [
        ("paper", [0.0029, 0.0020, 0.0014, 0.019], [0.996, 1.000]),
        ("physical", [0.526, 0.000, 0.979, 0.979], [0.677, 0.683]),
    ],
)
def test_means_match_an_independent_multi_start_study(budget, prices, ratios):
    """The study had 200 instances, so allow for three of its standard errors and its rounding."""
    run_spec(f"""
        trials = 2000
        system.link_budget = "{budget}"
        experiment = [
            {{ name = "best", grid = {{ alpha = [0, 0.5, 1] }} }},
            {{ name = "others", trials = 200, grid = {{ solver = ["greedy", "sqp"] }} }},
        ]""")
    rows = djsc_sweep.load("run").assign(ratio=lambda rows: 1 - rows["gap"])
    compared = [
        ("exact", 0, "pof"),
        ("exact", 0.5, "pof"),
        ("exact", 0.5, "poe"),
        ("exact", 1, "poe"),
        ("greedy", 0.5, "ratio"),
        ("sqp", 0.5, "ratio"),
    ]
    for (solver, alpha, column), expected in zip(compared, prices + ratios, strict=True):
        values = rows.loc[(rows["solver"] == solver) & (rows["alpha"] == alpha), column]
        rounding = 5e-5 if 0 < expected < 0.01 else 5e-4
        assert values.mean() == pytest.approx(expected, abs=3 * values.std() / 200**0.5 + rounding)


def test_infeasible_rows_are_counted_and_never_averaged():
    random_minima = "{distribution = 'uniform', low = 0, high = '4 MHz'}"
    result = run_spec(
        f"trials = 50\nfrontier.trials = 2\n[grid]\nmin_hz = ['3 MHz', {random_minima}]"
    )
    rows = djsc_sweep.load("run")
    assert result.failed == 0 and result.infeasible > 52
    assert rows.loc[rows["status"] == "infeasible", "error"].str.contains("min_hz sums to").all()
    never_feasible, partly_feasible = summary("tradeoff").sort_values("count").itertuples()
    assert (never_feasible.count, never_feasible.infeasible) == (0, 50) and pd.isna(
        never_feasible.pof_mean
    )
    assert 0 < partly_feasible.count == 50 - partly_feasible.infeasible < 50
    assert partly_feasible.pof_mean == pytest.approx(rows["pof"].mean())
    for files in (
        "results/*",
        "frontier/*",
        "summary/tradeoff",
        "summary/runtime",
        "summary/comparison",
    ):
        table = duckdb.read_parquet(f"run/{files}.parquet")
        float_columns = [
            name for name, kind in zip(table.columns, table.types, strict=True) if kind == "DOUBLE"
        ]
        assert (
            table.filter(" OR ".join(f"isnan({name})" for name in float_columns)).fetchall() == []
        )


def test_a_solve_that_stops_at_its_work_limit_is_visible():
    run_spec("trials = 5\nsystem.max_hz = '3 MHz'\n[grid]\nnodes = 10\nalpha = 0.9\nwork_limit = 1")
    assert set(djsc_sweep.load("run")["status"]) == {"work_limit"}
    assert summary("tradeoff")["uncertified"].tolist() == [5]


def test_a_reference_that_is_not_certified_is_visible(monkeypatch):
    with_tiny_work_limit = functools.partial(Settings.of, "exact", work_limit=1)
    monkeypatch.setattr("djsc_sweep.worker.batch_solver.reference_settings", with_tiny_work_limit)
    run_spec("trials = 5\nsystem.max_hz = '3 MHz'\n[grid]\nnodes = 10\nsolver = 'greedy'")
    assert not djsc_sweep.load("run")["reference_certified"].any()
    assert summary("tradeoff")["uncertified"].tolist() == [5]


def test_batch_size_changes_no_row(monkeypatch):
    run_spec(SPEC + "[frontier]\ntrials = 2", "whole", trials=4)
    monkeypatch.setattr("djsc_sweep.plan.backlog.MAX_SHARD_WEIGHT", 70)
    run_spec(SPEC + "[frontier]\ntrials = 2", "in_small_shards", trials=4)
    assert_same_rows("whole", "in_small_shards")
    assert_same_rows("whole", "in_small_shards", "frontier")


def test_the_frontier_table_runs_between_the_two_references():
    run_spec("trials = 3\nfrontier = true")
    for _, points in djsc_sweep.load("run", table="frontier").groupby("trial"):
        assert points["point"].tolist() == list(range(len(points))) and len(points) > 20
        assert (points["pof"].iloc[0], points["poe"].iloc[-1]) == (0, 0)


def test_load_filters_and_plain_readers_agree():
    run_spec(SPEC, trials=2)
    chosen = djsc_sweep.load(
        "run", columns=["nodes", "gap"], filters={"solver": ["sqp", "exact"], "alpha": 0}
    )
    assert chosen.shape == (8, 2)
    assert len(djsc_sweep.load("run", filters=[("nodes", ">", 3)])) == 16
    assert len(djsc_sweep.load("run", filters={"epsilon": None})) == 24
    assert (
        len(pd.read_parquet("run/results"))
        == len(duckdb.read_parquet("run/results/*.parquet"))
        == 32
    )
    with pytest.raises(ValueError, match="did you mean 'alpha'"):
        djsc_sweep.load("run", filters={"alpah": 0})


def test_a_summary_that_cannot_spill_still_gets_its_answer():
    run_spec("trials = 1")
    sql = "SELECT len(list(range)) AS n FROM range(3000000)"
    with views.connect(Path("run"), open_run(Path("run")), {"memory_limit": "8MB"}) as database:
        with pytest.raises(duckdb.OutOfMemoryException):
            database.sql(sql).to_arrow_table()
        assert views.query_with_memory_fallback(database, sql).to_pylist() == [{"n": 3_000_000}]
