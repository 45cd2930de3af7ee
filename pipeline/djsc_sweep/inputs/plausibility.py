"""Values that are allowed, but more likely to be in another unit than meant."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel.backend import PARAMETERS

from ..number_text import with_unit


def implausible(values: Mapping[str, ArrayLike]) -> Iterator[tuple[str, str]]:
    """Each such key with a warning. `values` must hold the total bandwidth."""
    if "tau" in values and np.max(values["total_bandwidth_hz"]) < 1e3:
        return  # An instance in normalised units.
    for name, given in values.items():
        parameter, listed = PARAMETERS[name], np.atleast_1d(given)
        low, high = parameter.usual
        odd = np.flatnonzero(((listed < low) | (listed > high)) & (listed != 0.0))
        if len(odd):
            value, low_text, high_text = (
                with_unit(number, parameter.unit) for number in (listed[odd[0]], low, high)
            )
            whom = f" at node {odd[0]}" if np.ndim(given) else ""
            whom += f", like {len(odd) - 1:,} more" if len(odd) > 1 else ""
            yield (
                name,
                f"{name} = {value} is implausible{whom}: it is usually from {low_text} to "
                f"{high_text}. Is it in another unit?",
            )
