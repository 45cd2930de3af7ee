"""The paper's algorithm in vectorised NumPy, corrected but unpruned: one full DP for every φ."""

from collections.abc import Callable

import numpy as np

from djsc_kernel import Instance, metrics
from djsc_kernel.backend import Floats

from ..common import ALPHA, P


def _roots(instance: Instance, levels: Floats) -> Floats:
    """[level, node]: the least bandwidth that reaches the level, or the cap."""
    low = np.tile(instance.min_hz, (len(levels), 1))
    high = np.tile(instance.max_hz, (len(levels), 1))
    for _ in range(32):
        middle = np.sqrt(low * high)
        enough = instance.utilities(middle) >= levels[:, None]
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _max_min(instance: Instance) -> float:
    low, high = (instance.utilities(x).min() for x in (instance.min_hz, instance.max_hz))
    for _ in range(4):
        levels = np.linspace(low, high, 17)
        fits = _roots(instance, levels).sum(axis=1) <= instance.total_bandwidth_hz
        low, high = levels[fits][-1], levels[min(fits.sum(), 16)]
    return low


def _knapsack(weights: Floats, profits: Floats, capacity: float, epsilon: float) -> Floats:
    """Items are [level, node], lightest first."""
    n = weights.shape[1]
    profits = np.where(weights - weights[0] <= capacity - weights[0].sum(), profits, 0.0)
    prices = np.geomspace(1e-3, 10.0, 25) * profits.max(axis=0).sum() / capacity
    bound = min(
        (profits - price * weights).max(axis=0).sum() + price * capacity for price in prices
    )
    gains = (profits / (epsilon * bound / (2 * n))).astype(int)
    table = np.full((n + 1, int(2 * n / epsilon) + 2), np.inf)
    table[0, 0], width = 0.0, table.shape[1]
    for i in range(n):
        for gain, k in zip(*np.unique(gains[:, i], return_index=True), strict=True):
            row = table[i + 1, gain:]
            np.minimum(row, table[i, : width - gain] + weights[k, i], out=row)
    column, x = np.flatnonzero(table[n] <= capacity)[-1], np.empty(n)
    for i in range(n - 1, -1, -1):
        before = column - gains[:, i]
        k = np.where(before >= 0, table[i, before] + weights[:, i], np.inf).argmin()
        x[i], column = weights[k, i], before[k]
    return x


def _solve(instance: Instance, epsilon: float) -> Floats:
    fairest, step = _max_min(instance), np.log1p(epsilon)
    least, most = (
        instance.utilities(instance.min_hz).min(),
        instance.utilities(instance.max_hz).max(),
    )
    rungs = np.arange(np.floor(np.log(least / fairest) / step), np.log(most / fairest) / step + 1)
    weights = _roots(instance, fairest * np.exp(step * rungs))
    profits, capacity = (instance.utilities(weights) / most) ** P, instance.total_bandwidth_hz
    found = [
        _knapsack(weights[j:], profits[j:], capacity, epsilon) for j in np.flatnonzero(rungs <= 0)
    ]
    return max(found, key=lambda x: float(metrics.objective(instance.utilities(x), ALPHA, P)))


def prepare(epsilon: float, instance: Instance) -> Callable[[], Floats]:
    return lambda: _solve(instance, epsilon)
