"""A user's code runs as plain Python would run it, and its identity covers what it reads."""

from pathlib import Path

import numpy as np
import pytest

import djsc_sweep
from djsc_sweep import BadInputError, load
from support import run_spec, write

SPEC = "trials = 3\nsystem.nodes = 1\ngrid.solver = 'model/solver.py:allocate'"
HERE = {"workers": 0, "report": False, "progress": False}


def solver(body, top="", folder="model"):
    imports = "import pathlib, pickle, sys\nHERE = pathlib.Path(__file__).parent"
    write(
        f"{folder}/solver.py", f"{imports}\n{top}\ndef allocate(instance, alpha, p):\n    {body}\n"
    )


def shares(run="run"):
    return {x[0] for x in load(run)["allocation_hz"]}


def test_two_solvers_each_get_their_own_helper():
    for folder, share in ("old", 1e6), ("new", 2e6):
        write(f"{folder}/utils.py", f"SHARE = {share}")
        solver("import utils; return [utils.SHARE]", folder=folder)
    run_spec(
        """trials = 3
system.nodes = 1
grid.solver = ['old/solver.py:allocate', 'new/solver.py:allocate']"""
    )
    assert {(r.solver[:3], r.allocation_hz[0]) for r in load("run").itertuples()} == {
        ("old", 1e6),
        ("new", 2e6),
    }


@pytest.mark.parametrize(
    ("file", "top", "body"),
    [
        ("model/w.txt", "W = (HERE / 'w.txt').read_text()", "return [float(W[2:])]"),
        ("data/w.txt", "", "return [float(open('data/' + 'w.txt').read()[2:])]"),
        ("lib/w.py", "sys.path.append(str(HERE.parent / 'lib'))", "import w; return [w.W]"),
    ],
    ids=["read on import", "read in the call", "through sys.path"],
)
def test_an_edited_file_never_shares_a_cell_with_its_old_self(cli, file, top, body):
    write(file, "W=1e6")
    solver(body, top)
    run_spec(SPEC)
    write(file, "W=2.0e6")
    assert "matches the stored row" in "".join(cli("replay", "run", load("run")["row_id"][0]))
    with pytest.raises(BadInputError, match="replace-edited"):
        run_spec(SPEC, trials=5)
    assert shares() == {1e6}
    assert run_spec(SPEC, trials=5, replace_edited=True).computed == 5 and shares() == {2e6}


def test_recompute_does_one_solvers_rows_again(monkeypatch):
    solver("import os; return [float(os.environ['SHARE'])]")
    spec = "trials = 2\nsystem.nodes = 1\ngrid.solver = ['model/solver.py:allocate', 'equal']"
    monkeypatch.setenv("SHARE", "1e6")
    run_spec(spec)
    monkeypatch.setenv("SHARE", "2e6")
    assert run_spec(spec, recompute="model/solver.py:allocate").computed == 2
    assert shares() == {2e6, 1e7}


def test_a_pickled_model_and_a_spawned_pool():
    write("model/network.py", "class Model:\n    share = 3e6")
    Path("model/model.pkl").write_bytes(b"cnetwork\nModel\n)R.")
    top = """import multiprocessing
MODEL = pickle.loads((HERE / 'model.pkl').read_bytes())
def twice(x): return 2 * x"""
    solver(
        "with multiprocessing.get_context('spawn').Pool(1) as pool: return "
        "pool.map(twice, [MODEL.share])",
        top,
    )
    run_spec(SPEC, trials=1)
    assert shares() == {6e6}


def test_a_failure_shows_its_traceback(cli):
    solver("return [1 / 0]")
    write("one.csv", "tau,nu\n1e9,1\n")
    assert run_spec(SPEC).failed == 3
    replayed = cli("replay", "run", load("run")["row_id"][0], expect=1)
    solved = cli("solve", "one.csv", "--solver", "model/solver.py:allocate", expect=1)
    for said in (Path("run/workers.log").read_text(), "".join(replayed), "".join(solved)):
        assert "return [1 / 0]" in said and "ZeroDivisionError" in said


def make_search(scale):
    def search(instance, alpha, p, *, rng, nodes, tries=1):
        x = instance.min_hz * (1 + scale * rng.random(tries).max())
        return x, {"tries": tries, "farthest": nodes["comm_range_m"].max()}

    return search


def search_spec(search):
    return {
        "trials": 6,
        "baseline": "greedy",
        "system": {"cell_radius_m": "1 km", "nodes": np.int64(3)},
        "grid": {"solver": ["greedy", search], "options": {"tries": [1, 20]}},
    }


def test_a_function_with_options_draws_and_extras(cli):
    run = djsc_sweep.launch(search_spec(make_search(1.0)), "run", **HERE)
    rows, nodes = load(run, filters={"solver": "search"}), load(run, table="nodes")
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
    djsc_sweep.launch(search_spec(make_search(1.0)), "run", **HERE)
    assert djsc_sweep.launch(search_spec(make_search(1.0)), "run", **HERE).computed == 0
    with pytest.raises(BadInputError, match="search"):
        djsc_sweep.launch(search_spec(make_search(2.0)), "run", **HERE)
    assert (
        djsc_sweep.launch(
            search_spec(make_search(2.0)), "run", replace_edited=True, **HERE
        ).computed
        == 12
    )
