"""The examples on the page about a user's own code work."""

import djsc_sweep
from manual_support import code_examples
from support import ROOT, run_spec, write


def test_the_custom_solver_tutorial():
    (source,) = code_examples("docs/custom-solver.md", "python")
    assert (ROOT / "sweeps/my_solver.py").read_text("utf-8").endswith(source)
    write("my_solver.py", source)
    assert run_spec(code_examples("docs/custom-solver.md", "toml")[0], trials=3).failed == 0
    gaps = djsc_sweep.load("run").groupby("solver")["gap"].mean()
    assert gaps["exact"] == 0 < gaps["my_solver.py:allocate"] < 0.5


def test_the_example_utility_runs():
    write("mine.py", "import numpy as np\n" + code_examples("docs/custom-solver.md", "text")[1])
    spec = "trials = 1\nsystem = { blocks = 10, utility = 'mine.py:staircase' }"
    assert djsc_sweep.load(run_spec(spec))["status"].tolist() == ["optimal"]
