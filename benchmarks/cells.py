"""Seeded families of realistic cells, whose caps make the proof hard. The tests use them too."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from djsc_kernel import Instance, tau_and_nu

B = 1e8
Case = tuple[Instance, float, float]  # With α and p.


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return 10 ** rng.uniform(np.log10(low), np.log10(high))


def _table_one(comm_range: Any, target_range: Any, exponent: float = 2.0) -> tuple[Any, Any]:
    return 5.19e19 * 1e4 / comm_range**exponent, 6.07e4 * (5e3 / target_range) ** 4


def _ring_links(rng: Generator, n: int) -> tuple[Any, Any]:
    return _table_one(rng.uniform(190, 210, n), rng.uniform(4750, 5250, n))


def _capped(
    rng: Generator, links: tuple[Any, Any], max_hz: Any, min_hz: Any = 1e4, **more: Any
) -> Case:
    alpha, p = rng.choice([0.3, 0.5, 0.7, 0.9, 1.0]), rng.choice([2.0, 2.0, 3.0, 4.0])
    return Instance(*links, 1e-5, B, min_hz, max_hz, **more), float(alpha), float(p)


def ring(rng: Generator, n: int) -> Case:
    """One kind of hardware, ranges within 5 %, one cap."""
    return _capped(rng, _ring_links(rng, n), rng.uniform(2, 8) * B / n)


def ring_classes(rng: Generator, n: int) -> Case:
    """The same with three classes of cap."""
    links = _ring_links(rng, n)
    return _capped(rng, links, rng.uniform(1, 2) * B / n * rng.choice([1, 2, 4], n))


def ring_priorities(rng: Generator, n: int) -> Case:
    """The same with one cap, three priorities and three weights of sensing."""
    weights = {"priority": rng.choice([1, 2, 4], n), "sensing_weight": rng.choice([0, 1, 10], n)}
    return _capped(rng, _ring_links(rng, n), rng.uniform(2, 8) * B / n, **weights)


def table1_caps(rng: Generator, n: int) -> Case:
    """Ranges of 50 m to 1 km, and a cap for each node."""
    links = _table_one(rng.uniform(50, 1000, n), rng.uniform(2e3, 1e4, n), rng.uniform(2, 4))
    return _capped(rng, links, rng.uniform(1, 8, n) * B / n)


def faded_cell(rng: Generator, n: int) -> Case:
    """3.5 GHz, three powers, Rayleigh fading, a minimum for each node, one cap."""
    links = tau_and_nu(
        comm_range_m=np.sqrt(rng.uniform(50**2, 800**2, n)),
        target_range_m=rng.uniform(1200, 2800, n),
        carrier_hz=3.5e9,
        path_loss_exponent=3.2,
        comm_power_dbm=rng.choice([17, 23, 30], n),
        comm_channel=np.sqrt(rng.exponential(size=n)),
        radar_power_w=100,
    )
    return _capped(rng, links, rng.uniform(2, 10) * B / n, rng.uniform(0, 0.8, n) * B / n)


def near(rng: Generator, n: int) -> Case:
    """Nearly equal nodes of which none dominates another."""
    spread, z = _log_uniform(rng, 1e-12, 0.1), rng.normal(size=n)
    tau = _log_uniform(rng, 0.01, 1e6) * np.exp(spread * z)
    nu = _log_uniform(rng, 0.1, 1e4) * np.exp(-spread * z * _log_uniform(rng, 0.1, 10))
    t_pri_s = _log_uniform(rng, 0.1, 100)
    low, high = _log_uniform(rng, 1e-3, 0.9) / n * rng.integers(2), rng.uniform(1, 5) / n
    alpha = rng.choice([0, 1e-9, 1e-3, *rng.random(4), 0.999, 1 - 1e-9, 1])
    p = rng.choice([1, 1.0001, 1.1, 1.5, 2, 2, 3, 5, 10, 30, 100, 1000])
    return Instance(tau, nu, t_pri_s, 1.0, low, high), float(alpha), float(p)


CELLS = (ring, ring_classes, ring_priorities, table1_caps, faded_cell)


def make(family: Callable[[Generator, int], Case], n: int, seed: int) -> Case:
    return family(np.random.default_rng([zlib.crc32(family.__name__.encode()), n, seed]), n)
