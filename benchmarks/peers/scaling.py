"""The scaling that every general-purpose peer gets: bandwidths and utilities near 1."""

import math
from typing import NamedTuple

import numpy as np

from djsc_kernel import Instance
from djsc_kernel.backend import Floats


class Scaled(NamedTuple):
    """With y = x/unit, the utility is scale·(y·ln(1 + tau/y) + radar·ln(1 + nu·y))."""

    unit: float
    tau: Floats
    nu: Floats
    radar: float
    scale: float
    low: Floats
    high: Floats
    start: Floats


def scaled(instance: Instance) -> Scaled:
    unit = instance.total_bandwidth_hz / len(instance)
    low, high = instance.min_hz / unit, instance.max_hz / unit
    start = np.clip(1.0, low, high)
    scale = unit / math.log(2.0) / instance.utilities(start * unit).mean()
    radar = 0.5 / float(instance.t_pri_s) / unit
    return Scaled(unit, instance.tau / unit, instance.nu * unit, radar, scale, low, high, start)


def feasible(instance: Instance, x: Floats) -> Floats:
    """Peers meet constraints only to a tolerance."""
    extra = np.clip(np.nan_to_num(x), instance.min_hz, instance.max_hz) - instance.min_hz
    spare = instance.total_bandwidth_hz - instance.min_hz.sum()
    return instance.min_hz + extra * min(1.0, spare / max(extra.sum(), 1e-300))
