"""Shards that workers write into the run directory themselves."""

import shutil
from pathlib import Path

import pytest

from djsc_sweep.placement.pool import InProcessPool, TaskLoss
from djsc_sweep.store import staging
from djsc_sweep.store.lock import locked, running_launch
from djsc_sweep.store.shard import Contents, Shard
from djsc_sweep.store.staging import StagingArea
from support import assert_same_rows, run_spec

SPEC = "trials = 2000\ngrid.solver = ['greedy', 'equal']"
SHARD = Shard(bytes(staging.MIN_STAGED_BYTES), 0, Contents([], {}))


def test_staged_shards_are_committed_and_those_of_lost_tasks_removed(monkeypatch):
    names = []

    class Staging(InProcessPool):
        def collect(self):
            ((task, outcome),) = super().collect()
            shard = StagingArea(Path("run"), running_launch(Path("run"))["token"]).put(
                outcome.shard
            )
            names.append(shard.staged_name)
            return [(task, outcome._replace(shard=shard) if len(names) > 1 else TaskLoss("gone"))]

    run_spec(SPEC, "plain")
    monkeypatch.setattr("djsc_sweep.placement.computing.InProcessPool", Staging)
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
            StagingArea(directory, "f" * 16 if "another" in seen else run_lock.token).put(SHARD)
            == SHARD
        )
        assert not list(directory.glob(".staged*"))


def test_a_shard_in_a_copy_of_the_directory_has_not_arrived():
    with locked(Path("run")) as run_lock:
        shutil.copytree("run", "copy")
        staging_area = StagingArea(Path("run"), run_lock.token)
        assert staging_area.has_arrived(SHARD) and staging_area.has_arrived(staging_area.put(SHARD))
        assert not staging_area.has_arrived(StagingArea(Path("copy"), run_lock.token).put(SHARD))
