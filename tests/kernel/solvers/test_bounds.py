"""Bounds and feasibility at the edges of floating point, against mpmath and fractions."""

import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from djsc_kernel import Instance, frontier, solve
from djsc_kernel.knapsack import solve_mckp

mp = mpmath.mp.clone()
mp.dps = 60


def true_utility(instance, i, x):
    x, period = mp.mpf(x), np.broadcast_to(instance.t_pri_s, len(instance))[i]
    data = x * mp.log1p(float(instance.tau[i]) / x) if x else 0
    return (data + mp.log1p(float(instance.nu[i]) * x) / (2 * mp.mpf(period))) / mp.log(2)


def true_objective(instance, x, alpha, p):
    u = [true_utility(instance, i, share) for i, share in enumerate(x)]
    return alpha * mp.fsum(v**p for v in u) ** (mp.mpf(1) / p) + (1 - mp.mpf(alpha)) * min(u)


def assert_exactly_feasible(instance, x):
    assert sum(map(Fraction, x)) <= Fraction(instance.total_bandwidth_hz)
    assert (instance.min_hz <= x).all() and (x <= instance.max_hz).all()


def edge_instance(rng):
    n, total = int(rng.choice([2, 3, 8, 60])), 10 ** rng.uniform(-3, 11)
    low = rng.dirichlet(np.ones(n)) * (rng.random(n) > 0.3)
    low *= total * (1 - 10 ** rng.uniform(-13, 0)) / max(low.sum(), 1e-9)
    high = low + total * 10 ** rng.uniform(-10, 1, n)
    gains = 10 ** rng.uniform(-10, 22, n), 10 ** rng.uniform(-15, 9, n) * (rng.random(n) > 0.3)
    return Instance(*gains, 10 ** rng.uniform(-7, 0), total, low, high)


@pytest.mark.parametrize("seed", range(6))
def test_no_allocation_beats_a_bound_in_sixty_digits(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        instance, alpha, p = (
            edge_instance(rng),
            rng.choice([0, 1, rng.random()]),
            rng.choice([1, 2, 9]),
        )
        found = [solve(instance, name, alpha, p) for name in ("exact", "fptas", "maxmin", "greedy")]
        for solution in found:
            assert_exactly_feasible(instance, solution.allocation_hz)
        rivals = [list(map(mp.mpf, solution.allocation_hz)) for solution in found]
        for i in range(min(len(instance), 8)):  # One node takes all that the rounding has left.
            x = list(rivals[0])
            x[i] = min(x[i] + instance.total_bandwidth_hz - mp.fsum(x), mp.mpf(instance.max_hz[i]))
            rivals.append(x)
        best = max(true_objective(instance, x, float(alpha), int(p)) for x in rivals)
        assert min(found[0].upper_bound, found[1].upper_bound) >= best
        assert found[0].status != "optimal" or found[0].objective >= best * (1 - 1.001e-6)


@pytest.mark.parametrize("solver", ["exact", "fptas"])
def test_a_floor_on_a_flat_utility_does_not_lower_the_bound(solver):
    instance = Instance([1e-6, 1e9], [0, 0], 1e-5, 1e7)
    utilities = instance.utilities([5e6, 5e6])
    solution = solve(instance, solver, min_utility=utilities[0])
    assert solution.upper_bound >= np.hypot(*utilities) and solution.fairness >= utilities[0]
    assert solution.status != "optimal" or solution.objective >= np.hypot(*utilities) * (1 - 1e-6)


def test_frontier_bounds_hold_on_a_flat_utility():
    instance = Instance([1e-6, 1e9], [0, 0], 1e-5, 1e7)
    shares = np.geomspace(1e-9, 1e7, 4000)
    u = instance.utilities(np.column_stack([shares, 1e7 - shares]))
    for point in frontier(instance):
        allowed = u[u.min(axis=1) >= point.fairness]
        assert point.upper_bound >= np.hypot(*allowed.T).max(initial=0)


@pytest.mark.parametrize("solver", ["exact", "fptas"])
def test_minima_that_take_nearly_all_do_not_cancel(solver):
    low = [0.0] + [1e7 * (1 - 1e-11) / 99] * 99
    instance = Instance([1e9] * 100, [1] * 100, 1e-5, 1e7, low)
    best = true_utility(instance, 0, 1e7 - mp.fsum(low))
    solution = solve(instance, solver, alpha=0)
    assert_exactly_feasible(instance, solution.allocation_hz)
    assert solution.upper_bound >= best and solution.objective >= best * (1 - 1e-6)


@pytest.mark.parametrize("scale", [1e-307, 5e-324, 1e-300, 1e99])
def test_the_knapsack_does_not_depend_on_the_scale_of_its_profits(scale):
    weights, profits = [[0, 3], [0, 3], [0, 4]], np.array([[0, 7], [0, 3], [0, 6]])
    best = max(
        sum(profits[i, k] for i, k in enumerate(picks))
        for picks in itertools.product(range(2), repeat=3)
        if sum(weights[i][k] for i, k in enumerate(picks)) <= 6
    )
    choice = solve_mckp(weights, profits * scale, 6, 0.01)
    assert profits[range(3), choice].sum() == best
