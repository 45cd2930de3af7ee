"""These tests check how a sweep loads a user's solver, and what it makes of its answers."""

import json
import shutil
from pathlib import Path

import pytest

import djsc_sweep
from djsc_sweep import BadInputError
from support import assert_same_rows, run_spec, write

SPEC = "trials = 4\n[grid]\nnodes = [2, 3]\nsolver = ['equal', 'mine.py:allocate']\n"
# The source of an allocation that gives every node the same bandwidth.
EQUAL = "[instance.total_bandwidth_hz / len(instance)] * len(instance)"


def write_solver(body, path="mine.py", header=""):
    """Write a file with the function `allocate`. `header` goes above the function."""
    write(path, f"{header}\ndef allocate(instance, alpha, p):\n    {body}\n")


def custom_rows(run="run"):
    """Return the rows that the user's solver computed."""
    rows = djsc_sweep.load(run)
    return rows[rows["solver"] != "equal"]


def test_the_pipeline_computes_the_metrics_itself():
    write_solver(f"return {EQUAL}")
    run_spec(SPEC)
    built_in = djsc_sweep.load("run", filters={"solver": "equal"})
    for column in ("objective", "pof", "poe", "gap"):
        assert custom_rows()[column].tolist() == pytest.approx(built_in[column].tolist())


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("return instance.max_hz", "infeasible allocation: it sums to"),
        ("return instance.min_hz / 2", "infeasible allocation: node 0"),
        ("return instance.min_hz * float('nan')", "infeasible allocation: node 0"),
        ("return [1e6]", "must return"),
        ("return None", "must return"),
        ("instance.min_hz[0] = 0", "read-only"),
        ("1 / 0", "ZeroDivisionError: division by zero (mine.py, line 3)"),
        ("raise SystemExit(3)", "SystemExit"),
    ],
)
def test_a_bad_answer_is_a_failed_row(body, error):
    write_solver(body)
    assert run_spec(SPEC).failed == 8
    assert custom_rows()["error"].str.contains(error, regex=False).all()
    assert custom_rows()["objective"].isna().all() and custom_rows()["allocation_hz"].isna().all()


def test_retry_failed_computes_only_the_failed_rows(cli):
    write_solver(
        f"assert len(instance) == 2 or os.path.exists('repaired'); return {EQUAL}",
        header="import os",
    )
    write("spec.toml", SPEC)
    launch = ["launch", "spec.toml", "--out", "run", "--workers", 0, "--no-report"]
    assert "4 failed" in cli(*launch, expect=1)[0]
    assert json.loads(cli("status", "run", "--json")[0])["failed"] == 4
    write("repaired", "")
    assert "0 new, 4 failed" in cli(*launch, expect=1)[0]
    assert "16 rows (4 new)" in cli(*launch, "--retry-failed")[0]
    run_spec(SPEC, "clean")
    assert_same_rows("run", "clean")


def test_fail_fast_stops_early_and_keeps_the_failure():
    write_solver("1 / 0")
    result = run_spec(SPEC, trials=1000, fail_fast=True)
    assert result.failed == 1 and result.remaining == 3998


def test_a_timeout_in_this_process_gets_past_the_solvers_own_handlers():
    write_solver(
        "while True:\n        try: time.sleep(9)\n        except Exception: pass",
        header="import time",
    )
    assert run_spec("timeout_s = '50 ms'\n" + SPEC, trials=1).failed == 2
    assert set(custom_rows()["status"]) == {"timeout"}


@pytest.mark.parametrize("edited", ["mine.py", "helper.py"])
def test_an_edit_never_mixes_old_rows_with_new(edited):
    write("helper.py", "FACTOR = 1")
    write_solver("return instance.min_hz * helper.FACTOR * 1", header="import helper")
    run_spec(SPEC, trials=2)
    write(edited, Path(edited).read_text().replace("1", "2"))
    with pytest.raises(BadInputError, match="replace_edited=True"):
        run_spec(SPEC)
    assert run_spec(SPEC, replace_edited=True).computed == 8 + 4
    assert {x[0] for x in custom_rows()["allocation_hz"]} == {2e4} and len(custom_rows()) == 8


def test_a_module_in_a_package_and_a_file_named_like_a_library():
    write("lab/__init__.py", "")
    write("lab/tools.py", "def minima(instance): return instance.min_hz")
    write_solver("from .tools import minima; return minima(instance)", "lab/methods.py")
    write_solver(
        "return instance.min_hz * (1 + random.Random(1).random())", "random.py", "import random"
    )
    result = run_spec("trials = 2\ngrid.solver = ['lab.methods:allocate', 'random.py:allocate']")
    assert (result.rows, result.failed) == (4, 0)


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("", "absent.py:allocate", "cannot read"),
        ("", "absent_module:allocate", "no module 'absent_module'"),
        ("", "mine.py", "write it as"),
        ("def other(): pass", "mine.py:allocate", "no attribute 'allocate'"),
        ("def allocate(:", "mine.py:allocate", "line 1"),
        ("import absent_library", "mine.py:allocate", "absent_library"),
    ],
)
def test_a_solver_that_cannot_load_is_refused_before_anything_is_written(
    source, reference, message
):
    write("mine.py", source)
    with pytest.raises(BadInputError, match=message):
        run_spec(f"grid.solver = ['{reference}']")
    assert not Path("run").exists()


def test_only_launch_solve_and_replay_import_the_solver(cli, monkeypatch):
    write_solver(
        "return instance.min_hz", header=f"open({str(Path('imported').resolve())!r}, 'w').close()"
    )
    run_spec(SPEC, trials=1)
    row_id = custom_rows()["row_id"].iloc[0]
    Path("imported").unlink()
    for arguments in (
        ["launch", "spec.toml", "--dry-run"],
        ["status", "run"],
        ["query", "run"],
        ["report", "run"],
    ):
        cli(*arguments)
    assert not Path("imported").exists()
    shutil.move("mine.py", "moved.py")
    assert "matches the stored row" in cli("replay", "run", row_id, "--save", "i.json")[0]
    assert Path("imported").exists()
    out, _ = cli("solve", "i.json", "--solver", "moved.py:allocate", "--json")
    assert json.loads(out)["objective"] == custom_rows()["objective"].iloc[0]


def test_a_solver_in_another_directory_finds_its_data_beside_itself():
    write("lab/factor.txt", "3")
    factor = "float(pathlib.Path(__file__).with_name('factor.txt').read_text())"
    write_solver(f"return instance.min_hz * {factor}", "lab/mine.py", "import pathlib")
    assert djsc_sweep.launch(write("lab/s.toml", SPEC), "run", workers=0, report=False).failed == 0
    assert str(Path.cwd()) not in Path("run/manifest.json").read_text()
