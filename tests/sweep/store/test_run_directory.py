"""Extending, protecting and mending a run, and opening stored formats."""

import json
import logging
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import djsc_sweep
from djsc_sweep import BadInputError
from djsc_sweep.plan.coverage import Coverage
from support import assert_same_rows, run_spec, snapshot, write

SPEC = (
    "seed = 1\ntrials = 6\n[system]\nmin_hz = 2e4\n[grid]\nnodes = [2, 4]\n"
    "solver = ['greedy', 'exact']\n"
)


def edit_manifest(**changes):
    path = Path("run/manifest.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_coverage_agrees_with_a_set():
    rng = np.random.default_rng(0)
    for _ in range(100):
        coverage, trials = Coverage(), set()
        for start, length in rng.integers([0, 1], [40, 6], (30, 2)).tolist():
            new = set(range(start, start + length))
            assert coverage.overlaps((7, start, start + length)) == bool(new & trials)
            if not new & trials:
                coverage.add([(7, start, start + length)])
                trials |= new
        assert {t for gap in coverage.missing(7, 42) for t in gap} == set(range(42)) - trials


def test_a_finished_run_is_left_alone_and_ray_is_not_started(caplog, monkeypatch):
    run_spec(SPEC)
    before = snapshot("run")
    monkeypatch.setattr("djsc_sweep.launching.Computation", None)
    with caplog.at_level(logging.INFO, "djsc_sweep"):
        assert run_spec(SPEC, workers=2).computed == 0
    assert "Nothing to do" in caplog.text and snapshot("run") == before


def test_extending_computes_only_what_is_missing():
    run_spec(SPEC)
    shards = snapshot("run/results")
    wider = SPEC.replace("[2, 4]", "[3, 4, 2]").replace("'exact'", "'exact', 'fptas'")
    assert run_spec(wider, trials=10).computed == 90 - 24
    assert shards.items() <= snapshot("run/results").items()
    run_spec(wider, "fresh", trials=10)
    assert_same_rows("run", "fresh")
    assert pd.read_parquet("run/summary/tradeoff.parquet")["count"].tolist() == [10] * 9
    assert run_spec(wider).rows == 90  # Asking for fewer trials drops none.


def test_a_fixed_value_can_become_an_axis():
    run_spec(SPEC)
    assert (
        run_spec(SPEC.replace("[system]\nmin_hz = 2e4\n", "") + "min_hz = ['20 kHz', 0]").computed
        == 24
    )


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("seed = 1", "seed = 2", "seed: 1 → 2"),
        ("2e4", "3e4", "min_hz: 20000.0 → 30000.0"),
        ("[2, 4]", "[2, 5]", "nodes: 2, 4 → 2, 5"),
        ("[grid]", "link_budget = 'paper'\n[grid]", "link_budget: physical → paper"),
    ],
)
def test_a_change_to_existing_rows_is_refused_with_the_difference(old, new, difference):
    run_spec(SPEC)
    before = snapshot("run")
    with pytest.raises(BadInputError, match=difference):
        run_spec(SPEC.replace(old, new))
    assert snapshot("run") == before


def test_a_node_table_is_copied_and_an_edit_is_refused():
    table = write("t.csv", "tau,nu\n1e6,1\n2e6,1\n")
    run_spec("trials = 2\nsystem.node_table = 't.csv'")
    write("t.csv", "tau,nu\n1e6,1\n3e6,1\n")
    with pytest.raises(BadInputError, match="node_table_content"):
        run_spec("trials = 2\nsystem.node_table = 't.csv'")
    assert Path("run/inputs/t.csv").read_text() == table.read_text().replace("3e6", "2e6")


@pytest.mark.parametrize("name", ["thesis.tex", ".hidden", "manifest.json"])
def test_a_directory_that_is_no_run_is_never_written_to(name):
    write(f"run/{name}", "{}")
    with pytest.raises(BadInputError, match=r"nor a run|not a run"):
        run_spec(SPEC)
    assert [path.name for path in Path("run").iterdir()] == [name]


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[200] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("harm", "named"),
    [
        (Path.unlink, "is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:900]), "is truncated"),
        (lambda path: path.write_bytes(b""), "is truncated"),
        (flip_a_byte, "has changed"),
        (lambda path: shutil.copy(path, path.with_name(f"copy of {path.name}")), "repeats rows"),
    ],
)
def test_a_harmed_shard_is_named_and_recomputed(caplog, harm, named):
    run_spec(SPEC, trials=3)
    run_spec(SPEC)
    run_spec(SPEC, "sound")
    harm(Path("run/results/part-0000001.parquet"))
    assert run_spec(SPEC).computed == (0 if named == "repeats rows" else 12)
    assert f"part-0000001.parquet {named}" in caplog.text
    assert_same_rows("run", "sound")
    caplog.clear()
    assert run_spec(SPEC).computed == 0 and "part-" not in caplog.text


def test_readers_do_not_pass_over_a_harmed_run_in_silence(cli):
    run_spec(SPEC)
    Path("run/results/part-0000001.parquet").write_bytes(b"PAR1")
    assert "part-0000001.parquet is truncated" in cli("query", "run", "FROM tradeoff", expect=2)[1]
    assert "24 remaining" in cli("status", "run")[0]
    Path("run/results/part-0000001.parquet").unlink()
    out, err = cli("query", "run", "SELECT count(*) FROM tradeoff", "--format", "csv")
    assert out.split()[-1] == "0" and "part-0000001.parquet is missing" in err


def test_a_lost_ledger_or_summary_costs_no_row():
    run_spec(SPEC)
    Path("run/ledger.jsonl").write_text('["results/par')
    shutil.rmtree("run/summary")
    assert run_spec(SPEC).computed == 0
    assert len(pd.read_parquet("run/summary/runtime.parquet")) == 4


def test_a_newer_format_asks_for_an_upgrade(cli):
    run_spec(SPEC)
    edit_manifest(format_version=99)
    for arguments in ["status", "run"], ["report", "run"], ["launch", "spec.toml", "--out", "run"]:
        assert "Upgrade djsc-sweep" in cli(*arguments, expect=2)[1]


def test_another_package_version_is_warned_of_and_recorded(caplog):
    run_spec(SPEC)
    edit_manifest(package_version="0.0.1")
    run_spec(SPEC, trials=7)
    manifest = json.loads(Path("run/manifest.json").read_text())
    assert "djsc-sweep 0.0.1" in caplog.text and manifest["package_version"] == "0.0.1"
    assert manifest["launches"][-1]["versions"]["djsc-sweep"] == djsc_sweep.__version__
