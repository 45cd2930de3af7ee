"""Outages, power rules and the baselines that set powers."""

import itertools
import pickle
import re

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from djsc_kernel import InfeasibleError, InputError, Instance, solve
from djsc_kernel.backend import SOLVERS
from joint_support import assert_feasible_with_power, keeps_constraints, random_cases, splits
from support import plain_objective

TWO_NODES = {"tau": [3.0, 8.0], "nu": [2.0, 30.0], "t_pri_s": 0.5, "total_bandwidth_hz": 1.0}
SETS_POWERS = ("exact", "sqp", "alternating", "equal")


def least_total_power(floors, blocks):
    """Return the least power of the two nodes, by SciPy, for τ and ν at 1 W."""

    def needed(node, x):
        def margin(watts):
            data = x * np.log2(1 + TWO_NODES["tau"][node] * watts / x)
            estimation = np.log2(1 + TWO_NODES["nu"][node] * x * watts)
            reached = {"min_data_rate_bps": data, "min_estimation_rate_bps": estimation}
            reached["min_utility"] = data + estimation
            return min(reached[name] - floor for name, floor in floors.items())

        return brentq(margin, 0, 1e30, xtol=1e-14, maxiter=500)

    def both(x):
        return needed(0, x) + needed(1, 1 - x)

    if blocks:
        return min(both(k / blocks) for k in range(1, blocks))
    return minimize_scalar(both, bounds=(0.1, 0.9), options={"xatol": 1e-10}).fun


@pytest.mark.parametrize("blocks", [None, 7])
@pytest.mark.parametrize(
    "floors",
    [
        {"min_data_rate_bps": 3.0},
        {"min_estimation_rate_bps": 4.0},
        {"min_utility": 6.0},
        {"min_data_rate_bps": 2.0, "min_estimation_rate_bps": 3.0, "min_utility": 5.5},
    ],
)
def test_an_outage_says_how_much_power_would_do(floors, blocks):
    def keywords_at(watts):
        gains = {name: np.multiply(TWO_NODES[name], watts) for name in ("tau", "nu")}
        return TWO_NODES | gains | floors | {"total_power_w": watts, "blocks": blocks}

    with pytest.raises(InfeasibleError, match="dB above total_power_w = 1") as error:
        Instance(**keywords_at(1.0))
    needed_w = float(re.search(r"need (\S+) W", str(error.value))[1])
    assert needed_w == pytest.approx(least_total_power(floors, blocks), rel=2e-6)
    with pytest.raises(InfeasibleError):
        Instance(**keywords_at(needed_w * (1 - 1e-5)))
    for factor, solver in itertools.product((1.0, 1.0001, 1.01), SETS_POWERS):
        keywords = keywords_at(needed_w * factor)
        found = solve(Instance(**keywords), solver)
        assert_feasible_with_power(keywords, found)
        assert solver != "exact" or found.status == "optimal"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"min_power_w": 0.6}, "min_power_w sums to 1.2 W, above total_power_w = 1"),
        ({"min_power_w": 0.3, "max_power_w": [1, 0.2]}, "node 1: min_power_w = 0.3 is above"),
        (
            {"min_data_rate_bps": 3, "max_spectral_efficiency": 4},
            "need 1.5 Hz of 1 Hz.*1e.15 times",
        ),
        ({"min_data_rate_bps": 3, "max_power_w": 0.1}, "node 0: no bandwidth gives"),
        ({"total_power_w": 0}, "total_power_w must be a positive"),
        ({"max_power_w": -1}, "node 0: max_power_w must be not negative"),
        ({"total_power_w": None, "max_power_w": 2}, "max_power_w would have no effect"),
        ({"blocks": 2, "utility_table": np.ones((2, 3))}, "a utility of your own"),
    ],
)
def test_bad_powers_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        Instance(**TWO_NODES | {"total_power_w": 1.0} | keywords)


def test_powers_are_never_assumed_or_ignored():
    shared, fixed = Instance(**TWO_NODES, total_power_w=2), Instance(**TWO_NODES)
    for rates in (Instance.data_rates, Instance.estimation_rates, Instance.utilities):
        assert (rates(shared, [0.3, 0.7], [2, 2]) == rates(fixed, [0.3, 0.7])).all()
        with pytest.raises(InputError, match="pass power_w"):
            rates(shared, [0.3, 0.7])
        with pytest.raises(InputError, match="no total_power_w"):
            rates(fixed, [0.3, 0.7], [1, 1])
    for solver in SOLVERS.keys() - SETS_POWERS:
        solve(fixed, solver)  # Now `solve` has its quickest way to this solver.
        with pytest.raises(InputError, match=f"{solver!r} cannot set powers.*power_rule"):
            solve(shared, solver)
        with pytest.raises(InputError, match="only on resource blocks"):
            solve(shared, solver, power_rule="flat")
        with pytest.raises(InputError, match="no effect without total_power_w"):
            solve(fixed, solver, power_rule="equal")
    with pytest.raises(InputError, match="did you mean 'flat'"):
        solve(shared, power_rule="flatt")
    assert solve(fixed).power_w is None
    copy = pickle.loads(pickle.dumps((shared, solve(shared))))
    assert (solve(copy[0]).power_w == copy[1].power_w).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_equal_powers_are_an_instance_with_fixed_powers(solver):
    shared = Instance([3.0, 8.0, 50.0], 9.0, 0.5, 1.0, total_power_w=8, max_power_w=[2, 9, 9])
    shares = np.array([2, 3, 3]) / 8
    fixed = Instance(shared.tau * shares, shared.nu * shares, 0.5, 1.0)
    found = solve(shared, solver, power_rule="equal")
    assert found.power_w == pytest.approx([2, 3, 3])
    assert found.objective == pytest.approx(solve(fixed, solver).objective, rel=1e-6)


