"""A ceiling on the spectral efficiency, at fixed powers."""

import itertools

import numpy as np
import pytest

from djsc_kernel import InfeasibleError, InputError, Instance, frontier, solve, solve_many
from djsc_kernel.backend import SOLVERS
from joint_support import assert_feasible_with_power, keeps_constraints, random_keywords, splits
from support import plain_objective

POWER_KEYS = ("total_power_w", "min_power_w", "max_power_w")


def capped_cases(n, blocks):
    """Yield (keywords, α, p), also of instances that are infeasible."""
    for seed in range(30):
        rng = np.random.default_rng([n, seed])
        keywords = {k: v for k, v in random_keywords(rng, n).items() if k not in POWER_KEYS}
        keywords |= {"max_spectral_efficiency": 10 ** rng.uniform(-0.6, 0.8, n), "blocks": blocks}
        yield keywords, float(rng.choice([0, 0.3, 0.8, 1])), float(rng.choice([1, 2, 4]))


def test_on_blocks_every_solver_takes_it_and_exact_matches_enumeration():
    outages = 0
    for keywords, alpha, p in capped_cases(3, blocks=12):
        counts = np.array(list(itertools.product(range(13), repeat=3)))
        x = counts[counts.sum(axis=1) <= 12] * (keywords["total_bandwidth_hz"] / 12)
        x = x[keeps_constraints(keywords, x, None)]
        if not len(x):
            outages += 1
            with pytest.raises(InfeasibleError):
                Instance(**keywords)
            continue
        instance = Instance(**keywords)
        optimum = plain_objective(instance, x, alpha, p).max()
        for solver in SOLVERS:
            found = solve(instance, solver, alpha, p)
            assert_feasible_with_power(keywords, found, alpha, p)
            if solver in ("exact", "fptas"):
                assert found.status == "optimal"
                assert (found.objective, found.upper_bound) == pytest.approx((optimum, optimum))
    assert 0 < outages < 15


@pytest.mark.parametrize(("n", "steps"), [(2, 5000), (3, 200)])
def test_without_blocks_no_point_of_a_grid_beats_exact(n, steps):
    for keywords, alpha, p in capped_cases(n, blocks=None):
        x = splits(keywords["total_bandwidth_hz"], np.broadcast_to(keywords["max_hz"], n), steps)
        x = x[keeps_constraints(keywords, x, None)]
        if not len(x):
            continue
        instance = Instance(**keywords)
        best = solve(instance, "exact", alpha, p)
        assert best.status == "optimal" and best.power_w is None
        assert plain_objective(instance, x, alpha, p).max() <= best.upper_bound
        for solver in ("exact", "sqp", "greedy", "equal", "alternating"):
            assert_feasible_with_power(keywords, solve(instance, solver, alpha, p), alpha, p)


@pytest.mark.parametrize("solver", ["fptas", "maxmin", "proportional", "alpha_fair"])
def test_a_solver_that_cannot_take_it_names_the_way_out(solver):
    solve(Instance([9, 99], 1, 1, 1), solver)  # Now `solve` has its quickest way to this solver.
    with pytest.raises(
        InputError, match=r"kink.*Set block_hz or blocks, or use the solver 'exact'"
    ):
        solve(Instance([9, 99], 1, 1, 1, max_spectral_efficiency=[np.inf, 4]), solver)
    assert solve(Instance([9, 99], 1, 1, 1, max_spectral_efficiency=None), solver).objective > 0


def test_a_floor_that_whole_blocks_meet_exactly_needs_no_further_block():
    floor = 3 * 360e3 * 7.4
    cell = {"block_hz": 360e3, "max_spectral_efficiency": 7.4, "min_data_rate_bps": floor}
    for more in ({}, {"total_power_w": 1}):
        instance = Instance([1e12, 1e13], 0.0, 1.0, 6 * 360e3, **cell, **more)
        assert solve(instance).utilities == pytest.approx([floor, floor], rel=1e-12)


@pytest.mark.parametrize("value", [0, -1, np.nan])
def test_a_ceiling_must_be_positive(value):
    with pytest.raises(InputError, match="node 1: max_spectral_efficiency must be positive"):
        Instance([1, 2], 1, 1, 1, max_spectral_efficiency=[1, value])


def test_a_row_without_a_ceiling_is_solved_as_it_would_be_alone():
    ceilings = np.array([[np.inf, np.inf], [3, 3]] * 6)
    many = solve_many([[9, 99]] * 12, 1, 1, 1, max_spectral_efficiency=ceilings, threads=1)
    alone = [solve(Instance([9, 99], 1, 1, 1, max_spectral_efficiency=c)) for c in ceilings]
    assert many.objective.tolist() == [one.objective for one in alone]


def test_the_frontier_keeps_the_ceiling():
    instance = Instance([2, 30, 900], 3, 1, 1, max_spectral_efficiency=5)
    points = frontier(instance)
    assert points[0].efficiency == pytest.approx(solve(instance, alpha=1).objective, rel=2e-6)
    assert points[-1].fairness == pytest.approx(solve(instance, alpha=0).objective, rel=2e-6)
    assert len(points) >= 15 and all(point.power_w is None for point in points)
