"""Tests the driver on pools that lose chosen tasks, or that copy tasks as Ray does."""

import pickle
import sys

import pytest
from numba.core.dispatcher import Dispatcher

import djsc_sweep
from djsc_kernel import Instance
from djsc_kernel.pareto import FrontierSearch, solve_points
from djsc_kernel.pieces import FloorSearch, solve_floors
from djsc_sweep.placement.pool import InProcessPool, TaskLoss
from support import assert_same_rows, run_spec

SPEC = "trials = 6\ngrid.solver = ['greedy', 'equal']"


@pytest.fixture
def lose_tasks(monkeypatch):
    """Return a function that makes launches lose each task for which `is_lost(task)` is true."""

    def install(is_lost, workers=lambda: 1):
        class LosingPool(InProcessPool):
            def workers(self):
                return workers()

            def collect(self):
                task = self._queue[0]
                if not task.forced_failure and is_lost(task):
                    return [(self._queue.pop(), TaskLoss("gone"))]
                return super().collect()

        monkeypatch.setattr("djsc_sweep.placement.computing.InProcessPool", LosingPool)

    return install


def test_a_row_that_always_takes_its_worker_down_is_the_only_one_to_fail(lose_tasks):
    def has_the_bad_row(task):
        return any(
            4 in chunk.trials and chunk.grid_points[0].method.solver == "greedy"
            for chunk in task.chunks
        )

    lose_tasks(has_the_bad_row)
    assert run_spec(SPEC).failed == 1
    (row,) = djsc_sweep.load("run", filters={"status": "crashed"}).itertuples()
    assert (row.solver, row.trial) == ("greedy", 4)
    assert "lost 4 times" in row.error


def test_a_pool_that_loses_everything_ends_the_launch(lose_tasks):
    lose_tasks(lambda task: True)
    with pytest.raises(djsc_sweep.RunError, match="in a row lost their worker"):
        run_spec(SPEC, trials=1000)


def test_losing_a_large_node_does_not_end_the_launch(lose_tasks):
    run_spec(SPEC, "unbroken", trials=3000)
    lost_tasks = []

    def is_among_the_first_30(task):
        if len(lost_tasks) == 30:
            return False
        lost_tasks.append(task)
        return True

    # The pool has 16 workers until the first loss, and one after it.
    lose_tasks(is_among_the_first_30, workers=lambda: 1 if lost_tasks else 16)
    assert run_spec(SPEC, trials=3000).failed == 0
    assert len(lost_tasks) == 30
    assert_same_rows("run", "unbroken")


def shipped(value):
    """Return a copy as it comes out of Ray's object store, where arrays are read-only."""
    buffers = []
    data = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])


def compiled_variants():
    """Return for how many sets of argument types each function of the kernel was compiled."""
    return {
        f"{module}.{name}": len(value.dispatcher.signatures)
        for module in list(sys.modules)
        if module.startswith("djsc_kernel")
        for name, value in vars(sys.modules[module]).items()
        if isinstance(getattr(value, "dispatcher", None), Dispatcher)
    }


def test_work_that_was_shipped_is_not_compiled_again(monkeypatch):
    class ShippingPool(InProcessPool):
        def submit(self, task):
            super().submit(shipped(task))

    monkeypatch.setattr("djsc_sweep.placement.computing.InProcessPool", ShippingPool)
    assert run_spec(SPEC + "\n[frontier]").failed == 0

    instance = shipped(Instance([1e19, 2e19], [1e4, 1e4], 1e-5, 1e7, 1e4))
    search = FloorSearch(instance)
    solved_floors = solve_floors(shipped(search.table), search.next_round(), search.record)
    search.absorb(shipped(solved_floors))

    table = FrontierSearch(instance).table
    (point,) = solve_points(shipped(table), [0])
    (expected,) = solve_points(table, [0])
    assert point.allocation_hz.tolist() == expected.allocation_hz.tolist()

    variants = compiled_variants()
    assert max(variants.values()) == 1, variants
