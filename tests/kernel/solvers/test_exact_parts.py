"""Dominance, the dual bound and the count cut, each run as plain Python against enumeration."""

import itertools

import numpy as np
import pytest

from djsc_kernel import Instance
from djsc_kernel.backend import batch_of
from djsc_kernel.numerics.problem import evaluate, problem_from_nodes, with_equal_nodes
from djsc_kernel.runtime.interpreting import as_plain_python as plain
from djsc_kernel.solvers.exact import candidates, choosing, dual, groups, ranges, tangents, tree
from djsc_kernel.solvers.exact.dominance import dominates
from support import feasible_grid, plain_objective, plain_utilities


@pytest.fixture(autouse=True)
def infinities_allowed():
    with np.errstate(all="ignore"):
        yield


def posed(instance, p):
    return plain(problem_from_nodes)(batch_of(instance).nodes[0], instance.total_bandwidth_hz, p)


def test_a_dominant_node_never_loses_by_taking_the_higher_level():
    rng, pairs = np.random.default_rng(0), 0
    for _ in range(150):
        weights = {
            name: rng.choice([1.0, 1.0, 1.5], 2)
            for name in ("data_weight", "sensing_weight", "priority")
        }
        instance = Instance(
            10 ** rng.uniform(0, 1, 2),
            10 ** rng.uniform(0, 1, 2),
            rng.choice([1, 2], 2),
            1.0,
            0,
            rng.choice([0.6, 0.9], 2),
            **weights,
        )
        problem, grid = posed(instance, 3.0), feasible_grid(instance, 2001)
        levels = plain_utilities(instance, grid) / instance.priority
        for i, j in itertools.permutations(range(2)):
            if plain(dominates)(problem, i, j):
                pairs += 1
                assert not plain(dominates)(problem, j, i)
                for alpha in (0.3, 1.0):
                    values = plain_objective(instance, grid, alpha, 3)
                    assert values[levels[:, i] >= levels[:, j]].max() >= values.max() * (1 - 1e-3)
    assert pairs >= 15


def test_of_equal_nodes_the_first_dominates():
    problem = posed(Instance([1, 1], [1, 1], 1, 1), 2.0)
    assert [plain(dominates)(problem, i, 1 - i) for i in range(2)] == [True, False]


@pytest.mark.parametrize("seed", range(12))
def test_the_dual_bound_covers_its_region_and_is_tight_when_all_is_concave(seed):
    rng = np.random.default_rng(seed)
    instance = Instance(
        10 ** rng.uniform(-1, 2, 3), 10 ** rng.uniform(-1, 2, 3), 1.0, 1.0, 0.02, 0.7
    )
    alpha, p = (1.0, 1.0) if seed % 2 else (0.5, 3.0)
    problem, grid = posed(instance, p), feasible_grid(instance, 301)
    floors = plain_utilities(instance, grid).min(axis=1)
    low, high = np.quantile(floors, [0.4, 0.7]) if alpha < 1 else (0.0, 0.0)
    inside = (floors >= low) & ((floors <= high) | (alpha == 1))
    best = plain_objective(instance, grid[inside], alpha, p).max()

    lines = plain(tangents.enlarged_tangents)(plain(tangents.new_tangents)(problem))
    for i, share in itertools.product(range(3), np.geomspace(0.025, 0.69, 25)):
        plain(tangents.add_tangent)(problem, lines, i, share)
    regions = plain(tree.new_tree)(low, high)
    root = regions[0]
    root.anchor = high
    limits = plain(ranges.new_ranges)(3)
    ungrouped = plain(groups.new_groups)(3)
    points = plain(candidates.new_candidates)(lines)
    plain(ranges.collect_cuts)(problem, ungrouped, regions, 0, limits)
    assert plain(ranges.tighten_to_budget)(problem, lines, root, limits)
    plain(candidates.list_candidates)(lines, ungrouped, limits, root, points)
    scale = plain(candidates.set_profits)(problem, p, points)
    goal = dual.Goal(alpha, p, problem.spare, scale, best * 1.002)
    picks = np.empty((3, 2, 3), int)
    bound, _, _ = plain(dual.search_price)(points, ungrouped, limits, root, goal, picks)
    assert best <= bound <= best * (1.002 if p == 1 else 1.3)


