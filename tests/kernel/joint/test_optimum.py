"""The optimum over bandwidth and power, against answers that were found in other ways."""

import os
import signal
import threading
import time

import numpy as np
import pytest

from benchmarks import power_families
from djsc_kernel import InfeasibleError, Instance, LimitError, frontier, solve, solve_many
from joint_support import assert_feasible_with_power, best_on_grid, random_cases
from support import cases, plain_objective, random_instance


@pytest.mark.parametrize("case", cases("power"), ids=lambda case: case["name"])
def test_the_reference_cases_are_proven(case):
    best = solve(Instance(**case["instance"]), "exact", case["alpha"], case["p"])
    assert_feasible_with_power(case["instance"], best, case["alpha"], case["p"])
    assert best.status == "optimal" and best.gap <= 1e-6
    assert best.upper_bound >= case["best_objective"]
    assert best.objective <= case["best_objective"] * (1 + 1e-4)  # The cases are proven that far.


def test_exercise_4_62_of_boyd_and_vandenberghe():
    """CVXPY's example maximises Σ a·x·ln(1 + a·P/x), and prints 2.451."""
    a = np.arange(2.0, 2.9, 0.2)
    instance = Instance(a * 0.5, 0.0, 1.0, 1.0, total_power_w=0.5, data_weight=a * np.log(2))
    assert solve(instance, alpha=1, p=1).objective == pytest.approx(2.451, abs=5e-4)


def test_water_filling():
    """CVXPY's example maximises Σ ln(n + P), and prints 0.863 at 0.533, 0.333 and 0.133."""
    noise = np.array([0.8, 1.0, 1.2])
    instance = Instance(1 / noise, 0.0, 1.0, 3.0, 1.0, 1.0, total_power_w=1, data_weight=np.log(2))
    best = solve(instance, alpha=1, p=1, tolerance=1e-10)
    assert best.objective + np.log(noise).sum() == pytest.approx(0.863, abs=5e-4)
    assert best.power_w == pytest.approx([0.533, 0.333, 0.133], abs=5e-4)


@pytest.mark.parametrize(("n", "steps", "count"), [(1, 1, 10), (2, 200, 60), (3, 24, 40)])
def test_no_point_of_a_grid_beats_the_bound(n, steps, count):
    shares_of_optimum = []
    for keywords, instance, alpha, p in random_cases(n, count):
        best = solve(instance, "exact", alpha, p)
        assert_feasible_with_power(keywords, best, alpha, p)
        assert best.status == "optimal"
        if n > 1 and best.objective > 0:
            on_grid = best_on_grid(keywords, alpha, p, steps)
            assert on_grid <= best.upper_bound
            shares_of_optimum.append(on_grid / best.objective)
    assert n == 1 or np.median(shares_of_optimum) > 0.98  # So the grid is a real test.


@pytest.mark.parametrize("family", ["paper", "physical", "capped", "sigmoid", "twins", "tiny"])
def test_at_fixed_powers_both_searches_agree(family):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 7))
        fixed = random_instance(family, n, rng)
        alpha, p = float(rng.choice([0, 0.3, 1])), float(rng.choice([1, 2, 3]))
        pinned = Instance(
            fixed.tau * 8, fixed.nu * 8, fixed.t_pri_s, fixed.total_bandwidth_hz, fixed.min_hz,
            fixed.max_hz, total_power_w=8, min_power_w=1, max_power_w=1,
        )  # fmt: skip
        one, other = solve(fixed, "exact", alpha, p), solve(pinned, "exact", alpha, p)
        assert other.status == "optimal" and (other.power_w == 1).all()
        assert other.upper_bound >= one.objective and one.upper_bound >= other.objective


def test_extreme_values_keep_the_answer_feasible_and_the_bound_valid():
    proven = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 5))
        base = random_instance("extreme", n, rng)
        keywords = {
            name: getattr(base, name) for name in ("tau", "nu", "t_pri_s", "min_hz", "max_hz")
        }
        keywords |= {"total_bandwidth_hz": base.total_bandwidth_hz}
        keywords |= {"total_power_w": 10 ** rng.uniform(-20, 20)}
        alpha, p = float(rng.choice([0, 0.01, 0.5, 1])), float(rng.choice([1, 2, 7, 50, 1e9]))
        instance = Instance(**keywords)
        best = solve(instance, "exact", alpha, p, work_limit=20_000)
        assert_feasible_with_power(keywords, best, alpha, p)
        for other in ("sqp", "alternating"):
            assert solve(instance, other, alpha, p).objective <= best.upper_bound
        proven += best.status == "optimal"
    assert proven >= 54


