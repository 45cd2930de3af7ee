"""Measures of a utility vector. The last axis is the node, so many can be measured at once."""

import numpy as np
from numpy.typing import ArrayLike

from .runtime.jit import Floats

__all__ = [
    "efficiency",
    "fairness",
    "jain_index",
    "objective",
    "price_of_efficiency",
    "price_of_fairness",
]


def _scaled(utilities: ArrayLike) -> tuple[Floats, Floats]:
    values = np.asarray(utilities, dtype=float)
    peak = values.max(axis=-1, keepdims=True)
    return np.divide(values, peak, out=np.ones_like(values), where=peak != 0.0), peak[..., 0]


def efficiency(utilities: ArrayLike, p: float = 2.0, priority: ArrayLike = 1.0) -> Floats:
    """F_p = (Σ priority·u^p)^(1/p), which overflows at no p."""
    shares, peak = _scaled(np.multiply(utilities, np.float_power(priority, 1.0 / p)))
    return peak * (shares**p).sum(axis=-1) ** (1.0 / p)


def fairness(utilities: ArrayLike, priority: ArrayLike = 1.0) -> Floats:
    """F_min, the least utility over priority."""
    return np.divide(utilities, priority).min(axis=-1)


def objective(
    utilities: ArrayLike, alpha: float = 0.5, p: float = 2.0, priority: ArrayLike = 1.0
) -> Floats:
    """F = α·F_p + (1 − α)·F_min."""
    return alpha * efficiency(utilities, p, priority) + (1.0 - alpha) * fairness(
        utilities, priority
    )


def jain_index(utilities: ArrayLike) -> Floats:
    """(Σu)² / (N·Σu²): 1 when all are equal, 1/N when one node has everything."""
    shares, _ = _scaled(utilities)
    return np.minimum(shares.sum(axis=-1) ** 2 / (shares.shape[-1] * (shares**2).sum(axis=-1)), 1.0)


def relative_loss(value: ArrayLike, best: ArrayLike) -> Floats:
    """1 − value/best; 0 if there was nothing to lose, or if `best` is short by its tolerance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.where(np.equal(best, 0.0), 0.0, 1.0 - np.divide(value, best))
    return np.where((loss > -1e-6) & (loss < 1e-12), 0.0, loss)[()]


def price_of_fairness(efficiency: ArrayLike, best_efficiency: ArrayLike) -> Floats:
    """POF: the share of the best efficiency that an allocation gives up."""
    return relative_loss(efficiency, best_efficiency)


def price_of_efficiency(fairness: ArrayLike, max_min_utility: ArrayLike) -> Floats:
    """POE: the share of the max-min utility φ* that the worst node gives up."""
    return relative_loss(fairness, max_min_utility)


# Iterative solvers spend the budget only to about this share of it, which is not worth showing.
UNSPENT_NOISE = 1e-6


def unspent_hz(allocation_hz: ArrayLike, total_bandwidth_hz: ArrayLike) -> Floats:
    """The bandwidth that an allocation leaves over."""
    left = total_bandwidth_hz - np.cumsum(allocation_hz, axis=-1, dtype=float)[..., -1]
    return np.where(left <= UNSPENT_NOISE * np.asarray(total_bandwidth_hz), 0.0, left)