@pytest.mark.parametrize("n", [2, 3])
def test_the_optimum_at_flat_power_beats_a_grid(n):
    outages = 0
    for keywords, instance, alpha, p in random_cases(n, 40):
        band_hz = instance.total_bandwidth_hz
        x = splits(band_hz, instance.max_hz, instance.blocks or (2000 if n == 2 else 150))
        power_w = x * (instance.total_power_w / band_hz)
        keeps = keeps_constraints(keywords, x, power_w)
        try:
            best = solve(instance, "exact", alpha, p, power_rule="flat")
        except InfeasibleError as error:
            assert "power_rule = 'flat'" in str(error) and not keeps.any()
            outages += 1
            continue
        on_grid = plain_objective(instance, x, alpha, p, power_w)[keeps].max(initial=0.0)
        assert best.status == "optimal" and on_grid <= best.upper_bound
        for solver in SOLVERS if instance.blocks else SETS_POWERS:
            found = solve(instance, solver, alpha, p, power_rule="flat")
            assert_feasible_with_power(keywords, found, alpha, p)
            flat = found.allocation_hz * instance.total_power_w / band_hz
            assert found.power_w == pytest.approx(flat, rel=1e-11)
            assert found.objective <= best.upper_bound
    assert 0 < outages < 30


@pytest.mark.parametrize("n", [2, 5, 9])
def test_the_baselines_are_feasible_and_in_order(n):
    sqp_shares = []
    for keywords, instance, alpha, p in random_cases(n, 20):
        found = {solver: solve(instance, solver, alpha, p) for solver in SETS_POWERS}
        for solution in found.values():
            assert_feasible_with_power(keywords, solution, alpha, p)
            assert found["equal"].objective * (1 - 1e-6) <= solution.objective
            assert solution.objective <= found["exact"].upper_bound
        assert found["alternating"].status == "converged"
        if found["exact"].objective > 0 and not instance.blocks:
            sqp_shares.append(found["sqp"].objective / found["exact"].objective)
    assert np.median(sqp_shares) > 1 - 1e-5


def test_sqp_finds_the_optimum_of_a_concave_problem_with_a_ceiling():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        more = {"max_spectral_efficiency": 5, "min_data_rate_bps": 0.1, "total_power_w": 1}
        instance = Instance(10 ** rng.uniform(0.5, 3, 6), 0.0, 1.0, 1.0, **more)
        found = solve(instance, "sqp", 0.3, 1)
        assert found.objective == pytest.approx(
            solve(instance, "exact", 0.3, 1).objective, rel=1e-5
        )


def test_alternating_ends_where_neither_step_gains():
    """It begins with the optimum at equal powers, and can stop short of the joint optimum."""
    losses = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        gains = 10 ** rng.uniform(0, 3, (2, 4))
        instance = Instance(*gains, 2.0, 1.0, total_power_w=1)
        found = solve(instance, "alternating", 0.2)
        x, power_w = found.allocation_hz, found.power_w
        assert found.objective >= solve(instance, alpha=0.2, power_rule="equal").objective * (
            1 - 1e-6
        )
        best_x = solve(Instance(*(gains * power_w), 2.0, 1.0), alpha=0.2)
        best_powers = solve(Instance(*gains, 2.0, 1.0, x, x, total_power_w=1), alpha=0.2)
        assert max(best_x.objective, best_powers.objective) <= found.objective * (1 + 1e-5)
        losses.append(1 - found.objective / solve(instance, alpha=0.2).objective)
    assert max(losses) > 0.01


def test_equal_departs_from_equal_shares_only_as_far_as_the_floors_need():
    keywords = {"tau": [4.0, 40.0, 40.0], "nu": 0.0, "t_pri_s": 1.0, "total_bandwidth_hz": 3.0}
    keywords["total_power_w"] = 3.0
    free = solve(Instance(**keywords), "equal")
    assert [*free.allocation_hz, *free.power_w] == pytest.approx([1] * 6)
    wider = solve(Instance(**keywords, min_data_rate_bps=[1.4, 0, 0]), "equal")
    assert wider.power_w == pytest.approx([1] * 3) and wider.utilities[0] == pytest.approx(1.4)
    needy = Instance(**keywords, min_data_rate_bps=[2, 0, 0])
    assert solve(needy, "equal").power_w == pytest.approx([2.25, 0.375, 0.375])
    with pytest.raises(InfeasibleError, match="with power_rule = 'equal', node 0"):
        solve(needy, "equal", power_rule="equal")


def test_alternating_learns_nothing_from_the_proof_for_data_only_nodes():
    """A radar too weak to matter turns that proof off, so it must not change the answer."""
    rng = np.random.default_rng(0)
    for _ in range(4):
        tau = 10 ** rng.uniform(8.3, 11, 8)
        keywords = {"total_power_w": 40, "max_spectral_efficiency": 7.4}
        data_only, with_radar = (
            solve(Instance(tau, 1e-5, 1e-5, 2e7, sensing_weight=w, **keywords), "alternating", 0)
            for w in (0, 1e-12)
        )
        assert data_only.objective == pytest.approx(with_radar.objective, rel=1e-4)