def hard_instance():
    keywords, goal = power_families.alike(60, 1)
    return keywords, Instance(**keywords), goal


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"work_limit": 1}, "work_limit"),
        ({"work_limit": 3000}, "work_limit"),
        ({"time_limit_s": 1e-9}, "time_limit"),
        ({"time_limit_s": 2e-3}, "time_limit"),
    ],
)
def test_a_search_that_stops_early_is_feasible_and_has_a_valid_bound(limit, status):
    keywords, instance, goal = hard_instance()
    stopped = solve(instance, **goal, **limit)
    assert stopped.status == status
    assert_feasible_with_power(keywords, stopped)
    longer = solve(instance, **goal, work_limit=100_000)
    assert longer.objective <= stopped.upper_bound < np.inf
    assert stopped.objective >= solve(instance, "equal", **goal).objective * (1 - 1e-12)


def test_ctrl_c_ends_the_search():
    """The search must see the signal itself. If it did not, it would run for its whole minute."""
    _, instance, goal = hard_instance()
    solve(instance, work_limit=1)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    start = time.monotonic()
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            solve(instance, **goal, tolerance=1e-10, work_limit=10**8, time_limit_s=60)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)
    assert time.monotonic() - start < 30


def test_too_many_nodes_or_blocks_are_refused():
    with pytest.raises(LimitError, match="201 nodes are past the limit of 200"):
        solve(Instance(np.ones(201), 1, 1, 1, total_power_w=1))
    with pytest.raises(LimitError, match="nodes × blocks may be 250,000"):
        solve(Instance(np.ones(100), 1, 1, 1, blocks=3000, total_power_w=1))
    many = Instance(np.ones(1000), 1, 1, 1, total_power_w=1)
    assert solve(many, alpha=0, power_rule="equal").status == "optimal"


def test_what_a_capped_node_cannot_use_goes_to_efficiency():
    """At α = 0 node 0 sets the fairness. All else belongs to the better of the other two."""
    caps = {"max_hz": [0.1, 1, 1], "max_power_w": [0.1, 1, 1]}
    instance = Instance([1.0, 50.0, 90.0], 0.0, 1.0, 1.0, total_power_w=1, **caps)
    best = solve(instance, alpha=0, p=1)
    assert best.status == "optimal" and best.fairness == pytest.approx(0.1)
    assert best.utilities[1] == pytest.approx(0.1, rel=1e-3)
    assert (best.allocation_hz.sum(), best.power_w.sum()) == pytest.approx((1, 1), rel=1e-4)


def test_floors_that_leave_a_node_without_a_block_prove_a_fairness_of_zero():
    """With more power two blocks would meet a floor, but within the budget each takes three."""
    floors = {"min_data_rate_bps": [2.9, 2.9, 0], "total_power_w": 1, "blocks": 6}
    best = solve(Instance([6.0, 6.0, 6.0], 0.0, 1.0, 6.0, **floors), alpha=0)
    assert (best.status, best.objective, best.upper_bound) == ("optimal", 0, 0)


def test_solve_many_gives_the_answers_of_solve():
    tau = 10 ** np.random.default_rng(0).uniform(-0.5, 2, (12, 3))
    shared = {"total_power_w": 2.0, "min_data_rate_bps": 0.6, "max_power_w": 1.5}
    for rule in (None, "equal", "flat"):
        many = solve_many(tau, 5.0, 1.0, 1.0, **shared, power_rule=rule)
        assert {"optimal", "infeasible"} == set(many.status)
        for row in range(len(tau)):
            try:
                one = solve(Instance(tau[row], 5.0, 1.0, 1.0, **shared), power_rule=rule)
            except InfeasibleError:
                assert many.status[row] == "infeasible" and np.isnan(many.power_w[row]).all()
            else:
                assert (many.power_w[row] == one.power_w).all()
                assert many.objective[row] == one.objective
    assert solve_many(tau, 5.0, 1.0, 1.0, solver="equal").power_w is None


@pytest.mark.parametrize("more", [{}, {"blocks": 15}, {"max_spectral_efficiency": 4}])
def test_the_frontier_holds_the_optimum_of_every_alpha(more):
    keywords = {"tau": [3.0, 20.0, 200.0], "nu": [40.0, 5.0, 1.0], "t_pri_s": 1.0}
    keywords |= {"total_bandwidth_hz": 1.0, "total_power_w": 5.0} | more
    instance = Instance(**keywords)
    points = frontier(instance, p=2)
    assert len(points) >= 15
    for point in points:
        assert_feasible_with_power(keywords, point)
        assert point.efficiency <= point.upper_bound <= point.efficiency * (1 + 1e-4)
    for alpha in (0.0, 0.2, 0.4, 1.0):
        optimum = solve(instance, alpha=alpha).objective
        values = [plain_objective(instance, q.allocation_hz, alpha, 2, q.power_w) for q in points]
        closeness = 2e-6 if alpha in (0, 1) else 1e-2
        assert optimum * (1 - closeness) <= max(values) <= optimum * (1 + 1e-6)
