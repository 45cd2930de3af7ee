"""Every public name of the kernel has a complete docstring, and its examples are right."""

import ast
import inspect
import pydoc
import re
import subprocess
import sys

import numpy as np
import pytest

import djsc_kernel
from djsc_kernel import (
    TABLE_I,
    InputError,
    Instance,
    knapsack,
    link_budget,
    metrics,
    pareto,
    pieces,
    solve,
    solve_many,
    tau_and_nu,
)
from djsc_kernel.backend import NODE_FIELDS, OF_LINK, OPTIONS, PARAMETERS, SOLVERS
from docstring_support import docstring_faults, example_failures, public_objects

PUBLIC = public_objects(djsc_kernel, metrics, knapsack, pieces, pareto)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert docstring_faults(PUBLIC[name]) == []
    assert not re.search(r"\{\w+\}", PUBLIC[name].__doc__), "a placeholder was not filled in"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_are_right(name):
    assert ">>>" in PUBLIC[name].__doc__
    assert example_failures(PUBLIC[name].__doc__) == ""


def test_the_example_of_table_i_is_right():
    """Python keeps no docstring for a constant, so this reads it from the source."""
    statements = ast.parse(inspect.getsource(link_budget)).body
    position = next(i for i, s in enumerate(statements) if ast.unparse(s).startswith("TABLE_I"))
    docstring = statements[position + 1].value.value
    assert ">>>" in docstring
    assert example_failures(docstring) == ""


@pytest.mark.parametrize(
    ("public", "keywords"),
    [
        (Instance, NODE_FIELDS),
        (solve, OPTIONS),
        (solve_many, [*NODE_FIELDS, *OPTIONS, "power_rule"]),
        (tau_and_nu, OF_LINK),
    ],
)
def test_help_shows_a_short_signature_with_every_keyword(public, keywords):
    signature = inspect.signature(public)
    assert set(keywords) <= set(signature.parameters)
    assert "**" not in str(signature)
    assert len(str(signature)) < 600
    assert "_SupportsArray" not in pydoc.render_doc(public)


def shown_defaults(public):
    parameters = inspect.signature(public).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def test_passing_the_defaults_that_a_signature_shows_changes_nothing():
    assert tau_and_nu(**shown_defaults(tau_and_nu)) == tau_and_nu()
    tau = [1e10, 3e9, 1e9]
    others = (1e-3, 1e-5, 1e8)  # The band is wider than a sweep's default cap.
    expected = solve(Instance(tau, *others)).allocation_hz
    instance = Instance(tau, *others, **shown_defaults(Instance))
    assert np.array_equal(solve(instance, **shown_defaults(solve)).allocation_hz, expected)
    many = solve_many([tau], *others, **shown_defaults(solve_many))
    assert np.array_equal(many.allocation_hz[0], expected)


def test_none_is_refused_for_a_parameter_of_a_link_that_has_a_default():
    for name in TABLE_I:
        with pytest.raises(InputError, match=name):
            tau_and_nu(**{name: None})


def test_a_keyword_is_described_by_its_declaration():
    words = " ".join(Instance.__doc__.split())
    assert f"default 1.0 {PARAMETERS['priority'].definition}" in words
    assert f"{PARAMETERS['max_hz'].definition} The unit is Hz." in words


def test_solve_lists_every_solver():
    assert set(re.findall(r'- ``"(\w+)"``', solve.__doc__)) == set(SOLVERS)


@pytest.mark.slow
def test_the_kernel_can_be_imported_without_docstrings(tmp_path):
    script = (
        "import inspect, djsc_kernel as k;"
        "print(k.Instance.__doc__, 'priority' in inspect.signature(k.Instance).parameters)"
    )
    command = [sys.executable, "-OO", "-X", f"pycache_prefix={tmp_path}", "-c", script]
    assert subprocess.check_output(command, text=True) == "None True\n"


def test_the_checker_finds_what_a_docstring_lacks():
    def scaled(value, factor=2, offset=0) -> float:
        """Scale a value.

        Parameters
        ----------
        value
            The value.
        factor : int, default 3
            The factor.
        shift : int
            The offset.
        """

    assert docstring_faults(scaled) == [
        "value lacks a type or a description",
        "offset is not documented",
        "the default of factor is not 3",
        "shift is documented, but is not a parameter",
        "there is no section Returns",
        "there is no section Examples with code",
    ]
    assert "Expected:\n    3" in example_failures(">>> 1 + 1\n3")
