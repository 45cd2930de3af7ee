import pickle

import numpy as np
import pytest

from djsc_kernel import Instance, frontier, solve
from djsc_kernel.pareto import FrontierSearch, solve_points
from djsc_kernel.pieces import FloorSearch, solve_floors
from support import FAMILIES, assert_feasible, random_instance


@pytest.mark.parametrize("family", FAMILIES)
def test_the_frontier_runs_from_most_efficient_to_max_min(family):
    rng = np.random.default_rng(7)
    for _ in range(8):
        instance = random_instance(family, 5, rng)
        points = frontier(instance, p=2, epsilon=0.1)
        assert points[0].efficiency == pytest.approx(solve(instance, alpha=1).objective, rel=2e-6)
        assert points[-1].fairness == pytest.approx(solve(instance, alpha=0).objective, rel=1e-9)
        assert (np.diff([point.fairness for point in points]) > 0).all()
        assert (np.diff([point.efficiency for point in points]) < 0).all()
        for point in points:
            assert_feasible(instance, point.allocation_hz)
            best = solve(instance, min_utility=point.fairness).efficiency
            assert point.upper_bound >= best * (1 - 1e-9)
            assert point.efficiency >= 0.8 * point.upper_bound


def test_it_shows_the_choices_that_no_alpha_reaches():
    instance = random_instance("physical", 5, np.random.default_rng(0))
    points = frontier(instance)
    middle = (0.2 * points[-1].fairness, 0.8 * points[-1].fairness)
    assert not any(
        middle[0] < solve(instance, alpha=a).fairness < middle[1] for a in np.linspace(0, 1, 41)
    )
    assert sum(middle[0] < point.fairness < middle[1] for point in points) >= 10


def test_one_node_has_one_point():
    assert len(frontier(Instance([1], [1], 1, 1))) == 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("alpha", [0, 0.3, 1])
def test_the_pieces_give_the_serial_answer_in_any_order(family, alpha):
    instance = random_instance(family, 8, np.random.default_rng(8))
    search = FloorSearch(instance, alpha, 2, 0.02)
    shipped = pickle.loads(pickle.dumps(search.table))
    while floors := search.next_round():
        search.absorb(solve_floors(shipped, floors[::-1], search.record))
    pieced, serial = search.select(), solve(instance, "fptas", alpha, 2, 0.02)
    assert pieced.allocation_hz.tolist() == serial.allocation_hz.tolist()
    assert (pieced.objective, pieced.upper_bound) == (serial.objective, serial.upper_bound)


def test_frontier_pieces_give_the_serial_answer():
    instance = random_instance("capped", 8, np.random.default_rng(9))
    search = FrontierSearch(instance, 2, 0.05)
    points = search.select(solve_points(search.table, search.floors[::-1]))
    assert [p.efficiency for p in points] == [p.efficiency for p in frontier(instance, 2, 0.05)]
