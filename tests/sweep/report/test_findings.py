"""The findings at the top of the report agree with what pandas computes from the raw rows."""

import html
import re
import shutil
from pathlib import Path

import pytest

import djsc_sweep
from djsc_sweep.report.page import build_report
from support import DATA, run_spec, write

FACTORS = {"%": 0.01, "s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
QUANTITY = r"(-?[\d.]+) (%|s|ms|µs|ns)"


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    """Drawing takes most of a report's time, and no test here looks at a figure."""
    monkeypatch.setattr("djsc_sweep.report.figures.FigureWriter.write_figures", lambda *_: [])


def page():
    return Path("run/report/index.html").read_text(encoding="utf-8")


def findings():
    """Build the report. Return its findings by subject, and the note under them as "scope"."""
    build_report(Path("run"))
    section = page().partition('<ul class="findings">')[2]
    found = dict(re.findall(r"<li><b>(.*?):</b> (.*?)</li>", section))
    found["scope"] = re.search(r'<p class="quiet">(.*?)</p>', section)[1]
    return {html.unescape(subject): html.unescape(text) for subject, text in found.items()}


def assert_range(text, words, values):
    """Check that `words` are followed by the least and the greatest value, to three digits."""
    match = re.search(rf"{words} (?:between {QUANTITY} and )?{QUANTITY}", text)
    assert match, text
    stated = [float(number) * FACTORS[unit] for number, unit in re.findall(QUANTITY, match[0])]
    accuracy = 1e-6 if match[0].endswith("%") else 0.0
    expected = pytest.approx([values.min(), values.max()], rel=0.0051, abs=accuracy)
    assert [stated[0], stated[-1]] == expected, text


def assert_gaps_and_runtimes(text, rows):
    by_grid_point = rows.groupby("cell_id")
    mean_gaps = by_grid_point["gap"].mean().dropna()
    assert_range(text, "mean gap to the optimum is", mean_gaps)
    assert_range(text, "worst trial has a gap of", rows["gap"].nlargest(1))
    assert_range(text, "median runtime is", by_grid_point["runtime_s"].median())
    if len(mean_gaps) > 1:
        assert f"% at each of {len(mean_gaps)} grid points" in text


def test_gaps_prices_and_runtimes_are_ranges_over_the_grid_points():
    run_spec("""
        trials = 5
        frontier = { epsilon = 0.5, trials = 1 }
        grid = { nodes = [2, 6], alpha = [0.3, 0, 1], solver = ["greedy", "equal", "exact"] }""")
    found = findings()
    rows = djsc_sweep.load("run")
    assert f"proven in every row that has a result ({len(rows)} rows)" in found["Proofs"]
    for solver in ("greedy", "equal"):
        own = rows[rows["solver"] == solver]
        assert_gaps_and_runtimes(found[solver], own)
        worst = own.loc[own["gap"].idxmax()]
        assert f"% at N = {worst['nodes']}, α = {worst['alpha']:g}." in found[solver]
    assert found["exact"].startswith("Every gap to the optimum is below 0.0001 % at each of 6 grid")

    prices = rows[rows["solver"] == "exact"].groupby(["alpha", "nodes"])[["pof", "poe"]].mean()
    words = "exact gives up on average"
    assert_range(found["Price of fairness"], f"α = 0, {words}", prices.loc[0.0, "pof"])
    assert_range(found["Price of efficiency"], f"α = 1, {words}", prices.loc[1.0, "poe"])
    assert "which has 5 trials" in found["scope"] and "frontier are not counted" in found["scope"]
    assert not re.search("outage|leave out|failed|not finished", " ".join(found.values()))


def test_a_sentence_names_the_experiments_and_the_single_grid_point_that_it_covers():
    run_spec("""
        trials = 3
        [[experiment]]
        name = "<i>one</i>"
        together = [{ alpha = [0.2, 1], nodes = [3, 4], solver = ["exact", "greedy"] }]
        [[experiment]]
        name = "two"
        grid = { alpha = 0.6, nodes = [2, 5], solver = "exact" }""")
    found = findings()
    rows = djsc_sweep.load("run")
    assert_gaps_and_runtimes(found["greedy"], rows[rows["solver"] == "greedy"])
    assert "% at α = 1, N = 4 in the experiment “<i>one</i>”. The worst" in found["greedy"]
    assert "<i>" not in page()
    assert found["Price of fairness"].startswith("With α = 0.2,")
    assert found["Price of fairness"].endswith("at N = 3 in the experiment “<i>one</i>”.")
    assert found["Price of efficiency"].startswith("With α = 0.6,")
    assert found["Price of efficiency"].endswith("each of 2 grid points in the experiment “two”.")


UNRELIABLE = """
import numpy as np
def allocate(instance, alpha, p, *, rng):
    draw = rng.random()
    if draw < 0.25:
        raise ValueError("no luck")
    return np.full(2, 5e6 if draw < 0.7 else 1e4)
def broken(instance, alpha, p):
    raise ValueError("never")
"""


def test_rows_without_a_gap_are_counted_and_the_warnings_come_first():
    write("<b>&.py", UNRELIABLE)
    run_spec("""
        trials = 20
        [system]
        nodes = 2
        comm_snr_db = 0
        comm_channel = "rayleigh"
        [grid]
        min_data_rate_bps = ["1 Mbit/s", "3 Mbit/s", "1 Gbit/s"]
        solver = ["exact", "<b>&.py:allocate", "<b>&.py:broken"]""")
    found = findings()
    rows = djsc_sweep.load("run")
    own = rows[rows["solver"] == "<b>&.py:allocate"]
    text = found["<b>&.py:allocate"]
    assert_gaps_and_runtimes(text, own)
    counts = own["status"].value_counts()
    assert (
        f"The gaps leave out {own['gap'].isna().sum()} of 60 rows ({counts['infeasible']} "
        f"infeasible, {counts['below_floor']} below a rate floor and {counts['error']} failed)."
    ) in text
    judged = own[own["status"] != "error"]
    is_outage = judged["status"].isin(["infeasible", "below_floor"])
    assert_range(text, "outage is", is_outage.groupby(judged["cell_id"]).mean())
    assert text.endswith("at each of 3 grid points.")

    assert found["<b>&.py:broken"].startswith("No row has a gap to the optimum (")
    assert "runtime" not in found["<b>&.py:broken"]
    assert f"({rows['objective'].count()} rows)" in found["Proofs"]
    assert "Infeasible and failed trials are part of no mean" in found["scope"]
    assert "share of the trials that did not fail" in found["scope"]
    assert "<b>&.py" not in page()
    assert page().rindex('class="warning') < page().index('id="findings"') < page().index("<nav>")


def test_a_run_without_any_result_claims_nothing():
    run_spec("trials = 2\nsystem.min_data_rate_bps = '100 Gbit/s'")
    found = findings()
    assert list(found) == ["Proofs", "exact", "scope"]
    assert found["Proofs"].startswith("No row has a result")
    assert found["exact"] == "No row has a gap to the optimum (2 infeasible). The outage is 100 %."


HARD = "trials = 8\nsystem = { nodes = 12, max_hz = '15 %' }\ngrid.alpha = 0.3\n"


def test_a_solver_that_stops_early_does_not_make_the_optimum_unproven():
    run_spec(HARD + "grid.work_limit = 1")
    rows = djsc_sweep.load("run")
    assert (rows["status"] == "work_limit").any() and rows["reference_certified"].all()
    assert "proven in every row" in findings()["Proofs"]


def test_unproven_optima_are_counted(monkeypatch):
    from djsc_kernel.backend import Settings

    monkeypatch.setattr(
        "djsc_sweep.worker.batch_solver.reference_settings",
        lambda alpha, p: Settings.of("exact", alpha, p, work_limit=1),
    )
    run_spec(HARD + "grid.p = [1, 2]\ngrid.solver = 'equal'")
    proven = djsc_sweep.load("run")["reference_certified"].sum()
    assert 0 < proven < 16
    assert f"proven in {proven} of the 16 rows" in findings()["Proofs"]


def test_a_power_rule_has_its_own_finding_and_no_part_in_the_prices():
    run_spec("""
        trials = 3
        system = { nodes = 3, total_power_w = "1 W" }
        grid = { alpha = 0.5, power_rule = ["equal", "joint"] }""")
    found = findings()
    rows = djsc_sweep.load("run")
    assert_gaps_and_runtimes(found["exact at equal powers"], rows[rows["power_rule"] == "equal"])
    assert found["exact"].startswith("Every gap to the optimum is below")
    joint = rows[rows["power_rule"] == "joint"]
    assert_range(found["Price of fairness"], "on average", joint.groupby("cell_id")["pof"].mean())
    assert "measured against the joint optimum" in found["scope"]


def test_a_users_utility_gets_no_unit_and_a_price_that_is_0_by_definition_is_left_out():
    write("mine.py", "def utility(instance, hz):\n    return hz * instance.tau / 1e25")
    run_spec("""
        trials = 3
        system = { nodes = 3, blocks = 9, utility = "mine.py:utility" }
        grid = { alpha = 1, solver = ["exact", "equal"] }""")
    found = findings()
    rows = djsc_sweep.load("run")
    assert_gaps_and_runtimes(found["equal"], rows[rows["solver"] == "equal"])
    assert list(found) == ["Proofs", "Price of efficiency", "exact", "equal", "scope"]
    assert "bit/s" not in " ".join(found.values())


def test_a_cap_that_is_written_in_two_ways_counts_its_rows_once():
    run_spec("""
        trials = 2
        grid = { total_bandwidth_hz = [1e7, 2e7], max_hz = ["50 %", "5 MHz"] }""")
    assert len(djsc_sweep.load("run")) == 6
    found = findings()
    assert "(6 rows)" in found["Proofs"] and "each of 3 grid points" in found["exact"]


def test_an_unfinished_run_says_how_many_rows_are_covered():
    run_spec("trials = 2\ngrid.solver = 'equal'")
    first_shards = set(Path("run/results").iterdir())
    run_spec("trials = 5\ngrid.solver = 'equal'")
    for shard in set(Path("run/results").iterdir()) - first_shards:
        shard.unlink()
    found = findings()
    assert_gaps_and_runtimes(found["equal"], djsc_sweep.load("run"))
    assert "the findings cover only 2 of 5 rows" in found["scope"]

    for shard in first_shards:
        shard.unlink()
    build_report(Path("run"))
    assert "Findings" not in page() and "5 of 5 rows are missing" in page()


@pytest.mark.parametrize(
    ("old_run", "solver"), [("format-1", "minima.py:allocate"), ("format-2", "scaled.py:allocate")]
)
def test_runs_of_earlier_releases(old_run, solver):
    shutil.copytree(DATA / old_run, "run")
    found = findings()
    rows = djsc_sweep.load("run")
    assert_gaps_and_runtimes(found[solver], rows[rows["solver"] == solver])
    assert f"every row that has a result ({rows['objective'].count()} rows)" in found["Proofs"]
