"""The examples in the README work."""

from manual_support import code_examples


def test_the_python_examples_run(capsys):
    for code in code_examples("README.md", "python"):
        exec(code, {})
    assert capsys.readouterr().out
