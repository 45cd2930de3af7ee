"""Instances with a power budget, and independent answers for them."""

import itertools
import math

import numpy as np

from djsc_kernel import InfeasibleError, Instance
from support import plain_objective, plain_rates, plain_utilities


def random_keywords(rng, n, most_blocks=12):
    """Return the keywords of an instance in which every feature is present by chance."""

    def sometimes(values, otherwise, chance=0.4):
        return values if rng.random() < chance else otherwise

    def on_some_nodes(values, otherwise):
        return sometimes(np.where(rng.random(n) < 0.6, values, otherwise), otherwise)

    band_hz, power_w = 10 ** rng.uniform(5, 8), 10 ** rng.uniform(-1, 2)
    rate = band_hz / n
    return {
        "tau": band_hz * 10 ** rng.uniform(-0.5, 3, n),
        "nu": n**2 / band_hz * 10 ** rng.uniform(-1.5, 2.5, n),
        "t_pri_s": 0.5 / rate,
        "total_bandwidth_hz": band_hz,
        "total_power_w": power_w,
        "min_hz": on_some_nodes(rng.uniform(0, 0.5, n) * band_hz / n, 0.0),
        "max_hz": on_some_nodes(rng.uniform(0.9, 1.8, n) * band_hz / n, band_hz),
        "min_power_w": on_some_nodes(rng.uniform(0, 0.6, n) * power_w / n, 0.0),
        "max_power_w": on_some_nodes(rng.uniform(0.7, 1.8, n) * power_w / n, np.inf),
        "data_weight": sometimes(rng.choice([0.0, 0.3, 1.0, 2.0], n), 1.0),
        "sensing_weight": sometimes(rng.choice([0.0, 1.0, 5.0], n), 1.0, 0.7),
        "priority": sometimes(rng.uniform(0.5, 3, n), 1.0),
        "min_data_rate_bps": on_some_nodes(rng.uniform(0, 1.5, n) * rate, 0.0),
        "min_estimation_rate_bps": on_some_nodes(rng.uniform(0, 0.5, n) * rate, 0.0),
        "min_utility": sometimes(on_some_nodes(rng.uniform(0, 2, n) * rate, 0.0), 0.0, 0.6),
        "max_spectral_efficiency": on_some_nodes(rng.uniform(2, 7, n), np.inf),
        "blocks": sometimes(int(rng.integers(n, max(most_blocks, 2 * n))), None),
    }


def random_cases(n, count, seed=0):
    """Yield (keywords, instance, α, p) for `count` random instances that are feasible."""
    for attempt in itertools.count():
        rng = np.random.default_rng([seed, n, attempt])
        keywords = random_keywords(rng, n)
        try:
            instance = Instance(**keywords)
        except InfeasibleError:
            continue
        alpha = float(rng.choice([0.0, 0.1, 0.5, 0.9, 1.0]))
        yield keywords, instance, alpha, float(rng.choice([1, 1.5, 2, 4]))
        count -= 1
        if count == 0:
            return


def keeps_constraints(keywords, x, power_w, slack=0.0):
    """Return whether each allocation keeps the stated bounds and floors of every node."""
    stated = keywords | {"min_hz": 0.0, "max_hz": None, "min_power_w": 0.0, "max_power_w": None}
    floors = ("min_data_rate_bps", "min_estimation_rate_bps", "min_utility")
    model = Instance(**stated | dict.fromkeys(floors, 0.0))
    reached = (*plain_rates(model, x, power_w), plain_utilities(model, x, power_w))
    keeps = [
        rate >= np.multiply(keywords.get(floor, 0.0), 1 - slack)
        for rate, floor in zip(reached, floors, strict=True)
    ]
    for values, unit in ((x, "hz"), (power_w, "power_w")):
        if values is not None:
            keeps.append(values >= np.multiply(keywords.get(f"min_{unit}", 0.0), 1 - 1e-12))
            keeps.append(values <= np.multiply(keywords.get(f"max_{unit}", np.inf), 1 + 1e-12))
    return np.all(keeps, axis=(0, -1))


def assert_feasible_with_power(keywords, solution, alpha=None, p=None):
    """Check a solution against the stated keywords. Both budgets must hold in exact arithmetic."""
    instance = Instance(**keywords)
    x, power_w = solution.allocation_hz, solution.power_w
    assert keeps_constraints(keywords, x, power_w, slack=2e-12)
    assert math.fsum([*x, -instance.total_bandwidth_hz]) <= 0
    assert power_w is None or math.fsum([*power_w, -instance.total_power_w]) <= 0
    if instance.blocks:
        assert (np.rint(x / instance.block_hz) * instance.block_hz == x).all()
    np.testing.assert_allclose(
        solution.utilities, plain_utilities(instance, x, power_w), rtol=1e-12
    )
    if alpha is not None:
        objective = plain_objective(instance, x, alpha, p, power_w)
        np.testing.assert_allclose(solution.objective, objective, rtol=1e-12)


def splits(total, caps, steps):
    """Return ways to share `total`: on a grid, and with the last node taking what it can."""
    n = len(caps)
    first = np.array(list(itertools.product(range(steps + 1), repeat=n - 1)))
    first = first[first.sum(axis=1) <= steps] * (total / steps)
    return np.column_stack([first, np.clip(total - first.sum(axis=1), 0, caps[-1])])


def best_on_grid(keywords, alpha, p, steps):
    """Return the best objective on a grid of bandwidths and powers, or 0 if none is feasible."""
    instance = Instance(**keywords)
    x = splits(instance.total_bandwidth_hz, instance.max_hz, instance.blocks or steps)
    power_w = splits(instance.total_power_w, instance.max_power_w, steps)
    x, power_w = np.broadcast_arrays(x[:, None], power_w[None])
    objectives = plain_objective(instance, x, alpha, p, power_w)
    return objectives[keeps_constraints(keywords, x, power_w)].max(initial=0.0)