def roles_at_a_price(offered, worth, limits):
    """By `choose_candidates`, which works out for itself what a missing role is worth."""
    n, profit = len(offered), worth[offered].repeat(2)
    starts, lists = np.append(0, 2 * np.cumsum(offered)), (2, offered.size)
    points = candidates.Candidates(
        0 * profit, None, profit, starts, np.empty(lists, int), np.empty(lists), np.empty(n)
    )
    one, box, choices = (
        plain(groups.new_groups)(n),
        plain(ranges.new_ranges)(n),
        np.empty((2, n), int),
    )
    plain(groups.put_all_in_one_group)(one)
    box.limits[0] = limits
    box.limits[0].is_cut = True
    plain(choosing.choose_candidates)(points, one, box, 1.0, choices)
    return tuple(np.flatnonzero(offered)[choices[0] // 2] % groups.ROLES)


@pytest.mark.parametrize("seed", range(5))
def test_the_count_cut_picks_the_best_roles_within_its_limits(seed):
    rng, n = np.random.default_rng(seed), 4
    for _ in range(60):
        offered = rng.random((n, groups.ROLES)) > 0.2
        worth = rng.normal(size=offered.shape)
        net = np.tile(np.where(offered, worth, -np.inf).ravel(), (2, 1))
        limits = np.zeros(1, ranges.GROUP_LIMITS)[0]
        limits.fewest_up, limits.most_up = sorted(rng.integers(n + 1, size=2))
        limits.partial_low = rng.choice([0.0, 0.5])  # Above 0, there must be a partial node.
        allowed = {
            roles: net[0].reshape(n, -1)[range(n), roles].sum()
            for roles in itertools.product(range(groups.ROLES), repeat=n)
            if offered[range(n), roles].all()
            and limits.fewest_up <= roles.count(groups.UP) <= limits.most_up
            and (limits.partial_low > 0) <= roles.count(groups.PARTIAL) <= 1
        }
        starts = np.append(0, np.cumsum(offered))
        lists = np.tile(np.arange(n * groups.ROLES), (2, 1))
        points = candidates.Candidates(None, None, None, starts, lists, net, np.empty(n))
        assert plain(candidates.group_can_be_filled)(points, np.arange(n), limits) == bool(allowed)
        if allowed:
            choice = np.empty(n, int)
            plain(choosing.assign_roles)(points, np.arange(n), limits, 0, -100.0, choice)
            assert tuple(choice % groups.ROLES) == max(allowed, key=allowed.get)
            assert roles_at_a_price(offered, worth, limits) == max(allowed, key=allowed.get)


@pytest.mark.parametrize("seed", range(8))
def test_profit_is_convex_over_every_zone(seed):
    rng = np.random.default_rng(seed)
    instance, p = (
        Instance(10 ** rng.uniform(0, 0.3, 5), 10 ** rng.uniform(1, 1.3, 5), 1.0, 2.0),
        4.0,
    )
    found = plain(groups.new_groups)(5)
    assert plain(groups.form_group)(posed(instance, p), found, p, 0, 0.0, 0.2, 1.5) == 0
    u = plain_utilities(instance, np.linspace(0, 2, 2001)[:, None])
    for i in np.flatnonzero(found.group_of == 0):
        inside = u[(found.zone_low[i] <= u[:, i]) & (u[:, i] <= found.zone_high[i]), i]
        assert len(inside) > 20 and (np.diff(inside**p, 2) > 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_equal_nodes_are_at_least_as_good_on_every_allocation(seed):
    rng = np.random.default_rng(seed)
    tau, nu, data, sensing, priority = 10 ** rng.uniform(-1, 1, (5, 3))
    weights = {"data_weight": data, "sensing_weight": sensing, "priority": priority}
    instance = Instance(
        tau, nu, 1.0, 1.0, *rng.uniform([[0], [0.4]], [[0.1], [0.9]], (2, 3)), **weights
    )
    equal, grid = plain(with_equal_nodes)(posed(instance, 3.0)), feasible_grid(instance, 21)
    assert (equal.low <= grid).all() and (grid <= equal.high * (1 + 1e-15)).all()
    theirs = [plain(evaluate)(equal, 0.5, 3.0, x, np.empty(3)) for x in grid]
    assert (theirs >= plain_objective(instance, grid, 0.5, 3.0)).all()
