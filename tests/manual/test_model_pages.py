"""The examples on the pages about the model and its solvers work."""

from djsc_sweep.spec.reading import read_sweep
from manual_support import code_examples
from support import write


def test_the_example_specs_are_valid():
    for text in code_examples("docs/power.md", "toml"):
        assert read_sweep(write("spec.toml", text)).sweep.row_count() > 0
