"""A user's utility gets the keys `options.NAME` that it names, as a solver does."""

import json
from pathlib import Path

import numpy as np
import pytest

import djsc_sweep
from support import run_spec, write

# A Swerling 1 target is detected with the probability P_fa^(1/(1 + SNR)).
FUNCTIONS = """
def detection(instance, bandwidth_hz, false_alarm=1e-3):
    return false_alarm ** (1 / (1 + instance.nu * bandwidth_hz))

def first_takes_all(instance, alpha, p, false_alarm=0.5):
    return [instance.total_bandwidth_hz, 0], {"seen": false_alarm}
"""
SYSTEM = """
trials = 2
[system]
nu = [1e-6, 3e-6]
radar_channel = 1
blocks = 10
min_hz = 0
utility = "mine.py:detection"
"""


def launch(grid, **options):
    write("mine.py", FUNCTIONS)
    return run_spec(f"{SYSTEM}[grid]\nalpha = 1\np = 1\n{grid}", **options)


def best_detection(false_alarm):
    x = np.arange(11) * 1e6
    return (false_alarm ** (1 / (1 + 1e-6 * x)) + false_alarm ** (1 / (1 + 3e-6 * x[::-1]))).max()


def test_a_false_alarm_rate_can_be_swept(caplog):
    launch("options.false_alarm = [1e-6, 1e-3, 0.1]\nsolver = ['exact', 'equal']", report=True)
    rows = djsc_sweep.load("run")
    exact = rows[rows["solver"] == "exact"]
    assert len(rows) == 12 and rows["system_id"].nunique() == 3
    expected = [best_detection(rate) for rate in exact["options_false_alarm"]]
    assert exact["objective"].tolist() == pytest.approx(expected, rel=1e-12)
    assert "no effect" not in caplog.text
    axes = djsc_sweep.plot("run", x="options.false_alarm", y="objective")
    drawn = [list(line.get_ydata()) for line in axes.lines if len(line.get_ydata()) == 3]
    assert pytest.approx([best_detection(rate) for rate in (1e-6, 1e-3, 0.1)]) in drawn


def test_rows_at_the_default_are_kept_when_it_becomes_an_axis():
    assert launch("").computed == 2
    assert launch("options.false_alarm = [1e-3, 0.1]").computed == 2
    assert sorted(djsc_sweep.load("run")["options_false_alarm"]) == [1e-3, 1e-3, 0.1, 0.1]


def test_a_solver_and_a_utility_can_share_an_option(caplog):
    launch("options.false_alarm = 0.2\noptions.other = 1\nsolver = 'mine.py:first_takes_all'")
    row = djsc_sweep.load("run").iloc[0]
    assert dict(row["extras"]) == {"seen": 0.2}
    assert row["objective"] == pytest.approx(0.2 ** (1 / 11) + 0.2)
    assert "options.other has no effect, because no solver and no utility" in caplog.text


def test_a_run_of_version_0_2_kept_the_option_from_its_utility():
    """Its rows were computed at the default, so they must be found under the default's id."""
    launch("")
    manifest = json.loads(Path("run/manifest.json").read_text())
    del manifest["measured_first"]
    manifest["spec"]["grid"]["options"] = {"false_alarm": 0.1}
    Path("run/manifest.json").write_text(json.dumps(manifest))
    assert len(djsc_sweep.load("run", table="nodes")) == 4


def test_solve_and_frontier_pass_an_option_to_the_utility(cli):
    write("mine.py", FUNCTIONS)
    write("t.csv", "tau,nu,min_hz\n1,1e-6,0\n1,3e-6,0\n")
    flags = ("t.csv", "--blocks", "10", "--utility", "mine.py:detection", "--p", "1", "--json")
    out, _ = cli("solve", *flags, "--alpha", "1", "--option", "false_alarm=0.1")
    assert json.loads(out)["objective"] == pytest.approx(best_detection(0.1))
    assert (
        f"{best_detection(0.1):.12}"[:10]
        in cli("frontier", *flags, "--option", "false_alarm=0.1")[0]
    )
    for command in ("solve", "frontier"):
        assert (
            "none has the keyword 'pfa'" in cli(command, *flags, "--option", "pfa=1", expect=2)[1]
        )
