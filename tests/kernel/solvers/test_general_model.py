"""Weights, priorities, floors and α-fairness, against reference cases and brute force."""

import numpy as np
import pytest

from djsc_kernel import InfeasibleError, InputError, Instance, frontier, solve, solve_many
from djsc_kernel.backend import SOLVERS
from support import (
    assert_feasible,
    case_instance,
    cases,
    feasible_grid,
    plain_objective,
    plain_utilities,
)


def weighted(rng, n):
    twins = rng.random() < 0.5  # Only the weights tell them apart, which tests dominance.
    gains = [
        np.resize(10 ** rng.uniform(*span, 1 if twins else n), n) for span in ((5, 12), (-6, 0))
    ]
    return Instance(
        *gains, rng.choice([1e-5, 2e-6], n), 1e7, rng.choice([0, 1e5]), rng.uniform(4e6, 1e7, n),
        data_weight=rng.choice([0, 1, 1, 2], n), sensing_weight=rng.choice([0, 1, 30], n),
        priority=rng.choice([0.2, 1, 1, 3], n),
    )  # fmt: skip


@pytest.mark.parametrize("case", cases("weighted"), ids=lambda case: case["name"])
def test_reference_cases(case):
    instance, known = case_instance(case), case["best_objective"]
    for solver in SOLVERS:
        solution = solve(instance, solver, case["alpha"], case["p"])
        x = solution.allocation_hz
        assert_feasible(instance, x)
        assert (instance.data_rates(x) >= instance.min_data_rate_bps).all()
        assert (instance.estimation_rates(x) >= instance.min_estimation_rate_bps).all()
        assert solution.objective == pytest.approx(
            plain_objective(instance, x, case["alpha"], case["p"]), rel=1e-11
        )
        if solver in ("exact", "fptas"):
            assert solution.upper_bound >= known * (1 - 1e-9)
            assert solution.objective >= known * (1 - 1e-6 if solver == "exact" else 0.8)


@pytest.mark.parametrize("seed", range(8))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        instance, alpha, p = (
            weighted(rng, 3),
            rng.choice([0, 1, rng.random()]),
            rng.choice([1, 2, 5]),
        )
        known = plain_objective(instance, feasible_grid(instance, 151), alpha, p).max()
        best, rough = (
            solve(instance, "exact", alpha, p),
            solve(instance, "fptas", alpha, p, 0.1, refine=False),
        )
        assert best.status == "optimal" and min(best.upper_bound, rough.upper_bound) >= known
        assert rough.objective >= 0.8 * rough.upper_bound


def test_no_solver_beats_a_bound_on_more_nodes():
    rng = np.random.default_rng(0)
    for _ in range(150):
        instance, alpha, p = weighted(rng, 9), rng.random(), rng.choice([1.5, 2, 5])
        found = [solve(instance, name, alpha, p, 0.02) for name in SOLVERS if name != "sqp"]
        assert min(s.upper_bound for s in found[:2]) >= max(s.objective for s in found)


def test_the_frontier_with_priorities_bounds_brute_force():
    rng = np.random.default_rng(1)
    for _ in range(10):
        instance = weighted(rng, 3)
        grid = feasible_grid(instance, 101)
        fairness, efficiency = (plain_objective(instance, grid, alpha, 2) for alpha in (0, 1))
        for point in frontier(instance):
            assert point.upper_bound >= efficiency[fairness >= point.fairness].max(initial=0)


@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 8])
def test_alpha_fair_against_brute_force(order):
    instance = Instance([1e7, 1e9, 1e8], [1e-3, 1e-5, 1], 1e-5, 1e7, 1e4, 6e6, priority=[1, 2, 0.5])

    def welfare(x):
        u = plain_utilities(instance, x) / 1e7
        return (np.log(u) if order == 1 else u ** (1 - order) / (1 - order)) @ instance.priority

    x = solve(instance, "alpha_fair", fairness_order=order).allocation_hz
    assert_feasible(instance, x)
    assert welfare(x) >= welfare(feasible_grid(instance, 401)).max() - 1e-9


def test_the_price_of_fairness_obeys_its_bound():
    rng = np.random.default_rng(2)
    for _ in range(100):
        instance, alpha = (
            Instance(10 ** rng.uniform(5, 15, 5), [1e-3] * 5, 1e-5, 1e7),
            rng.uniform(0.05, 1),
        )
        fair, mixed, efficient = (solve(instance, alpha=a) for a in (0, alpha, 1))
        lost = (mixed.fairness - efficient.fairness) / fair.fairness  # POE(1) − POE(α)
        limit = (1 - alpha) / alpha * lost * fair.efficiency / efficient.efficiency / 5**0.5
        assert 1 - mixed.efficiency / efficient.efficiency <= limit + 2e-6 / alpha


def test_floors_raise_the_minimum_and_an_outage_names_its_nodes():
    links = [1e9, 1e9], [1e-3, 1e-3], 1e-5, 1e7
    assert Instance(*links, range_resolution_m=[150, 0]).min_hz == pytest.approx(
        [299_792_458 / 300, 0]
    )
    assert Instance(*links, min_estimation_rate_bps=5e5).min_hz == pytest.approx([1023e3] * 2)
    with pytest.raises(InfeasibleError, match=r"node 1.*Hz"):
        Instance(*links, min_data_rate_bps=[0, 1e8])
    with pytest.raises(InputError, match="node 1: sensing_weight"):
        Instance(*links, sensing_weight=[1, -1])


@pytest.mark.parametrize(
    "more", [{}, {"blocks": 12}, {"priority": [1, 2, 3]}, {"min_data_rate_bps": 1.2e7}]
)
def test_solve_many_equals_a_loop(more):
    tau, nu = 10 ** np.random.default_rng(0).uniform([[[7]], [[-5]]], [[[11]], [[0]]], (2, 40, 3))
    many, outages = solve_many(tau, nu, 1e-5, 1e7, 1e4, 5e6, "exact", 0.7, **more), 0
    for row in range(40):
        try:
            one = solve(Instance(tau[row], nu[row], 1e-5, 1e7, 1e4, 5e6, **more), alpha=0.7)
        except InfeasibleError:
            outages += 1
            assert many.status[row] == "infeasible" and np.isnan(many.objective[row])
        else:
            assert many.allocation_hz[row].tolist() == one.allocation_hz.tolist()
            assert (many.status[row], many.upper_bound[row]) == (one.status, one.upper_bound)
    assert (0 < outages < 40) == ("min_data_rate_bps" in more)
    tau[7, 1] = np.nan
    with pytest.raises(InputError, match="instance 7: node 1"):
        solve_many(tau, nu, 1e-5, 1e7)
