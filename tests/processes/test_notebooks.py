"""A real Jupyter kernel, and streams that nobody reads."""

import subprocess
from pathlib import Path

import nbclient
import nbformat
import pytest

import djsc_sweep
from support import COMMAND, ROOT, start, write

SPEC = "trials = 3\ngrid.solver = ['equal', 'loud.py:allocate']"
LOUD = "def allocate(instance, alpha, p):\n    print('x' * 9999)\n    return instance.min_hz"


def test_the_python_api_in_a_kernel_without_ipywidgets():
    cells = [
        "import sys; sys.modules['ipywidgets'] = None\nimport djsc_sweep",
        "result = djsc_sweep.launch('quick', 'here', workers=0, trials=1)",
        "djsc_sweep.launch('quick', 'on-ray', workers=1, trials=2, report=False).rows",
        "len(djsc_sweep.load(result.directory))",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, timeout=400)
    assert [cell.outputs[-1].data["text/plain"] for cell in notebook.cells[2:]] == ["72", "36"]


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.parametrize("how", ["closed", "broken pipe"])
def test_a_sweep_needs_nobody_to_listen(how, workers):
    write("spec.toml", SPEC)
    write("loud.py", LOUD)
    launch = "launch", "spec.toml", "--out", "run", "--workers", str(workers), "--no-report"
    if how == "closed":
        process = subprocess.Popen(["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *COMMAND, *launch])
    else:
        process = start(*launch, env={"PYTHONUNBUFFERED": ""})
        process.stdout.close()
        process.stderr.close()
    assert process.wait(400) == 0
    assert djsc_sweep.load("run")["status"].tolist() == ["heuristic"] * 6


def test_the_tutorial():
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", 4)
    (launching,) = (cell.source for cell in notebook.cells if ".launch(" in cell.source)
    (defining,) = (cell.source for cell in notebook.cells if "def swarm" in cell.source)
    notebook.cells += map(nbformat.v4.new_code_cell, (defining, launching, "run.computed"))
    nbclient.execute(notebook, timeout=400)
    assert notebook.cells[-1].outputs[-1].data["text/plain"] == "0"
    shown = [
        kind
        for cell in notebook.cells
        for out in cell.get("outputs", ())
        for kind in out.get("data", ())
    ]
    assert shown.count("image/png") == 2 and b"/FontFile2" in Path("swarm.pdf").read_bytes()
    gaps = (
        djsc_sweep.load("runs/tutorial", filters={"solver": "swarm"})
        .groupby("options_particles")["gap"]
        .mean()
    )
    assert gaps.is_monotonic_decreasing and 0 < gaps[64] < 0.05


def test_an_interrupt_ends_a_solve_in_a_kernel():
    solving = f"""
import sys; sys.path.insert(0, {str(ROOT)!r})
from benchmarks import cells
from djsc_kernel import solve
solve(cells.make(cells.ring, 20, 0)[0], "fptas")
endless = cells.make(cells.table1_caps, 100, 0)[0]
"""
    cells = [solving, "while True: solve(endless, 'fptas', epsilon=1e-4, refine=False)", "1 + 1"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    limits = {"timeout_func": lambda cell: 1 if "while" in cell.source else 400}
    nbclient.execute(notebook, interrupt_on_timeout=True, allow_errors=True, **limits)
    assert notebook.cells[1].outputs[-1].ename == "KeyboardInterrupt"
    assert notebook.cells[2].outputs[-1].data["text/plain"] == "2"
