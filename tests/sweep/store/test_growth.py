"""Runs that gain columns, and the stored formats."""

import itertools
import json
import os
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pytest

import djsc_sweep
from support import DATA, assert_same_rows, run_spec, snapshot

FIXED = "trials = 3\nsystem.comm_channel = { distribution = 'rician', k_factor = 2 }\n"
SWEPT = "trials = 3\nsystem.comm_channel = 'rician'\ngrid.comm_channel.k_factor = [2, 9]\n"
GRID = "grid.solver = ['greedy', 'equal']\ngrid.max_hz = '1.5 MHz'\n"


def plain_readers():
    yield pd.read_parquet("run/results")
    yield duckdb.read_parquet("run/results/*.parquet").df()


def test_a_fixed_parameter_of_a_distribution_becomes_an_axis():
    run_spec(FIXED + GRID + "frontier.trials = 1")
    before = djsc_sweep.load("run")
    assert run_spec(SWEPT + GRID + "frontier.trials = 1").computed == 7
    run_spec(SWEPT + GRID + "frontier.trials = 1", "fresh")
    assert_same_rows("run", "fresh")
    assert_same_rows("run", "fresh", "frontier")
    for rows in (*plain_readers(), polars.read_parquet("run/results").to_pandas()):
        old = rows["row_id"].isin(before["row_id"])
        assert rows.loc[old, "comm_channel_k_factor"].tolist() == [2] * 6 and len(rows) == 12


class Killed(BaseException):
    pass


def test_a_kill_at_any_step_of_a_migration_loses_nothing(monkeypatch):
    for trials in (1, 2, 3):
        run_spec(FIXED + GRID, "old", trials=trials)
    run_spec(SWEPT + GRID, "fresh")
    before, rename = djsc_sweep.load("old").set_index("row_id"), os.replace
    for step in itertools.count():
        shutil.rmtree("run", ignore_errors=True)
        shutil.copytree("old", "run")
        renames = itertools.count()

        def dying(source, target, step=step, renames=renames):
            if next(renames) == step:
                shutil.copytree("run", "frozen")  # As kill -9 leaves it, with no tidying up.
                raise Killed
            rename(source, target)

        try:
            with monkeypatch.context() as patch:
                patch.setattr(os, "replace", dying)
                run_spec(SWEPT + GRID)
            break
        except Killed:
            shutil.rmtree("run")
            os.rename("frozen", "run")
        for rows in (*plain_readers(), djsc_sweep.load("run")):
            kept = rows.set_index("row_id").loc[before.index]
            assert kept["runtime_s"].tolist() == before["runtime_s"].tolist()
        if step > 0:
            assert kept["comm_channel_k_factor"].tolist() == [2] * 6
        assert run_spec(SWEPT + GRID).computed <= 6 and not Path("run/damaged").exists()
        assert_same_rows("run", "fresh")
    assert step > 5


def test_format_1_opens_whole_and_unchanged_and_can_be_extended(cli):
    shutil.copytree(DATA / "format-1", "run")
    stored, files = pd.read_parquet("run/results").set_index("row_id"), snapshot("run")
    rows = djsc_sweep.load("run").set_index("row_id")
    assert rows["status"].value_counts().to_dict() == dict.fromkeys(
        ("heuristic", "infeasible", "approximate"), 4
    )
    pd.testing.assert_frame_equal(rows[stored.columns], stored.loc[rows.index])
    assert djsc_sweep.load("run", table="frontier")["trial"].nunique() == 1
    solved = rows.dropna(subset="objective")
    left = 1e7 - solved["allocation_hz"].map(sum)
    assert solved["unspent_hz"].tolist() == pytest.approx(left.tolist(), abs=10) and left.max() > 0
    for row in solved.itertuples():
        again = json.loads(cli("replay", "run", row.Index, "--json")[0])
        assert again["objective"] == pytest.approx(row.objective, rel=1e-6)
    sql = "SELECT max(unspent_hz_mean) AS most FROM tradeoff JOIN comparison USING (cell_id)"
    assert json.loads(cli("query", "run", sql, "--format", "json")[0]) == [{"most": left.max()}]
    assert snapshot("run") == files
    cli("report", "run")
    result = djsc_sweep.launch(DATA / "format-1-spec/spec.toml", "run", workers=0, trials=3)
    assert result.computed == 6
    for extended in plain_readers():
        assert len(extended) == 18
        kept = extended.set_index("row_id").loc[rows.index]
        assert kept["unspent_hz"].equals(rows["unspent_hz"]) and kept["gap"].equals(rows["gap"])


def test_format_2_opens_whole_and_unchanged_and_can_be_extended(cli):
    shutil.copytree(DATA / "format-2", "run")
    stored, files = pd.read_parquet("run/results").set_index("row_id"), snapshot("run")
    rows = djsc_sweep.load("run").set_index("row_id")
    plain = stored.columns.drop("extras")
    pd.testing.assert_frame_equal(rows[plain], stored.loc[rows.index, plain])
    assert len(rows) == 12 and rows["extras"].dropna().tolist() == [{"factor": 2}] * 4
    drops = djsc_sweep.load(
        "run", table="nodes", filters={"experiment": "drops", "solver": "exact"}
    )
    assert drops["tau"].tolist() == [1e9, 2e9, 3e9, 4e9, 5e9]
    for row in rows.dropna(subset="objective").itertuples():
        again = json.loads(cli("replay", "run", row.Index, "--json")[0])
        assert again["objective"] == pytest.approx(row.objective, rel=1e-6)
    assert snapshot("run") == files
    shutil.copytree(DATA / "format-2-spec", "moved")
    spec = Path("moved/spec.toml")
    spec.write_text(spec.read_text().replace("factor = [2]", "factor = [2, 3]"))
    assert djsc_sweep.launch(spec, "run", workers=0).computed == 6
