"""On blocks, each solver returns the optimum of its own criterion. Enumeration is the judge."""

import itertools
import os
import signal
import threading
import time
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from djsc_kernel import (
    InfeasibleError,
    Instance,
    LimitError,
    frontier,
    solve,
    solve_many,
    solve_table,
)
from djsc_kernel.backend import SOLVERS
from support import assert_feasible, plain_utilities

mp = mpmath.mp.clone()
mp.dps = 40
KINDS = ("model", "random", "small_integers", "staircases", "wide")
each_kind = pytest.mark.parametrize("kind", KINDS)


def random_case(kind, rng):
    """Return an instance whose blocks are 1 Hz wide, and its table with NaN where forbidden."""
    n, count = int(rng.integers(2, 5)), int(rng.integers(2, 9))
    priority = rng.choice([1, 1, 1, 2, 3], n)
    if kind == "model":
        tau = rng.choice(10 ** rng.uniform(-2, 6, 3), n)  # Some nodes are equal.
        caps = rng.integers(1, count + 1, n)
        instance = Instance(tau, 0, 1, count, 0, caps, blocks=count, priority=priority)
        blocks = np.arange(count + 1.0)[:, None]
        return instance, np.where(blocks <= caps, plain_utilities(instance, blocks), np.nan).T
    shape = n, count + 1
    table = {
        "random": rng.random(shape),
        "small_integers": rng.integers(4, size=shape).astype(float),
        "staircases": np.cumsum(rng.random(shape) < 0.4, axis=1).astype(float),
        "wide": np.sort(rng.random(shape), axis=1) * 10 ** rng.uniform(-20, 20, (n, 1)),
    }[kind]
    table[:, 1:][rng.random((n, count)) < 0.15] = np.nan
    instance = Instance([1] * n, 1, 1, count, blocks=count, utility_table=table, priority=priority)
    return instance, table


def all_utilities(table):
    n, columns = table.shape
    picks = np.array(list(itertools.product(range(columns), repeat=n)))
    utilities = table[range(n), picks[picks.sum(axis=1) < columns]]
    return np.unique(utilities[~np.isnan(utilities).any(axis=1)], axis=0)


def chosen_utilities(table, solution):
    blocks = np.rint(solution.allocation_hz).astype(int)
    assert blocks.sum() < table.shape[1]
    utilities = table[range(len(table)), blocks]
    assert not np.isnan(utilities).any()
    return utilities


def undominated(utilities):
    no_worse = (utilities[:, None] <= utilities[None]).all(axis=2)
    return utilities[no_worse.sum(axis=1) == 1]


def assert_not_dominated(chosen, rivals):
    assert not ((rivals >= chosen).all(axis=1) & (rivals > chosen).any(axis=1)).any()


