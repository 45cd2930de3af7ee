"""Tests how the report shows the rows under a power rule."""

import csv
from pathlib import Path

import pytest

import djsc_sweep
from djsc_kernel import Instance, solve
from djsc_sweep.report import instance_plots
from djsc_sweep.spec.presets import preset_path
from support import run_spec

# At a third of the power, the weak node misses its floor in some trials.
SPEC = """trials = 12
baseline = { solver = "exact", power_rule = "equal" }
[system]
total_power_w = 3
comm_snr_db = [0, 20, 20]
radar_snr_db = 10
min_data_rate_bps = "2 Mbit/s"
[grid]
alpha = [0, 1]
solver = ["exact", "equal"]
power_rule = ["equal", "joint"]
[[figure]]
y = "gap"
x = "alpha"
series = []
"""
CLAIM = """[[claim]]
text = "exact is optimal"
stated = "0"
measure = "the worst gap"
sql = "SELECT max(gap_worst) AS value FROM comparison WHERE solver = 'exact' {}"
high = 1e-6
"""


def legend_texts(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_rule_is_named_and_explained_everywhere():
    claims = CLAIM.format("") + CLAIM.format("AND power_rule = 'joint'")
    run_spec(SPEC + claims, report=True)
    outage = djsc_sweep.query("run", "FROM tradeoff").groupby("power_rule")["outage"].max()
    assert outage["joint"] < outage["equal"] < 1

    axes = djsc_sweep.plot("run", y="pof", x="poe")
    assert legend_texts(axes) == ["exact, equal powers", "exact", "equal, equal powers", "equal"]
    assert len({handle.get_marker() for handle in axes.get_legend().legend_handles}) == 4
    notes = " ".join(text.get_text().replace("\n", " ") for text in axes.texts)
    assert "against the joint optimum" in notes and "easier trials" in notes

    for name in ("index.html", "comparison.tex"):
        text = Path("run/report", name).read_text("utf-8")
        assert "against the joint optimum" in text and "easier trials" in text
        assert "Gain on exact at equal powers" in text
    assert "exact, power_rule = equal</td>" in Path("run/report/index.html").read_text("utf-8")
    with Path("run/report/claims.csv").open(encoding="utf-8") as file:
        assert [row["verdict"] for row in csv.DictReader(file)] == ["not measured", "holds"]


def test_a_rule_is_named_although_it_does_not_vary(cli):
    run_spec("trials = 2\nsystem.total_power_w = 1\ngrid.power_rule = 'flat'\ngrid.alpha = [0, 1]")
    assert legend_texts(djsc_sweep.plot("run", y="pof", x="alpha")) == ["flat power"]
    cli("report", "run")
    assert "flat" in Path("run/report/comparison.tex").read_text("utf-8")


def test_solvers_that_move_with_the_rule_stay_apart():
    run_spec("""trials = 1
system.total_power_w = 1
[[together]]
solver = ["exact", "equal", "exact"]
power_rule = ["joint", "joint", "flat"]""")
    by_rule = djsc_sweep.plot("run", y="objective", x="power_rule")
    assert legend_texts(by_rule) == ["exact", "equal"]
    by_solver = djsc_sweep.plot("run", y="objective", x="solver")
    assert legend_texts(by_solver) == ["powers set by the solver", "flat power"]


def test_the_preset_without_power_control_is_the_optimum_at_equal_powers():
    under_rule = """[[experiment]]
name = "rule"
system.total_power_w = 10
grid = { power_rule = "equal", alpha = [0, 1] }"""
    run_spec(preset_path("downlink").read_text("utf-8") + under_rule, trials=1)
    rows = djsc_sweep.load("run").set_index("alpha")
    capped = rows[rows["max_power_w"] == 1.25].loc[[0, 1]]
    ruled = rows[rows["experiment"] == "rule"].loc[[0, 1]]
    assert capped["objective"].tolist() == pytest.approx(ruled["objective"].tolist(), rel=1e-5)
    assert capped["pof"][1] == 0 < ruled["pof"][1]


def test_the_plot_of_one_instance_shows_its_powers(monkeypatch):
    figures = []
    monkeypatch.setattr(instance_plots, "_save", lambda figure, path: figures.append(figure))
    instance = Instance([2e9, 4e7], [1e-5, 2e-5], 1e-6, 1e7, total_power_w=40)
    best = solve(instance, alpha=0)
    instance_plots.draw_allocation(instance, ["a", "b"], best, Path("unused.png"))
    _, powers, rates = figures[0].axes
    assert powers.get_xlabel() == "Power (W)"
    assert [bar.get_width() for bar in powers.patches] == pytest.approx(best.power_w)
    ends = [bar.get_x() + bar.get_width() for bar in rates.patches[2:]]
    assert ends == pytest.approx([best.fairness / 1e6] * 2, rel=1e-4)
