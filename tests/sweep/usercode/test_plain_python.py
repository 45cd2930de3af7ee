"""These tests check that a user's code runs as plain Python would run it.

They also check that the identity of a function covers the files and the values that it uses.
"""

from pathlib import Path

import numpy as np
import pytest

import djsc_sweep
from djsc_sweep import BadInputError, load
from support import run_spec, write

SPEC = "trials = 3\nsystem.nodes = 1\ngrid.solver = 'model/solver.py:allocate'"
IN_THIS_PROCESS = {"workers": 0, "report": False, "progress": False}


def write_solver(body, top="", folder="model"):
    """Write `solver.py` with the function `allocate`. `top` goes above the function."""
    imports = "import pathlib, pickle, sys\nHERE = pathlib.Path(__file__).parent"
    write(
        f"{folder}/solver.py", f"{imports}\n{top}\ndef allocate(instance, alpha, p):\n    {body}\n"
    )


def first_node_bandwidths(run="run"):
    """Return the distinct bandwidths that the first node gets in the rows of a run."""
    return {x[0] for x in load(run)["allocation_hz"]}


def test_two_solvers_each_get_their_own_helper():
    for folder, share in ("old", 1e6), ("new", 2e6):
        write(f"{folder}/utils.py", f"SHARE = {share}")
        write_solver("import utils; return [utils.SHARE]", folder=folder)
    run_spec(
        """trials = 3
system.nodes = 1
grid.solver = ['old/solver.py:allocate', 'new/solver.py:allocate']"""
    )
    bandwidths = {(row.solver[:3], row.allocation_hz[0]) for row in load("run").itertuples()}
    assert bandwidths == {("old", 1e6), ("new", 2e6)}


@pytest.mark.parametrize(
    ("file", "top", "body"),
    [
        ("model/w.txt", "W = (HERE / 'w.txt').read_text()", "return [float(W[2:])]"),
        ("data/w.txt", "", "return [float(open('data/' + 'w.txt').read()[2:])]"),
        ("lib/w.py", "sys.path.append(str(HERE.parent / 'lib'))", "import w; return [w.W]"),
    ],
    ids=["read on import", "read in the call", "through sys.path"],
)
def test_an_edited_file_never_shares_a_grid_point_with_its_earlier_version(cli, file, top, body):
    write(file, "W=1e6")
    write_solver(body, top)
    run_spec(SPEC)
    write(file, "W=2.0e6")
    assert "matches the stored row" in "".join(cli("replay", "run", load("run")["row_id"][0]))
    with pytest.raises(BadInputError, match=r"replace.edited"):
        run_spec(SPEC, trials=5)
    assert first_node_bandwidths() == {1e6}
    assert run_spec(
        SPEC, trials=5, replace_edited=True
    ).computed == 5 and first_node_bandwidths() == {2e6}


def test_recompute_does_one_solvers_rows_again(monkeypatch):
    write_solver("import os; return [float(os.environ['SHARE'])]")
    spec = "trials = 2\nsystem.nodes = 1\ngrid.solver = ['model/solver.py:allocate', 'equal']"
    monkeypatch.setenv("SHARE", "1e6")
    run_spec(spec)
    monkeypatch.setenv("SHARE", "2e6")
    assert run_spec(spec, recompute="model/solver.py:allocate").computed == 2
    assert first_node_bandwidths() == {2e6, 1e7}


def test_a_pickled_model_and_a_spawned_pool():
    write("model/network.py", "class Model:\n    share = 3e6")
    Path("model/model.pkl").write_bytes(b"cnetwork\nModel\n)R.")
    top = """import multiprocessing
MODEL = pickle.loads((HERE / 'model.pkl').read_bytes())
def twice(x): return 2 * x"""
    write_solver(
        "with multiprocessing.get_context('spawn').Pool(1) as pool: return "
        "pool.map(twice, [MODEL.share])",
        top,
    )
    run_spec(SPEC, trials=1)
    assert first_node_bandwidths() == {6e6}


def test_a_failure_shows_its_traceback(cli):
    write_solver("return [1 / 0]")
    write("one.csv", "tau,nu\n1e9,1\n")
    assert run_spec(SPEC).failed == 3
    replayed = cli("replay", "run", load("run")["row_id"][0], expect=1)
    solved = cli("solve", "one.csv", "--solver", "model/solver.py:allocate", expect=1)
    for output in (Path("run/workers.log").read_text(), "".join(replayed), "".join(solved)):
        assert "return [1 / 0]" in output and "ZeroDivisionError" in output


def make_search(scale):
    """Return a new function object each time, as running a notebook cell again does."""

    def search(instance, alpha, p, *, rng, nodes, tries=1):
        x = instance.min_hz * (1 + scale * rng.random(tries).max())
        return x, {"tries": tries, "farthest": nodes["comm_range_m"].max()}

    return search


def search_spec(search):
    """Return a spec that compares the function `search` with the solver greedy."""
    return {
        "trials": 6,
        "baseline": "greedy",
        "system": {"cell_radius_m": "1 km", "nodes": np.int64(3)},
        "grid": {"solver": ["greedy", search], "options": {"tries": [1, 20]}},
    }


def test_a_function_with_options_draws_and_extras(cli):
    run = djsc_sweep.launch(search_spec(make_search(1.0)), "run", **IN_THIS_PROCESS)
    rows = load(run, filters={"solver": "search"})
    nodes = load(run, table="nodes")
    assert run.rows == 18 and "18 rows" in run._repr_html_()
    for row in rows.itertuples():
        farthest = nodes[nodes["row_id"] == row.row_id]["comm_range_m"].max()
        assert row.extras == {"tries": row.options_tries, "farthest": farthest}
    by_tries = rows.pivot(index="trial", columns="options_tries", values="objective")
    assert (by_tries[20] >= by_tries[1]).all() and by_tries[1].nunique() == 6
    assert "matches the stored row" in "".join(cli("replay", "run", rows["row_id"].iloc[-1]))
    paired = djsc_sweep.query(run, "FROM comparison WHERE options_tries = 20").iloc[0]
    difference = by_tries[20].to_numpy() - load(run, filters={"solver": "greedy"})["objective"]
    assert (paired["baseline"], paired["objective_difference_mean"]) == (
        "greedy",
        pytest.approx(difference.mean()),
    )
    assert paired["objective_difference_ci_high"] == pytest.approx(
        difference.mean() + 2.570582 * difference.sem()
    )
    in_sql = djsc_sweep.query(
        run, "SELECT count(*) AS n, max(comm_range_m) AS far FROM nodes"
    ).iloc[0]
    assert in_sql.tolist() == [54, nodes["comm_range_m"].max()]


def test_defining_a_function_again_computes_nothing_and_an_edit_is_noticed():
    djsc_sweep.launch(search_spec(make_search(1.0)), "run", **IN_THIS_PROCESS)
    assert djsc_sweep.launch(search_spec(make_search(1.0)), "run", **IN_THIS_PROCESS).computed == 0
    with pytest.raises(BadInputError, match="search"):
        djsc_sweep.launch(search_spec(make_search(2.0)), "run", **IN_THIS_PROCESS)
    edited_spec = search_spec(make_search(2.0))
    replaced = djsc_sweep.launch(edited_spec, "run", replace_edited=True, **IN_THIS_PROCESS)
    assert replaced.computed == 12
