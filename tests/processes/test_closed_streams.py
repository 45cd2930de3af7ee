"""Tests that a launch finishes although nobody reads its output."""

import subprocess

import pytest

import djsc_sweep
from support import COMMAND, start, write

SPEC = "trials = 3\ngrid.solver = ['equal', 'loud.py:allocate']"
LOUD_SOLVER = "def allocate(instance, alpha, p):\n    print('x' * 9999)\n    return instance.min_hz"


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.parametrize("how", ["closed", "broken pipe"])
def test_a_sweep_needs_nobody_to_listen(how, workers):
    write("spec.toml", SPEC)
    write("loud.py", LOUD_SOLVER)
    launch = "launch", "spec.toml", "--out", "run", "--workers", str(workers), "--no-report"
    if how == "closed":
        process = subprocess.Popen(["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *COMMAND, *launch])
    else:
        process = start(*launch, env={"PYTHONUNBUFFERED": ""})
        process.stdout.close()
        process.stderr.close()
    assert process.wait(400) == 0
    assert djsc_sweep.load("run")["status"].tolist() == ["heuristic"] * 6
