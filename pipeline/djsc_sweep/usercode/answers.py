"""Checks what a user's function returns. Every metric is then computed by us."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from djsc_kernel import InputError, Instance, Solution
from djsc_kernel.backend import Floats, batch_of, checked_table

from ..errors import BadInputError

# An allocation may break a constraint by this share of the bandwidth. It is then moved inside.
FEASIBILITY_TOLERANCE = 1e-8
MAX_EXTRAS = 100


def _extras(given: Mapping[Any, Any]) -> dict[str, float | None]:
    if len(given) > MAX_EXTRAS:
        raise BadInputError(f"{len(given)} extras are past the limit of {MAX_EXTRAS}")
    extras = {}
    for name, value in given.items():
        number = np.asarray(math.nan if value is None else value)
        if not isinstance(name, str) or number.shape != () or number.dtype.kind not in "fiub":
            raise BadInputError(f"an extra is a name with one number, not {name!r}: {value!r:.60}")
        extras[name] = float(number) if np.isfinite(number) else None
    return extras


def _on_blocks(x: Floats, instance: Instance, block_hz: float, slack: float) -> Floats:
    whole = np.rint(x / block_hz) * block_hz
    if (off := np.abs(x - whole) > slack).any():
        raise BadInputError(
            f"infeasible allocation: node {off.argmax()} gets {x[off.argmax()]:.10g} Hz, which is "
            f"no multiple of block_hz = {block_hz:.10g}"
        )
    batch = batch_of(instance)
    if batch.tables is not None:
        entries = batch.table(0).utilities[np.arange(len(x)), np.rint(x / block_hz).astype(int)]
        if np.isnan(entries).any():
            node = np.isnan(entries).argmax()
            raise BadInputError(
                f"infeasible allocation: its utility forbids node {node} that share"
            )
    return whole


def _allocation(returned: Any, instance: Instance) -> Floats:
    low, high, budget = instance.min_hz, instance.max_hz, batch_of(instance).budget
    slack = FEASIBILITY_TOLERANCE * budget
    try:
        x = np.asarray(returned.allocation_hz if isinstance(returned, Solution) else returned)
    except ValueError:  # Ragged.
        x = np.empty(0)
    if x.shape != low.shape or x.dtype.kind not in "fiu":
        raise BadInputError(f"the solver must return {len(low)} bandwidths, not {returned!r:.100}")
    x = x.astype(float)
    if (outside := ~((x >= low - slack) & (x <= high + slack))).any():
        node = outside.argmax()
        raise BadInputError(
            f"infeasible allocation: node {node} gets {x[node]:.10g} Hz, outside "
            f"min_hz = {low[node]:.10g} to max_hz = {high[node]:.10g}"
        )
    if x.sum() > budget + slack:
        raise BadInputError(f"infeasible allocation: it sums to {x.sum():.10g} Hz of {budget:.10g}")
    return _on_blocks(x, instance, instance.block_hz, slack) if instance.block_hz else x


def checked_answer(
    returned: Any, instance: Instance
) -> tuple[Floats, dict[str, float | None] | None]:
    """A solver's allocation, feasible but for rounding, and its extras."""
    if isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], Mapping):
        return _allocation(returned[0], instance), _extras(returned[1])
    return _allocation(returned, instance), None


def checked_utilities(returned: Any, instance: Instance) -> Floats:
    """[node, blocks], from a table of the shape of the bandwidths that the function got."""
    shape = ((instance.blocks or 0) + 1, len(instance))
    try:
        found = np.shape(returned)
    except ValueError:  # Ragged.
        found = ()
    if found not in (shape, shape[::-1]):
        raise BadInputError(
            f"the utility must return the shape of its bandwidth_hz, {shape}: a row for "
            "each number "
            f"of blocks from 0 and a column for each node, not the shape {found}"
        )
    try:
        return checked_table(np.transpose(returned) if found == shape else returned)
    except InputError as error:
        raise BadInputError(str(error)) from None
