"""The report's page, figures, tables and claims show what the run's rows hold."""

import re
from pathlib import Path

import pandas as pd
import pytest

import djsc_sweep
from djsc_sweep.number_text import format_ratio
from support import run_spec, write

FIGURES = Path("run/report/figures")


def page():
    """Return the HTML of the report of the run that `run_spec` made."""
    return Path("run/report/index.html").read_text(encoding="utf-8")


def test_each_point_is_one_grid_point_and_each_figure_has_three_files():
    run_spec("""
        trials = 6
        figure = [{ y = "pof", x = "alpha" }]
        [grid]
        alpha = [1, 0]
        nodes = [2, 4]
        solver = ["greedy", "exact"]""", report=True)  # fmt: skip
    means = djsc_sweep.load("run").groupby(["nodes", "solver", "alpha"])["pof"].mean()
    for nodes in (2, 4):
        stem = FIGURES / f"main-pof-vs-alpha-n-{nodes}"
        data = pd.read_csv(f"{stem}.csv").set_index(["series", "alpha"]).sort_index()
        assert data["pof_mean"].tolist() == pytest.approx(means[nodes].tolist())
        assert b"/Type3" not in Path(f"{stem}.pdf").read_bytes() and Path(f"{stem}.png").exists()
    assert page().count('src="data:image/png') == page().count(" src=") == 2
    assert "http" not in re.sub(r"http-equiv|base64,[^\"]*", "", page())
    assert Path("run/report/comparison.tex").read_text().count(r"\\") == 1 + 8


@pytest.mark.parametrize(
    "grid",
    [
        "",
        "solver = ['equal', 'fptas']\nepsilon = [0.1, 0.2]",
        "comm_channel = [1, 'rayleigh']",
        "min_hz = ['1 kHz', '5 MHz']",
        "[[together]]\nnodes = [20, 30]\ntotal_bandwidth_hz = [2e7, 3e7]",
    ],
)
def test_it_suits_whichever_axes_were_varied(grid):
    run_spec(f"trials = 1\n[grid]\n{grid}", report=True)
    (objective,) = FIGURES.glob("main-objective-*.csv")
    drawn = pd.read_csv(objective)["objective_mean"].dropna()
    assert sorted(set(drawn)) == pytest.approx(
        sorted(set(djsc_sweep.load("run")["objective"].dropna()))
    )


def test_values_that_get_no_panel_are_stated():
    run_spec(
        "trials = 1\n[grid]\nalpha = [0, 1]\nnodes = [2, 3, 4, 5, 6]\nsolver = ['equal', 'exact']",
        report=True,
    )
    assert "Drawn for 3 of the 5 values of N." in page()


def test_users_text_stays_text_and_failures_are_shown():
    write("a_&b.py", "def f(*_): raise ValueError('<script>alert(1)</script>')")
    run_spec("""
        name = "<img src=x>"
        trials = 2
        figure = [{ y = "gap", x = "solver" }]
        grid.solver = ["exact", "a_&b.py:f"]""", report=True)  # fmt: skip
    assert "<script" not in page() and "<img src=x" not in page()
    assert "&lt;script&gt;alert(1)" in page() and "2 failed" in page()
    assert r"a\_\&b.py:f" in Path("run/report/comparison.tex").read_text()


def test_verdicts_come_from_the_data():
    claim = "[[claim]]\ntext = 't'\nstated = 's'\nmeasure = 'm'\nwhy = 'w'\nlow = 3\nsql = '{}'\n"
    queries = [
        "SELECT nodes AS value, nodes = 2 AS trend FROM tradeoff ORDER BY nodes",
        "FROM absent",
    ]
    run_spec(
        "trials = 1\ngrid.nodes = [1, 2, 3]\nfigure = [{y = 'pof', x = 'nodes'}]\n"
        + "".join(map(claim.format, queries)),
        report=True,
    )
    claims = pd.read_csv("run/report/claims.csv")
    assert list(claims["verdict"]) == ["does not hold", "holds in trend", "holds", "not measured"]
    assert list(claims["value"].dropna()) == [1, 2, 3]


