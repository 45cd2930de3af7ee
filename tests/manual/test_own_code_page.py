"""The examples on the pages about a user's own code and about runs work.

The solver that sets powers is tested in tests/sweep/worker/test_power_rows.py.
"""

import functools
import itertools
import os
import re
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import djsc_sweep
from manual_support import code_examples
from support import ROOT, run_spec, write

PAGE = "docs/custom-solver.md"
RUNS_PAGE = "docs/runs.md"

# This program does what the page's MATLAB script does, so that the test needs no MATLAB.
FAKE_MATLAB = """
import sys
from pathlib import Path

from scipy.io import loadmat, savemat

assert sys.argv[1] == "-batch" and Path(sys.argv[2] + ".m").exists()
given = loadmat("in.mat")
spare_hz = given["total_hz"] - given["min_hz"].sum()
savemat("out.mat", {"x": given["min_hz"] + spare_hz * given["tau"] / given["tau"].sum()})
"""


def example(language, text, page=PAGE):
    """Return the one example in this language that contains the text."""
    (code,) = [code for code in code_examples(page, language) if text in code]
    return code


def without_timings(output):
    """Return the lines of some output, without the runtimes and the rate of progress."""
    timing = r" +[\d.]+ [nµm]?s$|, [\d,.]+ rows/s.*| +Runtime$|  -+$"
    return [re.sub(timing, "", line) for line in output.splitlines()]


def assert_shown_in(printed, shown):
    """Check that each line that a page shows was printed. Three dots stand for omitted lines."""
    assert set(without_timings(shown)) - {"..."} <= set(without_timings(printed))


@pytest.fixture
def run_in_notebook(monkeypatch):
    """Runs an example as a notebook would, but without Ray and without a report."""
    quick_launch = functools.partial(djsc_sweep.launch, workers=0, report=False)
    monkeypatch.setattr(djsc_sweep, "launch", quick_launch)

    def run(code):
        names = {"__name__": "__main__"}
        exec(code, names)
        return names

    yield run
    plt.close("all")


def test_the_solver_in_a_file_gives_the_table_and_the_refusal_that_are_shown(cli):
    source = example("python", "def allocate")
    spec = example("toml", 'name = "custom"')
    assert (ROOT / "sweeps/my_solver.py").read_text("utf-8").endswith(source)
    assert (ROOT / "sweeps/custom.toml").read_text("utf-8") == spec
    write("my_solver.py", source)
    launch = ("launch", write("custom.toml", spec), "--workers", "0", "--no-report")
    assert_shown_in(cli(*launch)[0], example("text", "Mean gap"))

    write("my_solver.py", source.replace("50", "20"))
    assert_shown_in(cli(*launch, expect=2)[1], example("text", "has changed"))


def test_the_solver_in_a_notebook_is_compared_with_the_optimum(run_in_notebook):
    rows = run_in_notebook(example("python", "def favour_weak"))["rows"]
    assert set(rows["status"]) == {"optimal", "heuristic"}
    gaps = rows.groupby("solver")["gap"].mean()
    assert gaps["exact"] == 0 < gaps["favour_weak"] < 0.5


def test_each_trace_rises_to_the_objective_of_its_row(run_in_notebook):
    run = run_in_notebook(example("python", "def random_search"))["run"]
    traces = djsc_sweep.query(run, "SELECT trial, step, value FROM traces")
    values = traces.pivot(index="trial", columns="step", values="value").to_numpy()
    assert values.shape == (20, 50)
    assert (np.diff(values) >= 0).all()
    objectives = djsc_sweep.load(run).sort_values("trial")["objective"]
    assert values[:, -1] == pytest.approx(objectives.to_numpy())


def test_the_utility_of_your_own_is_solved_to_its_optimum():
    write("my_utility.py", example("python", "def staircase"))
    run = run_spec(example("toml", "staircase"), trials=1)
    row = djsc_sweep.load(run).iloc[0]
    tau = djsc_sweep.query(run, "SELECT tau FROM nodes ORDER BY node")["tau"].to_numpy()

    counts = np.array(list(itertools.product(range(1, 49), repeat=3)))
    x = counts[counts.sum(axis=1) <= 50] * 2e5
    utilities = x * np.minimum(np.floor(np.log2(1 + tau / x)), 8)
    objectives = 0.5 * np.linalg.norm(utilities, axis=1) + 0.5 * utilities.min(axis=1)
    assert row["status"] == "optimal"
    assert row["objective"] == pytest.approx(objectives.max())


def test_the_bridge_calls_a_program_and_an_edit_of_its_script_is_noticed(monkeypatch):
    write("bin/fake_matlab.py", FAKE_MATLAB)
    command = shlex.join([sys.executable, str(Path("bin/fake_matlab.py").resolve())])
    write("bin/matlab", f'#!/bin/sh\nexec {command} "$@"\n').chmod(0o755)
    monkeypatch.setenv("PATH", str(Path("bin").resolve()), prepend=os.pathsep)
    script = example("matlab", "in.mat")
    write("share_band.m", script)
    write("bridge.py", example("python", "def call_matlab"))
    spec = """
        grid.solver = "bridge.py:call_matlab"
        system = { tau = [1e7, 3e7], comm_channel = 1, min_hz = "1 MHz" }
    """
    run = run_spec(spec, trials=1, check_answers=False)
    assert djsc_sweep.load(run)["allocation_hz"][0] == pytest.approx([3e6, 7e6])

    write("share_band.m", script.replace("tau", "sqrt(tau)"))
    with pytest.raises(djsc_sweep.BadInputError, match=r"share_band\.m"):
        run_spec(spec, trials=2, check_answers=False)


def test_a_change_of_a_listed_file_counts_as_an_edit():
    write("my_solver.py", example("python", "def allocate"))
    write("models/weights.bin", "old")
    spec = 'grid.solver = "my_solver.py:allocate"\n' + example("toml", "files =")
    assert run_spec(spec, trials=1, check_answers=False).failed == 0
    write("models/weights.bin", "new")
    with pytest.raises(djsc_sweep.BadInputError, match=r"weights\.bin"):
        run_spec(spec, trials=2, check_answers=False)


def test_the_commands_about_runs_print_what_is_shown(cli):
    spec = example("toml", "greedy", RUNS_PAGE)
    write("first.toml", spec)
    sessions = "".join(code_examples(RUNS_PAGE, "console"))
    for step in sessions.split("$ djsc-sweep ")[1:]:
        command, shown = step.split("\n", 1)
        arguments = shlex.split(command)
        if arguments[0] == "launch":
            arguments += ["--workers", "0"]
        assert_shown_in("".join(cli(*arguments)), shown)

    failures_query = shlex.split(example("sh", "error IS NOT NULL", RUNS_PAGE))
    assert "error" in cli(*failures_query[1:])[0]

    write("first.toml", spec.replace("[2, 5]", "[2, 10]"))
    refusal = cli("launch", "first.toml", "--workers", "0", expect=2)[1]
    assert refusal == example("text", "would change or drop", RUNS_PAGE)
