"""`exact` and `fptas` against brute force, multi-start SLSQP and each other."""

import itertools

import numpy as np
import pytest

from djsc_kernel import InfeasibleError, Instance, LimitError, solve, tau_and_nu
from support import (
    FAMILIES,
    assert_feasible,
    feasible_grid,
    multi_start,
    plain_objective,
    plain_utilities,
    random_instance,
)

each_family = pytest.mark.parametrize("family", FAMILIES)


def problems(family, sizes, count, norms=(1, 1.5, 2, 2, 3, 8, 100)):
    rng = np.random.default_rng([FAMILIES.index(family), *sizes])
    for _ in range(count):
        n = int(rng.choice(sizes))
        alpha = float(rng.choice([0, 1, rng.random(), rng.random() / n]))
        yield random_instance(family, n, rng), alpha, float(rng.choice(norms))


def assert_certified(instance, alpha, p, known):
    best = solve(instance, "exact", alpha, p)
    assert_feasible(instance, best.allocation_hz)
    assert best.status == "optimal" and best.gap <= 1e-6
    assert best.upper_bound >= known * (1 - 1e-12)
    return best


@each_family
def test_exact_against_brute_force(family):
    for instance, alpha, p in problems(family, (2, 3), 25):
        grid = feasible_grid(instance, 20_001 if len(instance) == 2 else 201)
        assert_certified(instance, alpha, p, plain_objective(instance, grid, alpha, p).max())


@pytest.mark.parametrize("family", FAMILIES[:-1])
def test_exact_against_multi_start_slsqp(family):
    rng = np.random.default_rng(0)
    for instance, alpha, p in problems(family, (4, 6, 8), 5, norms=(1.5, 2, 3, 8)):
        assert_certified(instance, alpha, p, multi_start(instance, alpha, p, rng))


@each_family
def test_no_solver_beats_anothers_bound(family):
    for instance, alpha, p in problems(family, (1, 2, 5, 10), 150):
        settings = [(0.3, False), (0.1, True), (0.02, False)]
        approximate = [solve(instance, "fptas", alpha, p, e, refine=r) for e, r in settings]
        simple = [
            solve(instance, s, alpha, p) for s in ("greedy", "equal", "maxmin", "proportional")
        ]
        best = assert_certified(instance, alpha, p, max(s.objective for s in approximate + simple))
        for (epsilon, _), solution in zip(settings, approximate, strict=True):
            assert_feasible(instance, solution.allocation_hz)
            assert solution.upper_bound >= best.objective * (1 - 1e-12)
            assert solution.objective >= (1 - 2 * epsilon) * solution.upper_bound


def test_exact_against_every_vertex_when_all_nodes_are_convex():
    """With equal caps and near-equal nodes, the search branches on counts."""
    rng = np.random.default_rng(3)
    for _ in range(20):
        tau, nu = tau_and_nu(
            comm_channel=rng.uniform(0.5, 1, 9), radar_channel=rng.uniform(0.5, 1, 9)
        )
        cap = rng.uniform(1.2e6, 4.5e6)
        instance = Instance(tau, nu, 1e-5, 1e7, 1e4, cap)
        full, rest = divmod(1e7 - 9e4, cap - 1e4)
        vertices = [
            [cap if i in capped else 1e4 + rest * (i == partial) for i in range(9)]
            for capped in itertools.combinations(range(9), int(full))
            for partial in set(range(9)) - set(capped)
        ]
        known = plain_objective(instance, np.array(vertices), 1.0, 2).max()
        assert assert_certified(instance, 1.0, 2, known).objective == pytest.approx(known, rel=1e-6)


@pytest.mark.parametrize("family", ["paper", "physical", "twins"])
def test_a_thousand_nodes_are_certified(family):
    instance = random_instance(family, 1000, np.random.default_rng(0))
    assert_certified(instance, 0.5, 2, solve(instance, "fptas").objective)


def test_a_work_limit_is_reported_and_its_bound_still_holds():
    instance = random_instance("capped", 30, np.random.default_rng(2))
    best = solve(instance, alpha=0.9)
    stopped = [solve(instance, alpha=0.9, work_limit=limit) for limit in (1, 1, 100)]
    assert stopped[0].status == "work_limit" and stopped[0].gap > 1e-6
    assert all(solution.upper_bound >= best.objective for solution in stopped)
    assert stopped[0].allocation_hz.tolist() == stopped[1].allocation_hz.tolist()


def test_a_node_whose_utility_is_flat_to_rounding_is_certified():
    instance = Instance(
        [4.5545533760333405e-10, 2.69e20, 1.99e16], [0, 1.58, 0.947], 2.456, 218094779.04035676,
        [56169177.713982552, 0, 0], [4.4e8, 2.98e7, 4.9e8],
    )  # fmt: skip
    assert_certified(instance, 0.146, 1.05, solve(instance, "fptas", 0.146, 1.05).objective)


def test_fptas_may_leave_a_node_with_no_bandwidth():
    instance = Instance([0, 1e21], [1e-11, 0], 0.01, 1e4)
    assert solve(instance, "fptas", 1, epsilon=0.3, refine=False).allocation_hz.tolist() == [0, 1e4]


@pytest.mark.parametrize("solver", ["exact", "fptas"])
def test_at_alpha_zero_the_leftover_goes_to_efficiency(solver):
    instance = Instance([1e19, 1e19, 4e19], [1e4] * 3, 1e-5, 1e7, 1e4, [1e6, 1e7, 1e7])
    solution = solve(instance, solver, alpha=0)
    assert solution.allocation_hz == pytest.approx([1e6, 1e6, 8e6], rel=1e-9)


@pytest.mark.parametrize("family", ["physical", "capped", "sigmoid", "paper"])
def test_min_utility_gives_the_most_efficient_allocation_above_the_floor(family):
    instance = random_instance(family, 3, np.random.default_rng(4))
    fairest, grid = solve(instance, "maxmin").fairness, feasible_grid(instance, 401)
    for floor in (0, 0.5 * fairest, 0.98 * fairest):
        allowed = grid[plain_utilities(instance, grid).min(axis=1) >= floor]
        solution = solve(instance, min_utility=floor)
        assert solution.fairness >= floor
        assert solution.efficiency >= plain_objective(instance, allowed, 1, 2).max() * (1 - 1e-6)
    with pytest.raises(InfeasibleError, match="highest possible floor") as refusal:
        solve(instance, min_utility=1.001 * fairest)
    stated = float(str(refusal.value).split()[-2])
    assert solve(instance, min_utility=stated).fairness == pytest.approx(fairest, rel=1e-12)


def test_a_table_past_the_memory_limit_is_refused_with_an_epsilon_that_fits():
    instance = random_instance("paper", 2000, np.random.default_rng(0))
    with pytest.raises(LimitError, match=r"epsilon ≥ 0\.03, or the solver 'exact'"):
        solve(instance, "fptas", epsilon=0.001)
    assert solve(instance, "fptas", epsilon=0.03).gap <= 0.06


def test_a_root_table_past_the_memory_limit_is_refused():
    instance = Instance([1e-30] + [1e20] * 99, [0] * 100, 1, 1e9)
    with pytest.raises(LimitError, match="root table"):
        solve(instance, "fptas", epsilon=1e-4)
