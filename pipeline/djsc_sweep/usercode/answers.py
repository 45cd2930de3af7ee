"""This module checks what a user's solver or utility returns.

Only the allocation, or the table of utilities, is taken from the user. The pipeline computes every
metric from it. A check that fails raises `BadInputError`, and the row then fails.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from djsc_kernel import InputError, Instance, Solution
from djsc_kernel.backend import Floats, batch_of, checked_table

from ..errors import BadInputError
from .messages import Answer, Extras

# An allocation may break a constraint by this share of the bandwidth. It is then moved inside.
FEASIBILITY_TOLERANCE = 1e-8

# The most numbers that a solver may return beside its allocation.
MAX_EXTRAS = 100


def checked_solver_answer(returned: object, instance: Instance, runtime_s: float) -> Answer:
    """Return a solver's answer, with an allocation that is feasible apart from rounding errors.

    A solver returns an allocation, or a pair of an allocation and a dict of extras. The allocation
    is a bandwidth for each node, or a `Solution`.
    """
    if isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], Mapping):
        allocation, extras = returned
        return Answer(
            values=_checked_allocation(allocation, instance),
            extras=_checked_extras(extras),
            runtime_s=runtime_s,
        )
    return Answer(values=_checked_allocation(returned, instance), runtime_s=runtime_s)


def _checked_allocation(returned: object, instance: Instance) -> Floats:
    """Return the allocation as an array in Hz, or raise if it breaks a constraint."""
    budget_hz = batch_of(instance).budget
    slack_hz = FEASIBILITY_TOLERANCE * budget_hz
    allocation_hz = _as_bandwidths(returned, len(instance))
    _check_node_limits(allocation_hz, instance, slack_hz)

    spent_hz = allocation_hz.sum()
    if spent_hz > budget_hz + slack_hz:
        raise BadInputError(
            f"infeasible allocation: it sums to {spent_hz:.10g} Hz of {budget_hz:.10g}"
        )
    if not instance.block_hz:
        return allocation_hz

    block_counts = _whole_block_counts(allocation_hz, instance.block_hz, slack_hz)
    _check_utility_allows(block_counts, instance)
    return block_counts * instance.block_hz


def _as_bandwidths(returned: object, node_count: int) -> Floats:
    """Return an array of floats, or raise if `returned` is not one real number for each node."""
    try:
        array = np.asarray(returned.allocation_hz if isinstance(returned, Solution) else returned)
    except ValueError:  # It holds lists of unequal lengths.
        array = np.empty(0)
    is_real = array.dtype.kind in "fiu"  # NumPy's codes for float, integer and unsigned integer.
    if array.shape != (node_count,) or not is_real:
        raise BadInputError(
            f"the solver must return {node_count} bandwidths, not {returned!r:.100}"
        )
    return array.astype(float)


def _check_node_limits(allocation_hz: Floats, instance: Instance, slack_hz: float) -> None:
    """Raise if the bandwidth of a node is below its minimum, above its maximum, or NaN."""
    min_hz = instance.min_hz
    max_hz = instance.max_hz
    is_inside = (allocation_hz >= min_hz - slack_hz) & (allocation_hz <= max_hz + slack_hz)
    if not is_inside.all():
        node = np.flatnonzero(~is_inside)[0]
        raise BadInputError(
            f"infeasible allocation: node {node} gets {allocation_hz[node]:.10g} Hz, outside "
            f"min_hz = {min_hz[node]:.10g} to max_hz = {max_hz[node]:.10g}"
        )


def _whole_block_counts(allocation_hz: Floats, block_hz: float, slack_hz: float) -> Floats:
    """Return the number of blocks of each node, or raise if a node gets part of a block."""
    block_counts = np.rint(allocation_hz / block_hz)
    is_fractional = np.abs(allocation_hz - block_counts * block_hz) > slack_hz
    if is_fractional.any():
        node = np.flatnonzero(is_fractional)[0]
        raise BadInputError(
            f"infeasible allocation: node {node} gets {allocation_hz[node]:.10g} Hz, which is "
            f"no multiple of block_hz = {block_hz:.10g}"
        )
    return block_counts


def _check_utility_allows(block_counts: Floats, instance: Instance) -> None:
    """Raise if the instance has a user's utility that forbids a node's number of blocks."""
    batch = batch_of(instance)
    if batch.tables is None:
        return
    nodes = np.arange(len(block_counts))
    utilities = batch.table(0).utilities[nodes, block_counts.astype(int)]
    is_forbidden = np.isnan(utilities)
    if is_forbidden.any():
        node = np.flatnonzero(is_forbidden)[0]
        raise BadInputError(f"infeasible allocation: its utility forbids node {node} that share")


def _checked_extras(returned: Mapping[object, object]) -> Extras:
    """Return the extras as floats, or raise if they are too many or are not named numbers."""
    if len(returned) > MAX_EXTRAS:
        raise BadInputError(f"{len(returned)} extras are past the limit of {MAX_EXTRAS}")
    extras: Extras = {}
    for name, value in returned.items():
        number = np.asarray(math.nan if value is None else value)
        is_one_number = number.shape == () and number.dtype.kind in "fiub"  # A real or a bool.
        if not isinstance(name, str) or not is_one_number:
            raise BadInputError(f"an extra is a name with one number, not {name!r}: {value!r:.60}")
        extras[name] = float(number) if np.isfinite(number) else None
    return extras


def checked_utility_answer(returned: Any, instance: Instance) -> Answer:
    """Return a utility's answer, with its table as [node, number of blocks].

    The function should return the shape of the bandwidths that it got, which is
    [number of blocks, node]. The transposed shape is accepted too.
    """
    block_count = instance.blocks or 0
    expected_shape = (block_count + 1, len(instance))
    transposed_shape = expected_shape[::-1]
    try:
        shape = np.shape(returned)
    except ValueError:  # It holds lists of unequal lengths.
        shape = ()
    if shape not in (expected_shape, transposed_shape):
        raise BadInputError(
            f"the utility must return the shape of its bandwidth_hz, {expected_shape}: a row for "
            f"each number of blocks from 0 and a column for each node, not the shape {shape}"
        )

    table_by_node = np.transpose(returned) if shape == expected_shape else returned
    try:
        return Answer(values=checked_table(table_by_node))
    except InputError as error:
        raise BadInputError(str(error)) from None
