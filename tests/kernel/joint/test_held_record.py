"""No step of the joint search removes the optimum.

A normal search finds the optimum before its cuts matter, so an unsound one would go unseen. Here
regions are closed just below a known value, and the search may adopt no allocation. Only the
regions of both trees can then keep its upper bound at or above the known value.
"""

import numpy as np
import pytest

from benchmarks import power_families
from djsc_kernel import InfeasibleError, Instance, solve
from djsc_kernel.backend import batch_of
from djsc_kernel.model.joint.least_power import find_safe_bandwidths
from djsc_kernel.model.joint.restrictions import at_flat_power
from djsc_kernel.runtime import interpreting
from djsc_kernel.runtime.deadline import new_deadline
from djsc_kernel.runtime.jit import entry
from djsc_kernel.solvers.joint import alike, planes
from djsc_kernel.solvers.joint.search import run_search
from djsc_kernel.solvers.joint.state import Goal, new_search
from joint_support import assert_feasible_with_power, random_cases

HELD_BELOW = 1e-8  # Regions are closed this share below the known value.


def bound_with_record_held(problem, goal, held_value):
    x, y, safe_x = np.zeros((3, len(problem.nodes)))
    find_safe_bandwidths(problem, safe_x)
    search = new_search(problem, goal, safe_x, x, y, new_deadline())
    search.progress[0].record = np.inf
    search.progress[0].closing_bound = held_value
    search.progress[0].scale = held_value
    return run_search(search)


compiled_bound = entry(bound_with_record_held)


def keeps_optimum(keywords, alpha, p, bound_of=compiled_bound, work=12_000.0, rule=None):
    instance = Instance(**keywords)
    witness = solve(instance, "exact", alpha, p, tolerance=1e-9, work_limit=30_000, power_rule=rule)
    assert_feasible_with_power(keywords, witness, alpha, p)  # Any feasible allocation will do.
    (problem,) = batch_of(instance).joint_problems()
    problem = at_flat_power(problem) if rule else problem
    held_value = witness.objective * (1 - HELD_BELOW)
    return bound_of(problem, Goal(alpha, p, 1e-9, work), held_value) >= witness.objective


@pytest.mark.parametrize("n", [2, 3, 5, 8])
def test_with_every_feature(n):
    for keywords, _, alpha, p in random_cases(n, 20, seed=1):
        assert keeps_optimum(keywords, alpha, p)


@pytest.mark.parametrize("rule", [None, "flat"])
@pytest.mark.parametrize("n", [4, 7, 12])
def test_with_nodes_that_are_alike(n, rule):
    for seed in range(12):
        keywords, goal = power_families.alike(n, seed)
        assert keeps_optimum(keywords, **goal, rule=rule)


@pytest.mark.parametrize("has_bounds", [False, True])
def test_with_nodes_that_only_send_data(has_bounds):
    """Their short proof leaves out the nodes' bounds, and must be valid all the same."""
    unbounded = {"min_hz": 0.0, "max_hz": np.inf, "min_power_w": 0.0, "max_power_w": np.inf}
    data_only = {"sensing_weight": 0.0, "min_estimation_rate_bps": 0.0, "data_weight": 1.0}
    checked = 0
    for keywords, _, alpha, _ in random_cases(5, 40, seed=2):
        keywords |= data_only | {"blocks": None} | ({} if has_bounds else unbounded)
        try:
            instance = Instance(**keywords)
        except InfeasibleError:
            continue
        checked += 1
        assert keeps_optimum(keywords, alpha, 1.0)
        best = solve(instance, "exact", alpha, 1.0, work_limit=1)
        assert has_bounds or best.status == "optimal"
        assert solve(instance, "sqp", alpha, 1.0).objective <= best.upper_bound
    assert checked >= 25


def roof_that_is_too_low(sound):
    def spoiled(*arguments):
        roof = sound(*arguments)
        return roof._replace(offset=roof.offset - 1e-4)

    return spoiled


def one_node_too_few(sound):
    return lambda region, level, tags_upper, limit: sound(region, level, tags_upper, limit - 1)


@pytest.mark.parametrize(
    ("module", "name", "spoil"),
    [
        (planes, "_roof_over", roof_that_is_too_low),
        (alike, "_are_identical", lambda sound: lambda one, other: True),
        (alike, "_with_count", one_node_too_few),
    ],
)
def test_that_test_catches_an_unsound_step(monkeypatch, module, name, spoil):
    """The fault is put into the copy of the search that runs as plain Python."""
    sound = interpreting.as_plain_python(getattr(module, name))
    monkeypatch.setitem(sound.__globals__, name, spoil(sound))
    plain_tuning = interpreting.as_plain_python(run_search).__globals__["tuning"]
    monkeypatch.setattr(plain_tuning, "HEAD_START", -np.inf)  # Only the second tree grows.
    plain = interpreting.as_plain_python(bound_with_record_held)

    def spoiled_bound(problem, *arguments):
        with np.errstate(all="ignore"):
            return plain(problem._replace(band=np.float64(problem.band)), *arguments)

    keywords = {"tau": [30.0, 33.0, 36.0], "nu": 20.0, "t_pri_s": 2.0, "total_bandwidth_hz": 1.0}
    keywords |= {"total_power_w": 1.0, "max_hz": 0.6, "max_power_w": 0.6}
    assert keeps_optimum(keywords, 0.9, 4.0)
    assert not keeps_optimum(keywords, 0.9, 4.0, spoiled_bound, work=1000.0)
