"""Tests the warning about the default cap, and the other warnings about a sweep's input."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import djsc_sweep
from djsc_sweep.spec.presets import preset_names
from djsc_sweep.spec.reading import read_sweep
from djsc_sweep.spec.warnings import input_warnings
from support import run_spec, write

WIDE = """
trials = 2
figure = [{ y = "objective", x = "total_bandwidth_hz" }]
[grid]
nodes = 8
total_bandwidth_hz = ["100 MHz", "200 MHz"]
"""
LAUNCH = "launch", "spec.toml", "--out", "run", "--workers", 0
REMEDY = 'max_hz = "none"'


def test_a_default_cap_that_can_bind_is_said_everywhere(cli):
    write("spec.toml", WIDE)
    assert REMEDY in cli(*LAUNCH, "--dry-run")[1]
    out, err = cli(*LAUNCH)
    page = Path("run/report/index.html").read_text()
    assert REMEDY in err and "default cap of 10 MHz" in page
    assert "Unspent" in out and "120 MHz" in out and "120 MHz" in page
    assert sorted(set(djsc_sweep.load("run")["unspent_hz"])) == [2e7, 1.2e8]


@pytest.mark.parametrize(
    ("cap", "shares"),
    [
        ('"none"', {1.0}),
        ("inf", {1.0}),
        ('"25 %"', {0.25}),
        ('["25%", "none"]', {0.25, 1.0}),
    ],
)
def test_a_cap_can_follow_the_total(cli, cap, shares):
    write("spec.toml", f"{WIDE}max_hz = {cap}")
    assert "default cap" not in cli(*LAUNCH)[1]
    rows = djsc_sweep.load("run")
    assert set(rows["max_hz"] / rows["total_bandwidth_hz"]) == shares
    assert rows["allocation_hz"].map(sum).tolist() == pytest.approx(
        rows["total_bandwidth_hz"].tolist()
    )
    (figure,) = Path("run/report/figures").glob("*.csv")
    assert pd.read_csv(figure).groupby("series", dropna=False).size().tolist() == [2] * len(shares)
    json.loads(Path("run/manifest.json").read_text(), parse_constant=pytest.fail)


def test_a_distribution_of_caps_takes_shares():
    run_spec(WIDE + 'max_hz = { distribution = "uniform", low = "5 %", high = "10 %" }')
    rows = djsc_sweep.load("run")
    assert (rows["allocation_hz"].map(max) / rows["total_bandwidth_hz"]).between(0.05, 0.1).all()


def test_solve_and_frontier_say_it_and_show_what_is_unspent(cli):
    write("t.csv", "comm_range_m\n100\n400\n")
    wide = "t.csv", "--total-bandwidth", "100MHz"
    out, err = cli("solve", *wide)
    assert "80 MHz (80 %) is unspent" in out and "--max-hz none" in err
    assert json.loads(cli("solve", *wide, "--json")[0])["unspent_hz"] == 8e7
    out, err = cli("frontier", *wide)
    assert "80 MHz" in out and "default cap" in err
    out, err = cli("solve", *wide, "--max-hz", "none")
    assert "unspent" not in out and "default cap" not in err
    assert "default cap" not in cli("solve", "t.csv", "--total-bandwidth", "10.01MHz")[1]


def test_one_node_that_lacks_a_cap_is_named(cli):
    nodes = [{"comm_range_m": 100, "max_hz": 2e6}, {"comm_range_m": 400}]
    write("t.json", json.dumps({"total_bandwidth_hz": 1e8, "t_pri_s": 1e-5, "nodes": nodes}))
    assert "not stated for node 1" in cli("solve", "t.json")[1]
    solution = json.loads(cli("solve", "t.json", "--max-hz", "50 %", "--json")[0])
    assert solution["allocation_hz"] == [2e6, 5e7]


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_states_its_cap_and_only_nr_has_a_warning(name):
    sweep = read_sweep(name).sweep
    assert name == "paper" or not any(
        grid_point.setup.system.has_default_cap for grid_point in sweep.grid_points.values()
    )
    about_modulation = ["no real modulation" in warning for warning in input_warnings(sweep)]
    assert about_modulation == ([True] if name == "nr" else [])


def test_warnings_about_the_input_reach_the_report(cli):
    write("t.csv", "comm_range_m,<b>height</b>\n100,3\n")
    system = "[system]\nnode_table = 't.csv'\ncarrier_hz = 5.6\n"
    write("spec.toml", f"trials = 1\ngrid.epsilon = [0.1, 0.2]\n{system}")
    err = cli(*LAUNCH, "--no-report")[1]
    Path("t.csv").unlink()
    cli("report", "run")
    for text in (err, Path("run/report/index.html").read_text()):
        assert "ignoring the column" in text and "5.6 Hz is implausible" in text
        assert "epsilon has no effect" in text
    assert "&lt;b&gt;height" in text


def test_panels_past_the_limit_are_named_before_any_work(cli):
    figure = "figure = [{ y = 'pof', x = 'alpha', series = [] }]"
    write("spec.toml", f"{figure}\n[grid]\nalpha = [0, 1]\nnodes = {list(range(2, 27))}")
    assert "24 of the 25 values of N. Left out: 14." in cli(*LAUNCH, "--dry-run")[1]


def test_ignored_columns_are_named_in_the_same_order_in_every_process():
    script = """
from djsc_sweep.spec.unused_keys import find_unused

for others in (["comm_range_m"], ["tau", "nu"]):
    print(*find_unused(frozenset(), frozenset(["x_m", "y_m", *others])).ignored_columns)
"""
    for seed in range(4):  # The order of a set of texts depends on this seed.
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        printed = subprocess.check_output(
            [sys.executable, "-c", script], env=environment, text=True
        )
        assert printed.splitlines() == ["x_m y_m", "x_m y_m"]
