"""Shards that workers write into the run directory themselves."""

import shutil
from pathlib import Path

import pytest

from djsc_sweep.placement.pool import InProcess, Lost
from djsc_sweep.store import staging
from djsc_sweep.store.lock import live_launch, locked
from djsc_sweep.store.shard import Contents, Shard
from djsc_sweep.store.staging import Stage
from support import assert_same_rows, run_spec

SPEC = "trials = 2000\ngrid.solver = ['greedy', 'equal']"
SHARD = Shard(bytes(staging.MIN_STAGED_BYTES), 0, Contents([], {}))


def test_staged_shards_are_committed_and_those_of_lost_tasks_removed(monkeypatch):
    names = []

    class Staging(InProcess):
        def collect(self):
            ((task, outcome),) = super().collect()
            shard = Stage(Path("run"), live_launch(Path("run"))["token"]).put(outcome.shard)
            names.append(shard.staged)
            return [(task, outcome._replace(shard=shard) if len(names) > 1 else Lost("gone"))]

    run_spec(SPEC, "plain")
    monkeypatch.setattr("djsc_sweep.placement.computing.InProcess", Staging)
    assert run_spec(SPEC).remaining == 0 and all(names[:2])
    assert not list(Path("run").glob(".staged*"))
    assert run_spec(SPEC).computed == 0
    assert_same_rows("run", "plain")


@pytest.mark.parametrize("seen", ["nothing", "another launch", "a full disk"])
def test_a_worker_that_cannot_stage_returns_the_bytes(seen, monkeypatch):
    def fill_up(descriptor):
        raise OSError(28, "No space left on device")

    with locked(Path("run")) as run_lock:
        if seen == "a full disk":
            monkeypatch.setattr("os.fsync", fill_up)
        directory = Path("absent" if seen == "nothing" else "run")
        assert (
            Stage(directory, "f" * 16 if "another" in seen else run_lock.token).put(SHARD) == SHARD
        )
        assert not list(directory.glob(".staged*"))


def test_a_shard_in_a_copy_of_the_directory_has_not_arrived():
    with locked(Path("run")) as run_lock:
        shutil.copytree("run", "copy")
        stage = Stage(Path("run"), run_lock.token)
        assert stage.has_arrived(SHARD) and stage.has_arrived(stage.put(SHARD))
        assert not stage.has_arrived(Stage(Path("copy"), run_lock.token).put(SHARD))
