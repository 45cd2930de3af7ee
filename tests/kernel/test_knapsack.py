import itertools

import numpy as np
import pytest

from djsc_kernel import InfeasibleError, LimitError
from djsc_kernel.knapsack import solve_mckp


def total(values, choice):
    return sum(items[k] for items, k in zip(values, choice, strict=True))


def best_by_weight(weights, profits, capacity):
    """The textbook exact DP over integer capacities."""
    best = np.zeros(capacity + 1)
    for class_weights, class_profits in zip(weights, profits, strict=True):
        shifted = [np.append(np.full(w, -np.inf), best)[: capacity + 1] for w in class_weights]
        best = np.max(
            [row + gain for row, gain in zip(shifted, class_profits, strict=True)], axis=0
        )
    return best[-1]


@pytest.mark.parametrize("epsilon", [0.5, 0.1, 0.001])
def test_against_enumeration(epsilon):
    rng = np.random.default_rng(0)
    for _ in range(200):
        sizes = rng.integers(1, 5, rng.integers(1, 6))
        weights, profits = ([rng.random(k) ** 3 * scale for k in sizes] for scale in (1, 1e6))
        capacity = sum(map(min, weights)) + rng.random()
        fitting = [
            c for c in itertools.product(*map(range, sizes)) if total(weights, c) <= capacity
        ]
        choice = solve_mckp(weights, profits, capacity, epsilon)
        assert tuple(choice) in fitting
        assert total(profits, choice) >= (1 - epsilon) * max(total(profits, c) for c in fitting)


@pytest.mark.parametrize("noise", [0, 10, 200])
def test_against_an_exact_dp_on_correlated_items(noise):
    rng = np.random.default_rng(noise)
    for epsilon in (0.1, 0.01, 1e-4):
        weights = rng.integers(0, 200, (30, 4))
        profits = weights + 20 * (weights > 50) + rng.integers(0, noise + 1, weights.shape)
        capacity = int(weights.min(axis=1).sum()) + 777
        choice = solve_mckp(weights, profits, capacity, epsilon)
        assert total(weights, choice) <= capacity
        assert total(profits, choice) >= (1 - epsilon) * best_by_weight(weights, profits, capacity)


def test_it_finds_what_rounding_the_lp_misses():
    assert solve_mckp([[0, 51], [0, 50], [0, 50]], [[0, 52], [0, 50], [0, 50]], 100, 0.1) == [
        0,
        1,
        1,
    ]


def test_bad_input():
    with pytest.raises(InfeasibleError, match="lightest"):
        solve_mckp([[2], [2]], [[1], [1]], 3, 0.1)
    with pytest.raises(ValueError, match="class 1, item 0: profits"):
        solve_mckp([[1], [1]], [[1], [np.nan]], 3, 0.1)
    with pytest.raises(ValueError, match="class 0 has 2 weights but 1 profits"):
        solve_mckp([[1, 2]], [[1]], 3, 0.1)
    for epsilon in (1e-6, 1e-300):
        with pytest.raises(LimitError, match=r"epsilon ≥ 0\.0075"):
            solve_mckp([[0, 2]] * 1000, [[0, 1]] * 1000, 31, epsilon)
