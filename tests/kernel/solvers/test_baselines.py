import numpy as np
import pytest

from djsc_kernel import Instance, solve
from djsc_kernel.solvers import SOLVERS
from support import assert_feasible, feasible_grid, plain_utilities, random_instance

each_solver = pytest.mark.parametrize("solver", SOLVERS)


@each_solver
@pytest.mark.parametrize(
    ("tau", "nu", "low", "high", "expected"),
    [
        ([5], [1], 0, 10, [1]),
        ([5], [1], 0, 0.4, [0.4]),
        ([1, 2], [1, 1], [0.2, 0.3], [0.2, 0.3], [0.2, 0.3]),
        ([1, 2], [1, 1], [0.2, 0], [0.2, 1], [0.2, 0.8]),
        ([1, 2, 3], [1, 1, 1], 0, [0.01, 0.02, 0.03], [0.01, 0.02, 0.03]),
        ([1] * 10, [1] * 10, 0.1, 1, [0.1] * 10),
        ([1, 2, 3], [1, 1, 1], [0.1, 0.2, 0.7], 1, [0.1, 0.2, 0.7]),
        ([1] * 4, [1] * 4, 0, 1, [0.25] * 4),
        ([0, 0], [2, 2], 0, 1, [0.5, 0.5]),
        ([2, 2], [0, 0], 0, 1, [0.5, 0.5]),
    ],
)
def test_edge_cases_have_the_one_right_answer(solver, tau, nu, low, high, expected):
    instance = Instance(tau, nu, 0.5, 1.0, low, high)
    solution = solve(instance, solver, alpha=0.5, p=1)
    assert_feasible(instance, solution.allocation_hz)
    assert solution.allocation_hz == pytest.approx(expected, abs=1e-6)


@each_solver
@pytest.mark.parametrize("p", [1, 100, 1e300])
def test_extreme_values_stay_finite(solver, p):
    for tau, nu in ([1e20, 3e20], [1e5, 1e4]), ([0, 1e20], [0, 1]), ([0, 0], [0, 0]):
        instance = Instance(tau, nu, 1e-5, 1e7)
        solution = solve(instance, solver, 0.5, p)
        assert_feasible(instance, solution.allocation_hz)
        assert np.isfinite([*solution.utilities, solution.objective, solution.efficiency]).all()
        assert solution.utilities == pytest.approx(
            plain_utilities(instance, solution.allocation_hz)
        )
        assert (
            solution.utilities.max() * (1 - 1e-12)
            <= solution.efficiency
            <= solution.utilities.sum() * (1 + 1e-12)
        )


def test_greedy_is_the_papers_rule_and_leaves_bandwidth_when_a_cap_binds():
    instance = Instance([1e19, 2e19, 4e19], [1e4] * 3, 1e-5, 1e7, 1e4, [1e6, 1e7, 1e7])
    low, high = instance.min_hz, instance.max_hz
    ratio = (plain_utilities(instance, high) - plain_utilities(instance, low)) / (high - low)
    expected = low + np.minimum(high - low, ratio / ratio.sum() * (1e7 - low.sum()))
    assert solve(instance, "greedy").allocation_hz == pytest.approx(expected, rel=1e-12)
    assert expected.sum() < 8e6


def test_equal_and_maxmin_pass_on_what_a_capped_node_cannot_use():
    instance = Instance([1, 1, 5], [1, 1, 1], 0.5, 1.0, 0, [0.1, 1, 1])
    assert solve(instance, "equal").allocation_hz == pytest.approx([0.1, 0.45, 0.45])
    fair = solve(instance, "maxmin")
    assert fair.allocation_hz.sum() == pytest.approx(1)
    assert fair.utilities[1] == pytest.approx(fair.utilities[2])


@pytest.mark.parametrize("family", ["paper", "capped", "sigmoid", "tiny"])
def test_proportional_maximises_the_sum_of_logarithms(family):
    rng = np.random.default_rng(5)
    cycling = Instance([0.0151, 0.0793, 0.0189], [0.0771, 0.0165, 6.67], 5.91, 1.0, 1e-6)
    for instance in [cycling, *(random_instance(family, 3, rng) for _ in range(10))]:
        best = plain_utilities(instance, feasible_grid(instance, 201)).prod(axis=1).max()
        assert solve(instance, "proportional").utilities.prod() >= best * (1 - 1e-10)


def test_sqp_finds_the_optimum_of_a_concave_problem():
    rng = np.random.default_rng(6)
    for _ in range(20):
        instance = random_instance("paper", 10, rng)
        local = solve(instance, "sqp")
        assert local.status == "converged"
        assert local.objective == pytest.approx(solve(instance).objective, rel=1e-6)
