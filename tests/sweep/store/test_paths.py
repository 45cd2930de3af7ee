"""Odd names, clutter and unreadable files are no damage."""

import os
from pathlib import Path

import polars
import pytest

import djsc_sweep
from support import run_spec, write

SPEC = "trials = 2\ngrid.solver = 'equal'\nfigure = [{ y = 'pof', x = 'solver' }]"
NAMES = ["run-2026-12-20T17:40", "s3:x", "~/x", os.fsdecode(b"caf\xe9"), "a\\b %41 #1", "a=1/[b]"]


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_every_command_takes_a_folder_of_any_name(cli, monkeypatch, tmp_path, name):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    write("spec.toml", SPEC)
    launch = "launch", "spec.toml", f"--out={name}", "--workers", 0
    cli(*launch)
    assert "3 rows (1 new)" in cli(*launch, "--trials", 3)[0]
    folder = Path(name).expanduser()
    assert (folder / "report/index.html").exists() and not (folder / "damaged").exists()
    assert not Path("~").exists()
    assert "3 done" in cli("status", name)[0]
    assert "matches" in cli("replay", name, djsc_sweep.load(name)["row_id"][2])[0]
    cli("query", name, "FROM results", "--out", f"{name}.parquet")
    assert polars.read_parquet(Path(f"{name}.parquet").expanduser().read_bytes()).height == 3


def test_a_spec_whose_name_is_not_utf_8(cli):
    write(os.fsdecode(b"caf\xe9.toml"), SPEC)
    assert "2 rows" in cli("launch", os.fsdecode(b"caf\xe9.toml"), "--workers", 0)[0]


@pytest.mark.parametrize("name", [".DS_Store", "Thumbs.db", ".ipynb_checkpoints/x"])
def test_clutter_leaves_a_folder_empty(name):
    write(f"run/{name}", "")
    assert run_spec(SPEC).rows == 2


def test_a_shard_that_cannot_be_opened_is_not_moved_away(monkeypatch):
    run_spec(SPEC)
    usual = Path.open

    def flaky(path, *arguments, **options):
        if path.name == "part-0000001.parquet":
            raise OSError(116, "Stale file handle", str(path))
        return usual(path, *arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(djsc_sweep.RunError, match="Stale"):
        patch.setattr(Path, "open", flaky)
        run_spec(SPEC)
    assert run_spec(SPEC).computed == 0


def test_polars_reads_the_results_while_a_shard_is_being_written(monkeypatch):
    run_spec(SPEC)
    heights, rename = [], os.replace

    def watched(source, target):
        heights.append(polars.read_parquet("run/results").height)
        rename(source, target)

    monkeypatch.setattr(os, "replace", watched)
    run_spec(SPEC, trials=3)
    assert set(heights) == {2, 3}
