import numpy as np
import pytest

from djsc_kernel import Instance, solve
from support import CASES, assert_feasible, case_instance, plain_objective

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def solved(case, solver, **settings):
    instance = case_instance(case)
    solution = solve(instance, solver, case["alpha"], case["p"], **settings)
    assert_feasible(instance, solution.allocation_hz)
    value = plain_objective(instance, solution.allocation_hz, case["alpha"], case["p"])
    assert solution.objective == pytest.approx(value, rel=1e-12)
    return solution


@each_case
def test_fptas_keeps_its_guarantee_and_its_bound(case):
    for epsilon in (0.3, 0.1, 0.02):
        for refine in (False, True):
            solution = solved(case, "fptas", epsilon=epsilon, refine=refine)
            assert solution.upper_bound >= case["best_objective"] * (1 - 1e-9)
            assert solution.objective >= (1 - 2 * epsilon) * solution.upper_bound


def test_refined_fptas_is_nearly_optimal_on_average():
    assert (
        np.mean([solved(case, "fptas").objective / case["best_objective"] for case in CASES])
        >= 0.999
    )


@each_case
def test_exact_certifies_the_best_known_objective(case):
    solution = solved(case, "exact")
    assert solution.status == "optimal" and solution.gap <= 1e-6
    assert solution.upper_bound >= case["best_objective"] * (1 - 1e-9)
    assert solution.objective >= case["best_objective"] * (1 - 1e-6)
    if case["proven"]:
        assert solution.objective <= case["best_objective"] * (1 + 1.1e-5)


@each_case
def test_baselines_are_feasible_and_maxmin_is_the_fairest(case):
    for solver in ("greedy", "equal", "proportional", "sqp"):
        assert solved(case, solver).upper_bound is None
    assert solved(case, "maxmin").fairness == pytest.approx(case["max_min_utility"], rel=1e-9)


def test_the_papers_appendix_example():
    instance = Instance([1, 2], [1, 1], t_pri_s=0.5, total_bandwidth_hz=1)
    efficient, fair = solve(instance, alpha=1, p=1), solve(instance, alpha=0, p=1)
    assert [efficient.allocation_hz[0], *efficient.utilities] == pytest.approx(
        [0.378308, 1.168542, 1.988274], abs=1e-6
    )
    assert [fair.allocation_hz[0], fair.fairness] == pytest.approx([0.597992, 1.524250], abs=1e-6)