def test_an_extended_run_gets_a_new_report():
    spec = "trials = 2\ngrid.alpha = [0, 1]\nfigure = [{y = 'pof', x = 'alpha'}]"
    run_spec(spec, report=True)
    run_spec(spec, report=True, trials=3)
    assert "Means of 3 trials" in page() and len(list(FIGURES.iterdir())) == 3


def test_the_paper_preset_measures_every_claim_under_both_link_budgets():
    result = djsc_sweep.launch("paper", "run", workers=0, trials=5)
    claims = pd.read_csv("run/report/claims.csv").set_index(["claim", "label"])["verdict"]
    assert result.failed == 0 and "not measured" not in claims.to_numpy()
    assert (claims.groupby("claim").size() == 2).all()
    assert set(claims["The FPTAS keeps its guarantee."]) == {"holds"}
    assert set(claims["Full fairness costs most of the efficiency."]) == {"does not hold"}
    assert len(list(FIGURES.glob("*.pdf"))) == 20
    curve = pd.read_csv(FIGURES / "tradeoff-pof-vs-poe-physical-link-budget.csv")
    ends = curve[curve["series"] == "frontier"].iloc[[0, -1]][["poe", "pof_mean"]].to_numpy()
    assert ends == pytest.approx(
        curve[curve["alpha"].isin([0, 1])][["poe", "pof_mean"]].to_numpy(), abs=1e-4
    )


@pytest.mark.parametrize("sizes", [3, 7])
def test_no_line_is_dropped(sizes):
    run_spec(f"""
        trials = 1
        figure = [{{ y = "fairness", x = "alpha", series = ["nodes"] }}]
        [grid]
        alpha = [0, 1]
        nodes = {list(range(2, 2 + sizes))}
        solver = ["exact", "equal", "greedy"]""", report=True)  # fmt: skip
    drawn = pd.concat(map(pd.read_csv, FIGURES.glob("*.csv")))
    assert drawn["series"].nunique() == 3 * sizes and len(drawn) == 6 * sizes


def test_close_values_keep_a_line_each_and_a_panel_without_results_is_named():
    run_spec("""
        trials = 1
        figure = [{ y = "pof", x = "alpha", series = ["p"] }]
        grid = { alpha = [0, 1], p = [2, 2.0000001], min_hz = [0, "5 MHz"] }
    """, report=True)  # fmt: skip
    (figure,) = FIGURES.glob("*.csv")
    assert set(pd.read_csv(figure)["series"]) == {"p = 2", "p = 2.0000001"}
    assert "No figure is drawn for min_hz = 5 MHz" in page()


def test_the_speed_up_agrees_with_the_times_beside_it(cli):
    write("spec.toml", "trials = 9\ngrid.solver = ['sqp', 'exact']")
    out, _ = cli("launch", "spec.toml", "--out", "run", "--workers", 0, "--no-report")
    medians = djsc_sweep.load("run").groupby("solver")["runtime_s"].median()
    (line,) = [line for line in out.splitlines() if line.startswith("exact")]
    assert line.endswith(" " + format_ratio(medians["sqp"] / medians["exact"]))


@pytest.mark.parametrize("option", ["noise_sd", "noise_distribution"])
def test_the_name_of_a_users_option_may_end_like_a_column_of_ours(option):
    write("mine.py", f"def allocate(instance, alpha, p, {option}=1):\n    return instance.min_hz")
    figure = "figure = [{ y = 'objective', x = 'nodes' }]"
    grid = f"[grid]\nnodes = [2, 3]\nsolver = 'mine.py:allocate'\noptions.{option} = [1, 2]"
    run_spec(f"trials = 2\n{figure}\n{grid}", report=True)
    assert set(djsc_sweep.load("run", table="tradeoff")[f"options_{option}"]) == {1, 2}
    points = pd.concat(pd.read_csv(path) for path in FIGURES.glob("*.csv"))
    assert points["series"].str.contains(f"{option} = ").all()


def test_a_scratch_folder_may_vanish_while_the_report_looks_at_it(cli):
    run_spec("trials = 2")
    # A link to nothing acts like a folder that another build has just removed: it is listed, but
    # it has no age.
    Path("run/.report-gone").symlink_to("nowhere")
    cli("report", "run")
    assert page()