@each_kind
def test_maxmin_is_the_leximin_of_all_allocations(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(200):
        instance, table = random_case(kind, rng)
        chosen = chosen_utilities(table, solve(instance, "maxmin"))
        best = max(map(sorted, all_utilities(table) / instance.priority))
        assert sorted(chosen / instance.priority) == pytest.approx(best, rel=1e-12)


def advantage(rival, chosen, priority, order):
    """Return by what share the rival's α-fair sum is higher. Terms that both have cancel first."""
    if order >= 1 and priority[rival == 0].sum() != priority[chosen == 0].sum():
        return priority[chosen == 0].sum() - priority[rival == 0].sum()
    weights = {}
    for sign, utilities in ((1, rival), (-1, chosen)):
        for utility, weight in zip(utilities.tolist(), priority.tolist(), strict=True):
            weights[utility] = weights.get(utility, 0) + sign * weight
    terms = [
        weight * (mp.log(u) if order == 1 else mp.mpf(u) ** (1 - order) / (1 - order))
        for u, weight in weights.items()
        if weight and u
    ]
    return mp.fsum(terms) / (mp.fsum(map(abs, terms)) or 1)


@each_kind
@pytest.mark.parametrize("order", [0, 0.5, 1, 1 + 1e-6, 2, 10, 300, 1e6])
def test_alpha_fair_beats_all_allocations_in_high_precision(kind, order):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(40):
        instance, table = random_case(kind, rng)
        solution = solve(instance, "alpha_fair", fairness_order=order)
        chosen, rivals = chosen_utilities(table, solution), undominated(all_utilities(table))
        assert_not_dominated(chosen, rivals)
        assert max(advantage(u, chosen, instance.priority, order) for u in rivals) < 1e-12
        if order == 1:
            assert solve(instance, "proportional").utilities.tolist() == solution.utilities.tolist()


@each_kind
@pytest.mark.parametrize("time_limit_s", [None, 1e-9])
def test_no_answer_of_exact_is_dominated_or_worse_than_equal(kind, time_limit_s):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(150):
        instance, table = random_case(kind, rng)
        alpha, p = rng.choice([0, 0.05, 0.5, 1]), rng.choice([1, 2, 30, 1000])
        best = solve(instance, "exact", alpha, p, time_limit_s=time_limit_s)
        assert_not_dominated(chosen_utilities(table, best), all_utilities(table))
        assert best.objective >= solve(instance, "equal", alpha, p).objective * (1 - 1e-12)


def test_a_stopped_search_of_a_large_table_is_no_worse_than_equal():
    table = np.sqrt(np.arange(2001.0)) * np.linspace(1, 1.2, 20)[:, None]
    stopped = solve_table(table, 0.01, 4, time_limit_s=1e-9)
    equal = Instance([1] * 20, 1, 1, 2000, blocks=2000, utility_table=table)
    assert stopped.status == "time_limit"
    assert stopped.objective >= solve(equal, "equal", 0.01, 4).objective


@pytest.mark.parametrize("solver", ["maxmin", "proportional", "alpha_fair"])
def test_no_node_is_starved_while_blocks_abound(solver):
    instance = Instance([1e12, 1e9, 1e6, 1e4], 0, 1e-5, 52 * 360e3, block_hz=360e3)
    blocks = solve(instance, solver, fairness_order=50).allocation_hz / 360e3
    assert blocks.min() >= 1 and blocks.sum() == 52


@pytest.mark.parametrize("solver", ["maxmin", "proportional"])
def test_more_equal_nodes_than_blocks_get_one_block_each(solver):
    blocks = solve(Instance([1e3] * 2000, 0, 1, 1500, blocks=1500), solver).allocation_hz
    assert sorted(blocks) == [0] * 500 + [1] * 1500


@each_kind
def test_a_frontier_with_priorities_ends_at_the_max_min_allocation(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(40):
        instance, table = random_case(kind, rng)
        best = (all_utilities(table) / instance.priority).min(axis=1).max()
        assert frontier(instance)[-1].fairness == pytest.approx(best, rel=1e-12)


def test_the_floor_that_an_error_recommends_for_a_table_is_feasible():
    instance = Instance([1, 1], 1, 1, 2, blocks=2, utility_table=[[0, 2 / 3, 4], [0, 5, 6]])
    with pytest.raises(InfeasibleError, match="highest possible floor") as refusal:
        solve(instance, min_utility=1)
    assert solve(instance, min_utility=float(str(refusal.value).split()[-1])).fairness == 2 / 3


@pytest.mark.parametrize(
    ("bounds", "is_from_rounding"),
    [
        ({"min_hz": 4.5}, True),
        ({"min_hz": 1, "max_hz": 3}, True),
        ({"min_data_rate_bps": 1.3}, True),
        ({"min_hz": 5.5}, False),
        ({"min_hz": 3, "max_hz": 1}, False),
    ],
)
def test_an_infeasibility_says_whether_it_comes_from_rounding(bounds, is_from_rounding):
    with pytest.raises(InfeasibleError) as refusal:
        Instance([1, 1], [1, 1], 1, 10, block_hz=4, **bounds)
    assert ("rounding to whole blocks of 4 Hz" in str(refusal.value)) == is_from_rounding


def test_the_exact_sum_of_the_blocks_is_within_the_band():
    rng = np.random.default_rng(0)
    bands = [(1e7, {"blocks": count}) for count in (3, 7, 51, 106, 273)]
    bands += [(0.3, {"block_hz": 0.1}), (1e7, {"block_hz": 3333333.3334})]
    for (total_hz, blocks), solver in itertools.product(bands * 3, SOLVERS):
        width = blocks.get("block_hz") or total_hz / blocks["blocks"]
        instance = Instance(total_hz * 10 ** rng.uniform(0, 3, 3), 0, 1, total_hz, width, **blocks)
        x = solve(instance, solver, p=1).allocation_hz
        assert_feasible(instance, x)
        assert sum(map(Fraction, x)) <= Fraction(total_hz)
        assert instance.min_hz == pytest.approx([width] * 3, rel=1e-9)


@pytest.mark.parametrize(
    ("nodes", "rows", "keywords"),
    [
        (16, 20_000, {"blocks": 40_000, "alpha": 0.01}),
        (150, 200, {"solver": "fptas", "epsilon": 2e-4, "refine": False, "time_limit_s": 0.5}),
        (100, 4000, {"solver": "sqp"}),
    ],
)
def test_ctrl_c_ends_the_threads_of_solve_many(monkeypatch, nodes, rows, keywords):
    """A thread's part has many slow rows, so a part that is finished has not heard Ctrl-C."""
    from djsc_kernel import many

    solve_rows, finished, is_running = many._solve_rows, [], threading.Event()

    def noting_progress(arguments, settings, results, start, count):
        if start:  # The first row is solved before the threads start.
            is_running.set()
        solve_rows(arguments, settings, results, start, count)
        finished.append(start)

    def press_ctrl_c():
        is_running.wait()
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(many, "_solve_rows", noting_progress)
    rng = np.random.default_rng(0)
    tau, caps = 10 ** rng.uniform(18, 19, (rows, nodes)), rng.uniform(1, 3, nodes) * 1e9 / nodes
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=press_ctrl_c, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            solve_many(tau, 1e4, 1e-5, 1e9, 0, caps, threads=1, **keywords)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert finished == [0]


def test_a_high_order_on_a_large_rough_table_is_max_min():
    table = np.sort(np.random.default_rng(0).random((100, 3301)), axis=1)
    instance = Instance([1] * 100, 1, 1, 3300, blocks=3300, utility_table=table)
    fairest = solve(instance, "maxmin").fairness
    assert solve(instance, "alpha_fair", fairness_order=1e6).fairness == fairest


def test_terms_past_the_memory_limit_are_refused(monkeypatch):
    monkeypatch.setattr("djsc_kernel.solvers.common.alpha_fair_blocks.MAX_INTEGER_BYTES", 1)
    instance = Instance([1, 1], 1, 1, 3, blocks=3, utility_table=[[1, 2, 2, 9], [1, 1, 3, 4]])
    with pytest.raises(LimitError, match="fairness_order = 500 would need"):
        solve(instance, "alpha_fair", fairness_order=500)
