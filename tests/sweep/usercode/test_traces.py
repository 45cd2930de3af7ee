"""These tests check the extras that are sequences, from a solver's answer to the table `traces`."""

import json
import shutil
from pathlib import Path

import pyarrow.compute as pc
import pytest

import djsc_sweep
from djsc_sweep.aggregate.query import read_traces
from djsc_sweep.store.manifest import read_manifest
from djsc_sweep.worker import task
from support import DATA, run_spec, write

STEPS_SQL = "SELECT trial, name, step, value FROM traces ORDER BY ALL"


def run_with_extras(extras, trials=1, **options):
    write(
        "mine.py",
        "import collections\nimport numpy as np\n"
        f"def allocate(instance, alpha, p): return instance.min_hz, {extras}",
    )
    return run_spec(f"trials = {trials}\ngrid.solver = ['equal', 'mine.py:allocate']", **options)


def query_rows(cli, sql):
    return [
        tuple(row.values()) for row in json.loads(cli("query", "run", sql, "--format", "json")[0])
    ]


@pytest.mark.parametrize(
    ("sequence", "values"),
    [
        ("[3, 1.5, True]", [3, 1.5, 1]),
        ("(np.float32(0.5), np.array(2))", [0.5, 2]),
        ("np.arange(6, dtype=np.float16)[::-2]", [5, 3, 1]),
        ("range(2)", [0, 1]),
        ("collections.deque([7])", [7]),
        ("[1, None, np.nan, -np.inf, 2]", [1, None, None, None, 2]),
        ("np.ma.array([1, 2], mask=[True, False])", [None, 2]),
        ("[]", []),
    ],
)
def test_a_sequence_has_a_row_for_each_step(cli, sequence, values):
    assert run_with_extras(f"{{'loss': {sequence}, 'rounds': 4}}").failed == 0
    assert query_rows(cli, STEPS_SQL) == [(0, "loss", *entry) for entry in enumerate(values)]
    row = djsc_sweep.load("run", filters={"solver": "mine.py:allocate"}).iloc[0]
    assert row["extras"] == {"rounds": 4}
    assert "matches the stored row" in cli("replay", "run", row["row_id"])[0]


@pytest.mark.parametrize(
    ("extras", "error"),
    [
        ("{'loss': range(10**12)}", "'loss' has 1,000,000,000,000 steps, which is past the limit"),
        ("{'loss': np.zeros(100_001)}", "past the limit of 100,000"),
        ("{str(i): np.zeros(100_000) for i in range(11)}", "past the limit of 1,000,000"),
        ("{'loss': np.zeros((2, 2))}", "flat sequence of numbers, not 'loss'"),
        ("{'loss': [range(10**12)]}", "flat sequence"),
        ("{'loss': [1, 'two']}", "flat sequence"),
        ("{'loss': [1j]}", "flat sequence"),
        ("{'loss': 'text'}", "flat sequence"),
        ("{'loss': iter([1])}", "flat sequence"),
    ],
)
def test_a_bad_sequence_fails_its_row(extras, error):
    assert run_with_extras(extras).failed == 1
    assert error in djsc_sweep.load("run")["error"].dropna().item()


def test_long_traces_end_a_shard_and_lose_no_row(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(task, "MAX_SHARD_TRACE_STEPS", 1)
    run_with_extras("{'a': np.ones(100_000), 'b': [2]}", trials=3)
    sql = "SELECT name, count(*), max(step), sum(value) FROM traces GROUP BY ALL ORDER BY ALL"
    assert query_rows(cli, sql) == [("a", 300_000, 99_999, 300_000), ("b", 3, 0, 6)]
    assert len(list(tmp_path.glob("run/results/*.parquet"))) >= 3


def test_traces_are_kept_when_the_run_gains_a_column():
    write(
        "mine.py",
        "def allocate(instance, alpha, p, depth=1):\n"
        "    return instance.min_hz, {'loss': [None, depth] if depth < 3 else depth}",
    )
    spec = "trials = 1\ngrid.solver = 'mine.py:allocate'\n"
    run_spec(spec)
    assert run_spec(spec + "grid.options.depth = [1, 2, 3]").computed == 2
    names = ["options_depth", "step", "value"]
    steps = read_traces(Path("run"), read_manifest(Path("run")), names, pc.field("step") == 1)
    assert steps.sort_by("value").to_pydict() == {
        "options_depth": [1, 2],
        "step": [1, 1],
        "value": [1, 2],
    }


@pytest.mark.parametrize("old_run", ["format-1", "format-2"])
def test_an_old_run_has_no_traces_and_no_missed_guarantee(cli, old_run):
    shutil.copytree(DATA / old_run, "run")
    assert query_rows(cli, STEPS_SQL) == []
    assert query_rows(cli, "SELECT DISTINCT below_floor FROM tradeoff") == [(0,)]
    rows = djsc_sweep.load("run")
    assert (rows["nodes_below_floor"] == 0).tolist() == rows["objective"].notna().tolist()


def test_solve_gives_the_traces_as_json(cli):
    run_with_extras("{'loss': [2, np.nan], 'rounds': 2}")
    cli("replay", "run", djsc_sweep.load("run")["row_id"].iloc[0], "--save", "i.json")
    out, _ = cli("solve", "i.json", "--solver", "mine.py:allocate", "--json")
    assert json.loads(out)["extras"] == {"rounds": 2, "loss": [2, None]}
