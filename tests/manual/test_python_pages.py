"""The examples on the pages about Python and queries work."""

import json
import re
import shlex

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import djsc_kernel
import djsc_sweep
from djsc_sweep.spec.presets import preset_path
from manual_support import code_examples
from support import ROOT, run_spec, write

TRACED_SOLVER = """
def halve(instance, alpha, p):
    return instance.min_hz, {"residual": [1.0, 0.5]}
"""


def test_the_python_examples_print_what_the_page_shows(capsys):
    names = {}
    for code in code_examples("docs/python.md", "python"):
        exec(code, names)
    plt.close(names["ax"].figure)
    assert capsys.readouterr().out == "".join(code_examples("docs/python.md", "text"))
    assert np.load("train.npz")["labels"].shape == (10_000, 6)


def test_the_page_lists_every_public_name():
    table = (ROOT / "docs/python.md").read_text("utf-8").partition("## Which names are public")[2]
    public = {*djsc_kernel.__all__, *djsc_sweep.__all__} - {"__version__"}
    assert public <= set(re.findall(r"`(\w+)`", table))


def test_the_examples_about_queries_give_answers(cli):
    write("traced.py", TRACED_SOLVER)
    spec = preset_path("quick").read_text("utf-8").replace('"exact"', '"exact", "traced.py:halve"')
    run_spec(spec + "[frontier]\n", "runs/quick", trials=3, check_answers=False)

    for sql in code_examples("docs/queries.md", "sql"):
        rows = json.loads(cli("query", "runs/quick", sql, "--format", "json")[0])
        assert rows and None not in rows[0].values()
    for command in code_examples("docs/queries.md", "sh"):
        cli(*shlex.split(command)[1:])
    names = {}
    for code in code_examples("docs/queries.md", "python"):
        exec(code, names)
        if "answer = " in code:
            assert len(names["answer"]) > 0 and names["answer"].notna().to_numpy().all()

    means = djsc_sweep.load("runs/quick", table="tradeoff")["objective_mean"].tolist()
    assert pd.read_csv("tradeoff.csv")["objective_mean"].tolist() == pytest.approx(means)
    assert pd.read_excel("quick.xlsx")["objective_mean"].tolist() == pytest.approx(means)
    assert list(pd.read_parquet("ten.parquet")) == ["solver", "alpha", "trial", "gap"]
    stored = djsc_sweep.load("runs/quick", filters=names["one_point"])["allocation_hz"]
    assert np.array_equal(loadmat("allocations.mat")["bandwidth_hz"], np.stack(stored))
