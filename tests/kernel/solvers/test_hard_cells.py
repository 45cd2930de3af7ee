"""`exact` where many nodes are alike, and when it is stopped early."""

import os
import signal
import threading
import time

import numpy as np
import pytest

from benchmarks import cells
from djsc_kernel import Instance, solve
from support import assert_feasible, random_instance

HARD = [
    (cells.near, 6, 2062), (cells.near, 20, 5115), (cells.near, 40, 5128), (cells.near, 20, 690),
    (cells.ring, 200, 32), (cells.ring, 200, 48), (cells.ring, 200, 92),
    (cells.ring_classes, 500, 8), (cells.table1_caps, 500, 35), (cells.table1_caps, 1000, 11),
    (cells.near, 40, 176), (cells.near, 25, 3103),  # Nodes trade places between the two sides.
    (cells.near, 40, 5771), (cells.near, 36, 3350),  # The jump is the partial node's.
    (cells.near, 25, 616), (cells.near, 40, 5612),  # Two convex zones, and equal to 1e-10.
    (cells.near, 36, 24529),  # The price is next to 0.
]  # fmt: skip


@pytest.mark.parametrize(("family", "n", "seed"), HARD)
def test_hard_instances_are_proven(family, n, seed):
    instance, alpha, p = cells.make(family, n, seed)
    best, other = solve(instance, "exact", alpha, p), solve(instance, "fptas", alpha, p, 0.02)
    assert_feasible(instance, best.allocation_hz)
    assert best.status == "optimal" and best.gap <= 1e-6
    assert best.upper_bound >= other.objective and other.upper_bound >= best.objective


@pytest.mark.parametrize("family", [*cells.CELLS, cells.near])
def test_a_cell_and_its_shuffled_self_have_one_optimum(family):
    """The order of the nodes decides the groups and the cuts, so an invalid cut would show."""
    for seed in range(25):
        instance, alpha, p = cells.make(family, 24, seed)
        order = np.random.default_rng(seed).permutation(24)
        names = "tau", "nu", "min_hz", "max_hz", "priority", "sensing_weight"
        shuffled = Instance(
            t_pri_s=instance.t_pri_s,
            total_bandwidth_hz=instance.total_bandwidth_hz,
            **{name: getattr(instance, name)[order] for name in names},
        )
        found = [solve(one, "exact", alpha, min(p, 100)) for one in (instance, shuffled)]
        found.append(solve(instance, "fptas", alpha, min(p, 100), 0.02))
        assert min(s.upper_bound for s in found) >= max(s.objective for s in found)


def test_more_work_narrows_the_gap_and_never_ends_below_fptas():
    instance, alpha, p = cells.make(cells.table1_caps, 200, 4)
    stopped = [solve(instance, "exact", alpha, p, work_limit=w) for w in (1, 2000, 20_000, 200_000)]
    bounds = [one.upper_bound for one in stopped]
    assert bounds == sorted(bounds, reverse=True) and stopped[-1].gap < stopped[0].gap
    other = solve(instance, "fptas", alpha, p, 0.02).objective
    assert all(one.objective >= other for one in stopped if one.status != "optimal")


@pytest.mark.parametrize("solver", ["exact", "fptas", "sqp"])
def test_a_time_limit_gives_an_allocation_and_a_valid_bound(solver):
    instance, alpha, p = cells.make(cells.table1_caps, 200, 4)
    stopped = solve(instance, solver, alpha, p, 0.005, time_limit_s=1e-5)
    assert (
        stopped.status == ("not_converged" if solver == "sqp" else "time_limit")
        and stopped.objective > 0
    )
    assert_feasible(instance, stopped.allocation_hz)
    if solver == "sqp":
        assert stopped.upper_bound is None
    else:
        assert solve(instance, "exact", alpha, p).objective <= stopped.upper_bound < np.inf


@pytest.mark.parametrize("solver", ["exact", "fptas"])
def test_ctrl_c_is_heard_inside_a_solve(solver):
    """The handler must run while the solve does: its own end would take many seconds."""
    rng, n = np.random.default_rng(0), 30_000 if solver == "exact" else 150
    instance = Instance([1e19] * n, [1e4] * n, 1e-5, 1e9, 0, rng.uniform(1, 3, n) * 1e9 / n)
    solve(instance, solver, time_limit_s=1e-3)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    start = time.monotonic()
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            solve(
                instance, solver, 0.5, 2, 0.001, tolerance=1e-10, work_limit=10**8, time_limit_s=60
            )
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)
    assert time.monotonic() - start < 30


@pytest.mark.parametrize("solver", ["exact", "fptas"])
def test_an_answer_that_the_time_limit_stops_is_no_worse_than_equal(solver):
    rng, stops = np.random.default_rng(0), 0
    for _ in range(40):
        instance = random_instance("sigmoid", 8, rng)
        stopped = solve(instance, solver, 0.9, 1.5, refine=False, time_limit_s=1e-9)
        if stopped.status == "time_limit":
            stops += 1
            assert stopped.objective >= solve(instance, "equal", 0.9, 1.5).objective
    assert stops >= 5
