"""The examples on the page about the report work."""

from pathlib import Path

import djsc_sweep
from djsc_sweep.spec.reading import read_sweep
from manual_support import code_examples
from support import run_spec, write

DESCEND = """
def descend(instance, alpha, p):
    return instance.min_hz, {"residual": [1.0, 0.1], "objective": [1e6, 2e6]}
"""


def test_the_example_specs_are_valid():
    for text in code_examples("docs/report.md", "toml"):
        assert read_sweep(write("spec.toml", text)).sweep.row_count() > 0


def test_the_python_examples_draw_their_figures():
    djsc_sweep.launch("demo", "runs/demo", trials=2, workers=0, report=False, progress=False)
    write("mine.py", DESCEND)
    run_spec("trials = 2\ngrid = { nodes = [4, 8], solver = 'mine.py:descend' }", "runs/mine")
    names = {}
    for code in code_examples("docs/report.md", "python"):
        exec(code, names)
    assert Path("runtime.pdf").read_bytes().startswith(b"%PDF")
    trace, optimum = names["ax"].lines
    assert list(trace.get_ydata()) == [1e6, 2e6] and optimum.get_ydata()[0] > 2e6
