"""Tests the Python API and the tutorial in a real Jupyter kernel."""

from pathlib import Path

import nbclient
import nbformat

import djsc_sweep
from support import ROOT

TUTORIAL = ROOT / "examples/tutorial.ipynb"


def notebook_of(*sources):
    """Return a notebook with one notebook cell for each piece of code."""
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in sources])


def value_of(notebook_cell):
    """Return the text that a notebook cell shows for its last expression."""
    return notebook_cell.outputs[-1].data["text/plain"]


def test_the_python_api_in_a_kernel_without_ipywidgets():
    notebook = notebook_of(
        "import sys; sys.modules['ipywidgets'] = None\nimport djsc_sweep",
        "result = djsc_sweep.launch('quick', 'here', workers=0, trials=1)",
        "djsc_sweep.launch('quick', 'on-ray', workers=1, trials=2, report=False).rows",
        "len(djsc_sweep.load(result.directory))",
        "djsc_sweep.launch('quick', workers=0, address='auto')",
    )
    notebook.cells[4].metadata.tags = ["raises-exception"]
    nbclient.execute(notebook, timeout=400)
    assert notebook.cells[4].outputs[-1].traceback == [
        "BadInputError: workers=0 runs in this process, so it cannot go with `address`"
    ]
    assert value_of(notebook.cells[2]) == "72"
    assert value_of(notebook.cells[3]) == "36"


def outputs_of(notebook):
    """Return all outputs of a notebook in one list."""
    return [
        output for notebook_cell in notebook.cells for output in notebook_cell.get("outputs", ())
    ]


def check_outputs_of_tutorial(notebook):
    """Check that the tutorial shows its four figures, and neither an error nor a warning."""
    outputs = outputs_of(notebook)
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 4
    assert [output for output in outputs if output.output_type == "error"] == []
    assert [output for output in outputs if output.get("name") == "stderr"] == []


def test_the_tutorial_is_saved_with_its_outputs():
    notebook = nbformat.read(TUTORIAL, 4)
    check_outputs_of_tutorial(notebook)
    # It was run once, from top to bottom.
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


def test_the_tutorial():
    notebook = nbformat.read(TUTORIAL, 4)
    sources = [notebook_cell.source for notebook_cell in notebook.cells]
    (launching,) = (source for source in sources if 'out="runs/tutorial"' in source)
    (defining,) = (source for source in sources if "def swarm" in source)
    # Defining the same solver again and launching again must compute nothing.
    notebook.cells += notebook_of(defining, launching, "run.computed").cells
    nbclient.execute(notebook, timeout=400)
    assert value_of(notebook.cells[-1]) == "0"

    del notebook.cells[len(sources) :]
    check_outputs_of_tutorial(notebook)
    assert b"/FontFile2" in Path("swarm.pdf").read_bytes()  # The PDF embeds a TrueType font.

    # At p = 2 the strongest node gets about 90 % of the band.
    allocations = djsc_sweep.load("runs/settings", filters={"p": 2, "alpha": 0.5})["allocation_hz"]
    assert 0.87 < allocations.map(max).mean() / 20e6 < 0.93

    rows = djsc_sweep.load("runs/tutorial", filters={"solver": "swarm"})
    gaps = rows.groupby("options_particles")["gap"].mean()
    assert gaps.is_monotonic_decreasing
    assert 0 < gaps[64] < 0.01
    assert gaps[2] > djsc_sweep.load("runs/tutorial", filters={"solver": "greedy"})["gap"].mean()


def test_an_interrupt_ends_a_solve_in_a_kernel():
    preparation = f"""
import sys; sys.path.insert(0, {str(ROOT)!r})
from benchmarks import cells
from djsc_kernel import solve
solve(cells.make(cells.ring, 20, 0)[0], "fptas")
endless = cells.make(cells.table1_caps, 100, 0)[0]
"""
    endless_loop = "while True: solve(endless, 'fptas', epsilon=1e-4, refine=False)"
    notebook = notebook_of(preparation, endless_loop, "1 + 1")
    nbclient.execute(
        notebook,
        timeout_func=lambda notebook_cell: 1 if notebook_cell.source == endless_loop else 400,
        interrupt_on_timeout=True,
        allow_errors=True,
    )
    assert notebook.cells[1].outputs[-1].ename == "KeyboardInterrupt"
    assert value_of(notebook.cells[2]) == "2"
