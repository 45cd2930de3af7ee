"""Measures of the nodes' utilities: efficiency, fairness, and the price of each.

The last axis of an array of utilities is the node, so many allocations can be measured at once.
"""

import numpy as np
from numpy.typing import ArrayLike

from .runtime.datatypes import Floats

__all__ = [
    "efficiency",
    "fairness",
    "jain_index",
    "objective",
    "price_of_efficiency",
    "price_of_fairness",
]

# A relative loss between these two is reported as 0. The reference comes from `exact`, which may be
# short of the optimum by its tolerance, and two equal values may differ by rounding.
_REFERENCE_TOLERANCE = 1e-6
_ROUNDING = 1e-12
# Iterative solvers spend the budget only to about this share of it, which is not worth showing.
UNSPENT_NOISE = 1e-6


def _relative_to_largest(utilities: ArrayLike) -> tuple[Floats, Floats]:
    """Return the utilities divided by the largest, and that largest. All zeros become ones."""
    values = np.asarray(utilities, dtype=float)
    largest = values.max(axis=-1, keepdims=True)
    shares = np.divide(values, largest, out=np.ones_like(values), where=largest != 0.0)
    return shares, largest[..., 0]


def efficiency(utilities: ArrayLike, p: float = 2.0, priority: ArrayLike = 1.0) -> Floats:
    """Return the efficiency (Σ priority·u^p)^(1/p). It does not overflow, however large p is."""
    shares, largest = _relative_to_largest(
        np.multiply(utilities, np.float_power(priority, 1.0 / p))
    )
    return largest * (shares**p).sum(axis=-1) ** (1.0 / p)


def fairness(utilities: ArrayLike, priority: ArrayLike = 1.0) -> Floats:
    """Return the fairness, which is the lowest utility divided by its node's priority."""
    return np.divide(utilities, priority).min(axis=-1)


def objective(
    utilities: ArrayLike, alpha: float = 0.5, p: float = 2.0, priority: ArrayLike = 1.0
) -> Floats:
    """Return the objective α·efficiency + (1 − α)·fairness."""
    efficiency_part = alpha * efficiency(utilities, p, priority)
    return efficiency_part + (1.0 - alpha) * fairness(utilities, priority)


def jain_index(utilities: ArrayLike) -> Floats:
    """Return Jain's index (Σu)² / (N·Σu²). It is 1 if all are equal, and 1/N if one has all."""
    shares, _ = _relative_to_largest(utilities)
    node_count = shares.shape[-1]
    return np.minimum(shares.sum(axis=-1) ** 2 / (node_count * (shares**2).sum(axis=-1)), 1.0)


def relative_loss(value: ArrayLike, best: ArrayLike) -> Floats:
    """Return 1 − value/best. It is 0 if `best` is 0, or if the two agree within their accuracy."""
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.where(np.equal(best, 0.0), 0.0, 1.0 - np.divide(value, best))
    is_noise = (loss > -_REFERENCE_TOLERANCE) & (loss < _ROUNDING)
    return np.where(is_noise, 0.0, loss)[()]  # Indexing by () turns a single value into a number.


def price_of_fairness(efficiency: ArrayLike, best_efficiency: ArrayLike) -> Floats:
    """Return the POF: the share of the best efficiency that an allocation gives up."""
    return relative_loss(efficiency, best_efficiency)


def price_of_efficiency(fairness: ArrayLike, max_min_utility: ArrayLike) -> Floats:
    """Return the POE: the share of the best fairness φ* that an allocation gives up."""
    return relative_loss(fairness, max_min_utility)


def unspent_hz(allocation_hz: ArrayLike, total_bandwidth_hz: ArrayLike) -> Floats:
    """Return the bandwidth that an allocation leaves over, or 0 if that is only noise."""
    spent = np.cumsum(allocation_hz, axis=-1, dtype=float)[
        ..., -1
    ]  # It adds in order, as SQL does.
    left = total_bandwidth_hz - spent
    return np.where(left <= UNSPENT_NOISE * np.asarray(total_bandwidth_hz), 0.0, left)
