"""The driver's retries, on a pool that loses tasks at will."""

import contextlib

import pytest

import djsc_sweep
from djsc_sweep.run.pool import InProcess
from support import assert_same_rows, run_spec

SPEC = "trials = 6\ngrid.solver = ['greedy', 'equal']"


@pytest.fixture
def lose_tasks(monkeypatch):
    def install(is_lost, workers=lambda: 1):
        class Losing(InProcess):
            def workers(self):
                return [""] * workers()

            def collect(self):
                task = self._waiting[0]
                if not task.verdict and is_lost(task):
                    return [(self._waiting.pop(), "gone")]
                return super().collect()

        monkeypatch.setattr("djsc_sweep.run.task.Child", lambda: None)
        monkeypatch.setattr(
            "djsc_sweep.launching.open_pool", lambda *_: contextlib.nullcontext(Losing())
        )

    return install


def test_a_row_that_always_takes_its_worker_down_is_the_only_one_to_fail(lose_tasks):
    lose_tasks(
        lambda task: any(
            4 in b.trials and b.cells[0].method.solver == "greedy" for b in task.blocks
        )
    )
    assert run_spec(SPEC).failed == 1
    (row,) = djsc_sweep.load("run", filters={"status": "crashed"}).itertuples()
    assert (row.solver, row.trial) == ("greedy", 4) and "lost 4 times" in row.error


def test_a_pool_that_loses_everything_ends_the_launch(lose_tasks):
    lose_tasks(lambda task: True)
    with pytest.raises(djsc_sweep.RunError, match="in a row lost their worker"):
        run_spec(SPEC, trials=1000)


def test_losing_a_large_node_does_not_end_the_launch(lose_tasks):
    run_spec(SPEC, "unbroken", trials=3000)
    losses = []
    lose_tasks(
        lambda task: len(losses) < 30 and not losses.append(task), lambda: 1 if losses else 16
    )
    assert run_spec(SPEC, trials=3000).failed == 0 and len(losses) == 30
    assert_same_rows("run", "unbroken")
