"""Dominance, the dual bound and the count cut, each run as plain Python against enumeration."""

import itertools

import numpy as np
import pytest

from djsc_kernel import Instance
from djsc_kernel.backend import batch_of
from djsc_kernel.numerics.problem import equalised, from_nodes, score
from djsc_kernel.runtime.interpreting import twin
from djsc_kernel.solvers.exact import candidates as menu
from djsc_kernel.solvers.exact import choosing, dual, groups, tree
from djsc_kernel.solvers.exact import tangents as outline
from support import feasible_grid, plain_objective, plain_utilities


@pytest.fixture(autouse=True)
def infinities_allowed():
    with np.errstate(all="ignore"):
        yield


def posed(instance, p):
    return twin(from_nodes)(batch_of(instance).nodes[0], instance.total_bandwidth_hz, p)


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
            if twin(tree.dominates)(problem, i, j):
                pairs += 1
                assert not twin(tree.dominates)(problem, j, i)
                for alpha in (0.3, 1.0):
                    values = plain_objective(instance, grid, alpha, 3)
                    assert values[levels[:, i] >= levels[:, j]].max() >= values.max() * (1 - 1e-3)
    assert pairs >= 15


def test_of_equal_nodes_the_first_dominates():
    problem = posed(Instance([1, 1], [1, 1], 1, 1), 2.0)
    assert [twin(tree.dominates)(problem, i, 1 - i) for i in range(2)] == [True, False]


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

    lines = twin(outline.enlarged)(twin(outline.new_outline)(problem))
    for i, share in itertools.product(range(3), np.geomspace(0.025, 0.69, 25)):
        twin(outline.add_tangent)(problem, lines, i, share)
    regions, box = twin(tree.new_tree)(low, high, high), twin(tree.new_box)(3)
    ungrouped, points = twin(groups.new_groups)(3), twin(menu.new_menu)(lines)
    assert twin(tree.open_box)(problem, lines, 0, regions, 0, box)
    scale = twin(menu.write_menu)(problem, lines, ungrouped, box, regions[0], p, points)
    goal = dual.Goal(alpha, p, problem.spare, scale, best * 1.002)
    bound = twin(dual.bound_region)(
        points, ungrouped, box, regions[0], goal, np.empty((3, 2, 3), int)
    )[0]
    assert best <= bound <= best * (1.002 if p == 1 else 1.3)


def roles_at_a_price(offered, worth, limits):
    """By `choose_points`, which works out for itself what a missing role is worth."""
    n, profit = len(offered), worth[offered].repeat(2)
    starts, lists = np.append(0, 2 * np.cumsum(offered)), (2, offered.size)
    points = menu.Menu(
        0 * profit, None, profit, starts, np.empty(lists), np.empty(lists, int), np.empty(n)
    )
    one, box, choices = twin(groups.new_groups)(n), twin(tree.new_box)(n), np.empty((2, n), int)
    twin(groups.group_all)(one)
    box.limits[0] = limits
    box.limits[0].is_cut = True
    twin(choosing.choose_points)(points, one, box, 1.0, choices)
    return tuple(np.flatnonzero(offered)[choices[0] // 2] % menu.ROLES)


@pytest.mark.parametrize("seed", range(5))
def test_the_count_cut_picks_the_best_roles_within_its_limits(seed):
    rng, n = np.random.default_rng(seed), 4
    for _ in range(60):
        offered = rng.random((n, menu.ROLES)) > 0.2
        worth = rng.normal(size=offered.shape)
        net = np.tile(np.where(offered, worth, -np.inf).ravel(), (2, 1))
        limits = np.zeros(1, tree.LIMITS)[0]
        limits.fewest, limits.most = sorted(rng.integers(n + 1, size=2))
        limits.low = rng.choice([0.0, 0.5])  # Above 0, there must be a partial node.
        allowed = {
            roles: net[0].reshape(n, -1)[range(n), roles].sum()
            for roles in itertools.product(range(menu.ROLES), repeat=n)
            if offered[range(n), roles].all()
            and limits.fewest <= roles.count(menu.UP) <= limits.most
            and (limits.low > 0) <= roles.count(menu.PARTIAL) <= 1
        }
        starts = np.append(0, np.cumsum(offered))
        lists = np.tile(np.arange(n * menu.ROLES), (2, 1))
        points = menu.Menu(None, None, None, starts, net, lists, np.empty(n))
        assert twin(menu._can_be_filled)(points, np.arange(n), limits) == bool(allowed)
        if allowed:
            choice = np.empty(n, int)
            twin(choosing.assign_roles)(points, np.arange(n), limits, 0, -100.0, choice)
            assert tuple(choice % menu.ROLES) == max(allowed, key=allowed.get)
            assert roles_at_a_price(offered, worth, limits) == max(allowed, key=allowed.get)


@pytest.mark.parametrize("seed", range(8))
def test_profit_is_convex_over_every_zone(seed):
    rng = np.random.default_rng(seed)
    instance, p = (
        Instance(10 ** rng.uniform(0, 0.3, 5), 10 ** rng.uniform(1, 1.3, 5), 1.0, 2.0),
        4.0,
    )
    found = twin(groups.new_groups)(5)
    assert twin(groups.form_group)(posed(instance, p), found, p, 0, 0.0, 0.2, 1.5) == 0
    u = plain_utilities(instance, np.linspace(0, 2, 2001)[:, None])
    for i in np.flatnonzero(found.of_node == 0):
        inside = u[(found.zone_low[i] <= u[:, i]) & (u[:, i] <= found.zone_high[i]), i]
        assert len(inside) > 20 and (np.diff(inside**p, 2) > 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_equalised_nodes_are_at_least_as_good_on_every_allocation(seed):
    rng = np.random.default_rng(seed)
    tau, nu, data, sensing, priority = 10 ** rng.uniform(-1, 1, (5, 3))
    weights = {"data_weight": data, "sensing_weight": sensing, "priority": priority}
    instance = Instance(
        tau, nu, 1.0, 1.0, *rng.uniform([[0], [0.4]], [[0.1], [0.9]], (2, 3)), **weights
    )
    equal, grid = twin(equalised)(posed(instance, 3.0)), feasible_grid(instance, 21)
    assert (equal.low <= grid).all() and (grid <= equal.high * (1 + 1e-15)).all()
    theirs = [twin(score)(equal, 0.5, 3.0, x, np.empty(3)) for x in grid]
    assert (theirs >= plain_objective(instance, grid, 0.5, 3.0)).all()
