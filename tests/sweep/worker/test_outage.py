"""These tests check that a solver which misses a guarantee has an outage of its own."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import djsc_sweep
from djsc_sweep.aggregate.statistics import SUMMARIES
from support import run_spec, write

NAIVE = """
import numpy as np
def split(instance, alpha, p):
    return np.full(len(instance), instance.total_bandwidth_hz / len(instance))
def sometimes(instance, alpha, p, rng):
    assert rng.random() < 0.5
    return split(instance, alpha, p)
def never(instance, alpha, p):
    raise ValueError
"""
FADING = """
[system]
comm_snr_db = 0
comm_channel = "rayleigh"
radar_channel = 1
min_data_rate_bps = "2 Mbit/s"
"""
NAIVE_SOLVER = {"solver": "naive.py:split"}


@pytest.fixture(autouse=True)
def naive_solvers(in_own_directory):
    write("naive.py", NAIVE)


def run_fading(solvers=("exact", "naive.py:split"), nodes=(8,), top="", system="", **options):
    grid = f"[grid]\nalpha = 0\nnodes = {list(nodes)}\nsolver = {list(solvers)}\n"
    return run_spec(f"trials = 200\n{top}\n{FADING}{system}\n{grid}", **options)


def test_each_solver_has_its_own_outage_over_the_same_trials():
    result = run_fading(nodes=[4, 8, 12], fail_fast=True)
    assert (result.failed, result.remaining) == (0, 0)
    summary = djsc_sweep.load("run", table="tradeoff").set_index(["solver", "nodes"]).sort_index()
    exact, naive = summary.loc["exact"], summary.loc["naive.py:split"]
    assert exact["outage"].tolist() == [0.48, 0.73, 0.855]
    assert naive["outage"].tolist() == [0.525, 0.875, 0.98]
    assert naive["count"].tolist() == exact["count"].tolist()
    assert naive["below_floor"].tolist() == [9, 29, 25]


@pytest.mark.parametrize("system", ["", "blocks = 40"])
def test_the_nodes_below_their_floor_are_those_that_the_formula_finds(system):
    run_fading(system=system)
    nodes = djsc_sweep.load("run", table="nodes", filters=NAIVE_SOLVER)
    nodes["rate"] = 1.25e6 * np.log2(1 + nodes["tau"] / 1.25e6)
    missing = (nodes["rate"] < 2e6).groupby(nodes["trial"]).sum()
    rows = djsc_sweep.load("run", filters=NAIVE_SOLVER).set_index("trial")
    rows = rows[rows["status"] != "infeasible"]
    assert rows["nodes_below_floor"].tolist() == missing[rows.index].tolist()

    is_below = rows["nodes_below_floor"] > 0
    assert rows["status"].tolist() == np.where(is_below, "below_floor", "heuristic").tolist()
    assert 0 < is_below.sum() < len(rows)
    for column in ("gap", "pof", "poe"):
        assert rows[column].isna().tolist() == is_below.tolist()
    assert rows[["objective", "efficiency", "fairness"]].notna().all(axis=None)
    assert (rows["repaired_hz"] == 0).all() and rows["error"].isna().all()
    below = nodes[nodes["status"] == "below_floor"]
    assert below["data_rate_bps"].tolist() == pytest.approx(below["rate"].tolist())


@pytest.mark.parametrize("blocks", ["", "blocks = 10"])
@pytest.mark.parametrize(
    "guarantee",
    [
        "min_data_rate_bps = 2e6",
        "min_estimation_rate_bps = 2.5e5",
        "min_utility = 2.3e6",
        "range_resolution_m = 100",
    ],
)
def test_every_kind_of_guarantee(guarantee, blocks):
    write("mine.py", "def allocate(instance, alpha, p): return [1e6, 9e6]")
    links = "tau = 2e6\nnu = 2e-5\ncomm_channel = 1\nradar_channel = 1"
    system = f"nodes = 2\n{links}\n{guarantee}\n{blocks}"
    run_spec(f"trials = 1\ngrid.solver = 'mine.py:allocate'\n[system]\n{system}")
    row = djsc_sweep.load("run").iloc[0]
    assert (row["status"], row["nodes_below_floor"]) == ("below_floor", 1)
    assert row["allocation_hz"].tolist() == [1e6, 9e6]


@pytest.mark.parametrize(
    ("counts", "status", "fairness"),
    [
        ([1, 3], "heuristic", 0.5),
        ([2, 3], "below_floor", 0.2),
        ([0, 3], "below_floor", 0.0),
        ([4, 1], "error", np.nan),
    ],
)
def test_min_utility_on_a_table_that_dips(counts, status, fairness):
    write(
        "mine.py",
        f"def allocate(instance, alpha, p): return [2e6 * count for count in {counts}]\n"
        "def utility(instance, bandwidth_hz):\n"
        "    return [[value] * 2 for value in (0, 0.5, 0.2, 0.9, float('nan'), 1)]",
    )
    system = "nodes = 2\nblocks = 5\nmin_hz = 0\nmin_utility = 0.5\nutility = 'mine.py:utility'"
    run_spec(f"trials = 1\ngrid.solver = 'mine.py:allocate'\n[system]\n{system}")
    row = djsc_sweep.load("run").iloc[0]
    assert row["status"] == status
    assert row["fairness"] == pytest.approx(fairness, nan_ok=True)


def test_failed_rows_are_neither_served_nor_an_outage():
    run_fading(["naive.py:sometimes"])
    counts = djsc_sweep.load("run")["status"].value_counts()
    outages = counts["infeasible"] + counts["below_floor"]
    assert counts["error"] > 0
    expected = stats.binomtest(outages, 200 - counts["error"])
    summary = djsc_sweep.load("run", table="tradeoff").iloc[0]
    assert summary["outage"] == pytest.approx(expected.statistic)
    interval = summary[["outage_ci_low", "outage_ci_high"]].tolist()
    assert interval == pytest.approx(list(expected.proportion_ci()))


def test_a_grid_point_in_which_all_rows_failed_has_no_outage():
    run_spec("trials = 3\ngrid.solver = 'naive.py:never'")
    summary = djsc_sweep.load("run", table="tradeoff")
    assert summary[["outage", "outage_ci_low", "outage_ci_high"]].isna().all(axis=None)


def test_pairs_include_missed_guarantees_and_gaps_do_not():
    run_fading(top="baseline = 'exact'")
    rows = djsc_sweep.load("run").dropna(subset="objective")
    objectives = rows.pivot(index="trial", columns="solver", values="objective")
    summary = djsc_sweep.load("run", table="comparison", filters=NAIVE_SOLVER).iloc[0]
    counts = summary[["count", "below_floor", "pairs", "pairs_below_floor"]].tolist()
    assert counts == [54, 29, 54, 29]
    differences = objectives["naive.py:split"] - objectives["exact"]
    assert summary["objective_difference_mean"] == pytest.approx(differences.mean())

    gaps = rows.loc[rows["status"] == "heuristic", "gap"]
    interval = stats.t.interval(0.95, len(gaps) - 1, gaps.mean(), gaps.sem())
    assert summary[["gap_ci_low", "gap_ci_high"]].tolist() == pytest.approx(list(interval))


def test_the_commands_treat_a_missed_guarantee_as_a_result(cli):
    run_fading()
    cli("launch", "spec.toml", "--out", "run", "--workers", 0, "--no-report")
    status = json.loads(cli("status", "run", "--json")[0])
    assert (status["failed"], status["statuses"]["below_floor"]) == (0, 29)

    row = djsc_sweep.load("run", filters={"status": "below_floor"}).iloc[0]
    assert "matches the stored row" in cli("replay", "run", row["row_id"], "--save", "i.json")[0]
    out, err = cli("solve", "i.json", "--solver", "naive.py:split", "--json")
    assert json.loads(out)["status"] == "below_floor" and "misses a guarantee" in err
    assert json.loads(out)["fairness"] == row["fairness"]


def test_a_stored_summary_is_not_read_once_its_definition_has_changed(monkeypatch):
    run_spec("trials = 3")
    assert pq.read_table(Path("run/summary/tradeoff.parquet"))["count"].to_pylist() == [3]
    summary = SUMMARIES["tradeoff"]
    changed_sql = summary.sql.replace("count(objective) AS count", "7 AS count")
    monkeypatch.setitem(SUMMARIES, "tradeoff", summary._replace(sql=changed_sql))
    assert djsc_sweep.load("run", table="tradeoff")["count"].tolist() == [7]
