"""A real Jupyter kernel, and streams that nobody reads."""

import subprocess

import nbclient
import nbformat
import pytest

import djsc_sweep
from support import COMMAND, start, write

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
