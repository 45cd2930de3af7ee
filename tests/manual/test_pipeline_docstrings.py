"""The public names of `djsc_sweep` have complete docstrings, and their examples work."""

import inspect
import pydoc

import matplotlib.pyplot as plt
import pytest

import djsc_sweep
from djsc_sweep.aggregate.query import columns_by_table
from djsc_sweep.spec.document import Figure
from djsc_sweep.store.manifest import read_manifest
from docstring_support import docstring_faults, example_failures, public_objects
from support import run_spec

PUBLIC = public_objects(djsc_sweep)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert docstring_faults(PUBLIC[name]) == []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_give_what_they_show(name):
    failures = example_failures(PUBLIC[name].__doc__)
    plt.close("all")
    assert failures == ""


def test_help_shows_a_signature_without_types():
    text = pydoc.render_doc(djsc_sweep.load, renderer=pydoc.plaintext)
    assert "load(directory, columns=None, filters=None, table='results')\n" in text


def test_the_signature_of_plot_names_every_key_of_a_figure():
    assert set(Figure.model_fields) <= set(inspect.signature(djsc_sweep.plot).parameters)


def test_a_misspelt_key_of_a_figure_gets_a_suggestion():
    with pytest.raises(djsc_sweep.BadInputError, match="did you mean 'x_label'"):
        djsc_sweep.plot("run", x="nodes", y="gap", x_lable="Nodes")


def test_load_and_query_name_every_table():
    run = run_spec("trials = 1\ngrid.solver = 'equal'")
    for table in columns_by_table(read_manifest(run.directory)):
        assert f'``"{table}"``' in djsc_sweep.load.__doc__
        assert f"``{table}``" in djsc_sweep.query.__doc__
