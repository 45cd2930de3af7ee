"""Checks the arguments that describe instances, for both `Instance` and `solve_many`.

Only types and shapes are checked here. `faults.py` checks the values, once they are in a batch.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..errors import InputError, LimitError
from ..runtime.datatypes import Floats
from .blocks import Blocks
from .limits import MAX_NODES
from .nodes import DEFAULT_NODE, NODE_FIELDS, STATED_PARAMETERS
from .number_checks import as_numbers, positive_number
from .parameters import OF_INSTANCE, OF_POWER
from .tables import check_table_size

_POSITIONAL = ("t_pri_s", "min_hz", "max_hz")
_KEYWORDS = tuple(name for name in OF_INSTANCE | OF_POWER if name not in _POSITIONAL)


class CheckedArguments(NamedTuple):
    """The description of one instance or of many, with arrays whose shapes fit together."""

    per_node: dict[str, Floats]  # Each broadcasts to the shape of `tau`.
    total_bandwidth_hz: float
    blocks: Blocks | None
    total_power_w: float | None


def _check_shapes(arrays: Mapping[str, Floats], dimensions: int) -> None:
    """Raise an error unless `tau` has so many dimensions and all other arrays broadcast to it."""
    tau = arrays["tau"]
    if tau.ndim != dimensions or tau.shape[-1] == 0:
        layout = "a sequence" if dimensions == 1 else "an array with a row per instance,"
        raise InputError(f"tau must be {layout} with one number for each of at least one node")
    rows = 1 if dimensions == 1 else len(tau)
    n = tau.shape[-1]
    if n > MAX_NODES:
        raise LimitError(f"{n:,} nodes are past the limit of {MAX_NODES:,}")
    for name, array in arrays.items():
        if array.ndim == 1 and array.size != n:
            raise InputError(
                f"{name} has {array.size} values but tau has {n}: "
                f"node {min(n, array.size)} lacks {name if array.size < n else 'tau'}"
            )
        if array.ndim == 2 and (len(array) not in (1, rows) or array.shape[1] not in (1, n)):
            raise InputError(f"{name} has the shape {array.shape}, but tau has {(rows, n)}")


def _checked_total_power(total_power_w: object, arrays: Mapping[str, Floats]) -> float | None:
    """Return the power budget. If there is none, raise InputError for a bound on a power."""
    if total_power_w is not None:
        return positive_number("total_power_w", total_power_w)
    for name in OF_POWER:
        if name in arrays and (arrays[name] != DEFAULT_NODE[name]).any():
            raise InputError(f"{name} would have no effect without total_power_w")
    return None


def check_arguments(
    per_node: Mapping[str, object],
    total_bandwidth_hz: object,
    block_hz: object,
    blocks: object,
    total_power_w: object,
    dimensions: int,
) -> CheckedArguments:
    """Convert a caller's arguments to arrays, and raise InputError if they do not fit together.

    `dimensions` is 1 if `tau` must have the shape [node], and 2 if it must be [instance, node].
    A cap that is None or infinite becomes the total bandwidth. Any other limit that is None is
    left out.
    """
    if unknown := sorted(per_node.keys() - {*NODE_FIELDS}):
        raise InputError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(_KEYWORDS)}")
    total_hz = positive_number("total_bandwidth_hz", total_bandwidth_hz)
    if not hasattr(per_node["t_pri_s"], "__len__"):
        positive_number("t_pri_s", per_node["t_pri_s"])
    if per_node["max_hz"] is None:
        per_node = {**per_node, "max_hz": total_hz}
    arrays = {
        name: as_numbers(name, values, dimensions)
        for name, values in per_node.items()
        if values is not None or not STATED_PARAMETERS[name].allowed.is_limit
    }
    arrays["max_hz"] = np.where(arrays["max_hz"] == math.inf, total_hz, arrays["max_hz"])
    _check_shapes(arrays, dimensions)
    checked_blocks = Blocks.of(total_hz, block_hz, blocks)
    if checked_blocks:
        check_table_size(arrays["tau"].shape[-1], checked_blocks.count)
    return CheckedArguments(
        arrays, total_hz, checked_blocks, _checked_total_power(total_power_w, arrays)
    )
