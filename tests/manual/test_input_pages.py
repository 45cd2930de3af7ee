"""The examples on the pages about specs and files work."""

import shlex

from djsc_sweep.spec.reading import read_sweep
from manual_support import code_examples
from support import write


def test_the_example_specs_are_valid():
    for text in code_examples("docs/spec.md", "toml"):
        assert read_sweep(write("spec.toml", text)).sweep.row_count() > 0


def test_the_commands_for_one_instance_run(cli):
    for line in code_examples("docs/files.md", "sh")[0].splitlines():
        assert cli(*shlex.split(line, comments=True)[1:])[0]
