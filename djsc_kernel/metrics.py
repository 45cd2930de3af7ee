"""Measures of the nodes' utilities: efficiency, fairness, and the price of each.

The last axis of an array of utilities is the node, so many allocations can be measured at once.
These functions do not check their arguments.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .docstrings import documented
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


@documented()
def efficiency(utilities: ArrayLike, p: float = 2.0, priority: ArrayLike = 1.0) -> Floats:
    """Return the efficiency of the utilities u, which is (Σ priority·u^p)^(1/p).

    The computation does not overflow, however large p is.

    Parameters
    ----------
    utilities : array_like of shape (..., N)
        The utility of each node, usually in bit/s. Further axes in front hold several allocations.
    p : float, default 2.0
        {p}
    priority : float or array_like of shape (N,), default 1.0
        {priority}

    Returns
    -------
    float or ndarray of shape (...)
        The efficiency of each allocation, in the unit of the utilities.

    Examples
    --------
    At p = 2, the uneven allocation in the first row is the more efficient one. At p = 1 it is not.

    >>> from djsc_kernel import metrics
    >>> print(metrics.efficiency([[10, 0], [6, 6]], p=2).round(2))
    [10.    8.49]
    >>> print(metrics.efficiency([[10, 0], [6, 6]], p=1).round(2))
    [10. 12.]
    """
    shares, largest = _relative_to_largest(
        np.multiply(utilities, np.float_power(priority, 1.0 / p))
    )
    return largest * (shares**p).sum(axis=-1) ** (1.0 / p)


@documented()
def fairness(utilities: ArrayLike, priority: ArrayLike = 1.0) -> Floats:
    """Return the fairness, which is the lowest value of utility/priority among the nodes.

    Parameters
    ----------
    utilities : array_like of shape (..., N)
        The utility of each node, usually in bit/s. Further axes in front hold several allocations.
    priority : float or array_like of shape (N,), default 1.0
        {priority}

    Returns
    -------
    float or ndarray of shape (...)
        The fairness of each allocation, in the unit of the utilities.

    Examples
    --------
    >>> from djsc_kernel import metrics
    >>> print(metrics.fairness([3, 4]), metrics.fairness([3, 4], priority=[1, 2]))
    3.0 2.0
    """
    return np.divide(utilities, priority).min(axis=-1)


@documented()
def objective(
    utilities: ArrayLike, alpha: float = 0.5, p: float = 2.0, priority: ArrayLike = 1.0
) -> Floats:
    """Return the objective that `solve` maximises, which is α·efficiency + (1 − α)·fairness.

    Use it to score the allocation of an algorithm of your own. It does not know the instance, so
    pass ``priority=instance.priority`` if the nodes have priorities.

    Parameters
    ----------
    utilities : array_like of shape (..., N)
        The utility of each node, usually in bit/s. Further axes in front hold several allocations.
    alpha : float, default 0.5
        {alpha}
    p : float, default 2.0
        {p}
    priority : float or array_like of shape (N,), default 1.0
        {priority}

    Returns
    -------
    float or ndarray of shape (...)
        The objective of each allocation, in the unit of the utilities.

    Examples
    --------
    The utilities 3 and 4 have the efficiency 5 and the fairness 3.

    >>> from djsc_kernel import metrics
    >>> print(metrics.objective([3, 4], alpha=0.5, p=2).round(6))
    4.0
    """
    efficiency_part = alpha * efficiency(utilities, p, priority)
    return efficiency_part + (1.0 - alpha) * fairness(utilities, priority)


def jain_index(utilities: ArrayLike) -> Floats:
    """Return Jain's index of the utilities u, which is (Σu)² / (N·Σu²).

    Parameters
    ----------
    utilities : array_like of shape (..., N)
        The utility of each node, usually in bit/s. Further axes in front hold several allocations.

    Returns
    -------
    float or ndarray of shape (...)
        The index of each allocation. It is 1 if all utilities are equal, even if they are all 0. It
        is 1/N if only one node has any utility.

    Examples
    --------
    >>> from djsc_kernel import metrics
    >>> print(metrics.jain_index([[5, 5, 5, 5], [20, 0, 0, 0]]))
    [1.   0.25]
    """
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
    """Return the price of fairness (POF), which is 1 − efficiency / best_efficiency.

    It is the share of the best efficiency that an allocation gives up.

    Parameters
    ----------
    efficiency : float or array_like
        The efficiency of the allocation, usually in bit/s.
    best_efficiency : float or array_like
        The highest efficiency of the same instance at the same p, in the same unit. `solve` finds
        it with ``alpha=1``. The two arguments broadcast together.

    Returns
    -------
    float or ndarray
        The price as a share, where 1 means 100 %. It is 0 if the best value is 0. It is also 0 if
        the allocation beats the best value by less than 1e-6 of it, which is the tolerance of the
        solver `exact`.

    Examples
    --------
    In this instance, max-min fairness costs 13 % of the highest sum of the utilities.

    >>> from djsc_kernel import Instance, metrics, solve
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> fairest = solve(instance, alpha=0, p=1)
    >>> most_efficient = solve(instance, alpha=1, p=1)
    >>> print(metrics.price_of_fairness(fairest.efficiency, most_efficient.efficiency).round(2))
    0.13
    """
    return relative_loss(efficiency, best_efficiency)


def price_of_efficiency(fairness: ArrayLike, max_min_utility: ArrayLike) -> Floats:
    """Return the price of efficiency (POE), which is 1 − fairness / max_min_utility.

    It is the share of the best fairness that an allocation gives up.

    Parameters
    ----------
    fairness : float or array_like
        The fairness of the allocation, usually in bit/s.
    max_min_utility : float or array_like
        The highest fairness of the same instance, in the same unit. `solve` finds it with
        ``alpha=0``. The two arguments broadcast together.

    Returns
    -------
    float or ndarray
        The price as a share, where 1 means 100 %. It is 0 if the best value is 0. It is also 0 if
        the allocation beats the best value by less than 1e-6 of it, which is the tolerance of the
        solver `exact`.

    Examples
    --------
    In this instance, the highest sum of the utilities costs the worst node 73 % of what it could
    have.

    >>> from djsc_kernel import Instance, metrics, solve
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> fairest = solve(instance, alpha=0, p=1)
    >>> most_efficient = solve(instance, alpha=1, p=1)
    >>> print(metrics.price_of_efficiency(most_efficient.fairness, fairest.fairness).round(2))
    0.73
    """
    return relative_loss(fairness, max_min_utility)


def unspent_hz(allocation_hz: ArrayLike, total_bandwidth_hz: ArrayLike) -> Floats:
    """Return the bandwidth that an allocation leaves over, or 0 if that is only noise."""
    spent = np.cumsum(allocation_hz, axis=-1, dtype=float)[
        ..., -1
    ]  # It adds in order, as SQL does.
    left = total_bandwidth_hz - spent
    return np.where(left <= UNSPENT_NOISE * np.asarray(total_bandwidth_hz), 0.0, left)
