"""A floor on every node's utility, expressed as higher minimum bandwidths."""

import math

import numpy as np

from .compiled.jit import Floats, entry
from .compiled.level import minima_for
from .compiled.problem import MIN_HZ, assign, from_table
from .errors import InfeasibleError, InputError
from .instance import SMALLEST, Instance, compiled_form, is_number


@entry
def _raise_minima(nodes: Floats, radar: float, budget: float, floor: float, fair: Floats) -> None:
    assign(nodes[MIN_HZ], minima_for(from_table(nodes, radar, budget), floor, fair))


def raised_table(instance: Instance, floor: float, fair: Floats) -> Floats:
    """The node table whose minima give each node `floor`, which the allocation `fair` reaches."""
    tables, radar, budget = compiled_form(instance)
    nodes = tables[0].copy()
    _raise_minima(nodes, radar, budget, float(floor), fair)
    return nodes


def with_floor(instance: Instance, min_utility: float, fair: Floats) -> Instance:
    """The instance that guarantees every node `min_utility`. `fair` is a max-min allocation."""
    if not (is_number(min_utility) and 0.0 <= min_utility < math.inf):
        raise InputError(f"min_utility must be finite and not negative, not {min_utility!r}")
    fairest = float(instance.utilities(fair).min())
    if min_utility > fairest * (1.0 + 1e-12):
        raise InfeasibleError(
            f"no allocation gives every node {min_utility:.12g} bit/s; "
            f"the highest possible floor is {fairest:.14g} bit/s"
        )
    low = raised_table(instance, min_utility, fair)[MIN_HZ]
    low = np.where(low > 0.0, np.maximum(low, SMALLEST), 0.0)
    scalars = instance.t_pri_s, instance.total_bandwidth_hz
    return Instance(instance.tau, instance.nu, *scalars, low, instance.max_hz)
