"""No cut of `exact` removes the optimum.

A normal search finds the optimum before any cut matters, so an unsound cut would go unseen. Here
the search is told that its best value is just below a known one, and it may adopt nothing better.
Only the regions themselves can then keep its upper bound at or above the known value.
"""

import numpy as np
import pytest

from benchmarks import cells
from djsc_kernel import Instance, solve
from djsc_kernel.backend import batch_of
from djsc_kernel.numerics.max_min import max_min
from djsc_kernel.numerics.problem import problem_from_nodes
from djsc_kernel.runtime import interpreting
from djsc_kernel.runtime.deadline import new_deadline
from djsc_kernel.runtime.jit import entry
from djsc_kernel.solvers.exact import dominance, groups
from djsc_kernel.solvers.exact.search import run_search
from djsc_kernel.solvers.exact.state import SearchSettings, new_search
from djsc_kernel.solvers.exact.tuning import STYLES, style_of
from support import assert_feasible, plain_objective, random_instance

HELD_BELOW = 1e-6  # The best value is held this share below the known one.
TOLERANCE = 1e-8
REGIONS = 300.0
ATTEMPTS = range(len(STYLES))  # The first attempts have one style each.


def bound_with_value_held(nodes, budget, alpha, p, attempt, held_value, start):
    """Return the bound of a search from `start`, or from max-min if `start` is empty."""
    problem = problem_from_nodes(nodes, budget, p)
    x = np.empty(len(nodes))
    fairness_bound = max_min(problem, x)
    for i in range(len(start)):
        x[i] = start[i]
    settings = SearchSettings(alpha, p, TOLERANCE, np.inf, style_of(attempt), REGIONS)
    search = new_search(problem, settings, fairness_bound, x)
    search.progress[0].best_value = held_value
    search.progress[0].closed_bound = held_value
    return run_search(search, new_deadline())[0]


compiled_bound = entry(bound_with_value_held)


def rival_worths(rng, n):
    """Nodes that have the better curves, and so the wider ranges of levels, are worth less."""
    priority = np.sort(rng.uniform(1, 2, n))
    weight = priority * np.sort(rng.uniform(1, 1.2, n))[::-1]
    weights = {"data_weight": weight, "sensing_weight": weight, "priority": priority}
    instance = Instance(
        [10 ** rng.uniform(0, 4)] * n, 10 ** rng.uniform(0, 2), 1.0, 1.0, 0.01 / n,
        rng.uniform(1.2, 3) / n, **weights,
    )  # fmt: skip
    return instance, float(rng.choice([0.5, 0.9, 1.0])), float(rng.choice([2, 3, 5]))


def convex_then_concave(rng, n):
    """Alike radars that jump to their cap, while the optimum has several a little below it.

    The profit ln(1 + νx)^p turns concave at ln(1 + νx) = p − 1, and the cap lies beyond that.
    """
    p = float(rng.choice([3, 4, 5]))
    cap = 1 / (rng.integers(2, n) - rng.uniform(0.1, 0.5))
    nu = (
        rng.uniform(0.6, 0.8)
        * np.exp(p)
        / cap
        * (1 + 10 ** rng.uniform(-4, -2) * rng.normal(size=n))
    )
    return Instance(np.zeros(n), nu, 1.0, 1.0, 0.0, cap), float(rng.choice([0.99, 1.0])), p


def capped(rng, n):
    return random_instance("capped", n, rng), float(rng.uniform(0.05, 1)), 2.0


def sigmoid(rng, n):
    return random_instance("sigmoid", n, rng), float(rng.uniform(0.05, 1)), 4.0


FAMILIES = (rival_worths, convex_then_concave, capped, sigmoid, cells.near, *cells.CELLS)


def lost_optima(family, n, seed, bound_of, attempts=ATTEMPTS):
    """Yield each style in which the search of one instance loses the best allocation known."""
    instance, alpha, p = cells.make(family, n, seed)
    if alpha == 0.0 or p > 100:
        return
    # Any feasible allocation will do as a witness, wherever it comes from.
    witnesses = [solve(instance, name, alpha, p, 0.02).allocation_hz for name in ("exact", "fptas")]
    witness = max(witnesses, key=lambda x: plain_objective(instance, x, alpha, p))
    assert_feasible(instance, witness)
    known = float(plain_objective(instance, witness, alpha, p))
    batch = batch_of(instance)
    if batch.nodes["high_hz"].sum() <= batch.budget:  # All caps fit, so nothing is searched.
        return
    for attempt in attempts:
        for start in (np.empty(0), witness):  # The cuts go through the starting allocation.
            held_value = known * (1 - HELD_BELOW)
            bound = bound_of(batch.nodes[0], batch.budget, alpha, p, attempt, held_value, start)
            if not bound >= known:
                yield f"{n} nodes, seed {seed}, attempt {attempt}: the bound is {bound / known}"


@pytest.mark.parametrize("family", FAMILIES)
def test_no_style_of_search_cuts_off_the_optimum(family):
    cases = [(n, seed) for n in (3, 5, 8, 14) for seed in range(15)]
    assert [loss for case in cases for loss in lost_optima(family, *case, compiled_bound)] == []


def ignoring_worth(sound):
    return lambda problem, i, j: sound(problem._replace(worth=np.ones(len(problem.worth))), i, j)


def unproven_zone(sound):
    return lambda curve, p, x, limit: limit


@pytest.mark.parametrize(
    ("module", "name", "spoil", "family", "attempt"),
    [
        (dominance, "_is_no_worse", ignoring_worth, rival_worths, 1),
        (groups, "convex_until", unproven_zone, convex_then_concave, 2),
    ],
)
def test_that_test_catches_an_unsound_cut(monkeypatch, module, name, spoil, family, attempt):
    """The fault is put into the copy of the search that runs as plain Python."""
    sound = interpreting.as_plain_python(getattr(module, name))
    monkeypatch.setitem(sound.__globals__, name, spoil(sound))
    plain = interpreting.as_plain_python(bound_with_value_held)

    def spoiled_bound(*arguments):
        return interpreting.call_like_compiled(plain, arguments)

    losses = (
        loss
        for seed in range(15)
        for loss in lost_optima(family, 5, seed, spoiled_bound, [attempt])
    )
    assert next(losses, None)
