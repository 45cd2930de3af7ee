"""Warn about values that are allowed, but were probably meant in another unit.

A carrier of 5.6 Hz is an example. The usual range of each parameter is declared in
`djsc_kernel/parameters.py`.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel.backend import PARAMETERS

from ..number_text import with_unit

# An instance that states τ and has less bandwidth than this is taken to be in normalised units.
_NORMALISED_BELOW_HZ = 1e3


def implausible_value_warnings(values: Mapping[str, ArrayLike]) -> Iterator[tuple[str, str]]:
    """Yield the name and a warning for each parameter that has a value outside its usual range.

    `values` maps a parameter's name to one number, or to a number for each node. It must include
    `total_bandwidth_hz`.
    """
    is_normalised = "tau" in values and np.max(values["total_bandwidth_hz"]) < _NORMALISED_BELOW_HZ
    if is_normalised:
        return
    for name, value in values.items():
        warning = _warning_about(name, value)
        if warning is not None:
            yield name, warning


def _warning_about(name: str, value: ArrayLike) -> str | None:
    """Return the warning about one parameter, or None if all its values are usual or zero."""
    parameter = PARAMETERS[name]
    low, high = parameter.usual
    numbers = np.atleast_1d(value)
    is_outside = (numbers < low) | (numbers > high)
    unusual_nodes = np.flatnonzero(is_outside & (numbers != 0.0))
    if len(unusual_nodes) == 0:
        return None

    first_node = unusual_nodes[0]
    where = f" at node {first_node}" if np.ndim(value) > 0 else ""
    if len(unusual_nodes) > 1:
        where += f", like {len(unusual_nodes) - 1:,} more"
    unit = parameter.unit
    return (
        f"{name} = {with_unit(numbers[first_node], unit)} is implausible{where}: it is usually "
        f"from {with_unit(low, unit)} to {with_unit(high, unit)}. Is it in another unit?"
    )
