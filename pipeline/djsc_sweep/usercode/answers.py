"""This module checks what a user's solver or utility returns.

Only the allocation, or the table of utilities, is taken from the user. The pipeline computes every
metric from it. A check that fails raises `BadInputError`, and the row then fails. Only the form of
an allocation is checked here. `worker/repair.py` judges whether it is feasible.
"""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from djsc_kernel import InputError, Instance, Solution
from djsc_kernel.backend import Floats, checked_table

from ..errors import BadInputError
from .messages import Answer, Extras, Traces

# The most extras that a solver may return beside its allocation.
MAX_EXTRAS = 100
# The most numbers in one trace, and in all the traces of one row.
MAX_TRACE_STEPS = 100_000
MAX_STEPS_IN_ROW = 1_000_000


def checked_solver_answer(returned: object, instance: Instance, runtime_s: float) -> Answer:
    """Return a solver's answer, with an allocation that has one number for each node.

    A solver returns an allocation, or a pair of an allocation and a dict of extras. The allocation
    is a bandwidth for each node, or a `Solution`.
    """
    if isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], Mapping):
        allocation_hz = _as_bandwidths(returned[0], len(instance))
        extras, traces = _checked_extras(returned[1])
        return Answer(values=allocation_hz, extras=extras, traces=traces, runtime_s=runtime_s)
    return Answer(values=_as_bandwidths(returned, len(instance)), runtime_s=runtime_s)


def _holds_real_numbers(array: np.ndarray) -> bool:
    """Return whether an array holds flags, whole numbers, or floats of any precision."""
    return np.can_cast(array.dtype, float, "same_kind")


def _as_bandwidths(returned: object, node_count: int) -> Floats:
    """Return an array of floats, or raise if `returned` is not one real number for each node."""
    try:
        array = np.asarray(returned.allocation_hz if isinstance(returned, Solution) else returned)
    except ValueError:  # It holds lists of unequal lengths.
        array = np.empty(0)
    if array.shape != (node_count,) or array.dtype == bool or not _holds_real_numbers(array):
        raise BadInputError(
            f"the solver must return {node_count} bandwidths, not {returned!r:.100}"
        )
    if array.dtype == np.float16 and not np.isfinite(array).all():
        raise BadInputError(
            f"the allocation is not finite, and float16 holds at most "
            f"{np.finfo(np.float16).max:.0f} Hz. Convert the shares to float64 before you "
            "multiply them by the bandwidth"
        )
    return array.astype(float)


def _checked_extras(returned: Mapping[object, object]) -> tuple[Extras, Traces]:
    """Return the extras that are single numbers, and those that are sequences of numbers."""
    if len(returned) > MAX_EXTRAS:
        raise BadInputError(f"{len(returned)} extras are past the limit of {MAX_EXTRAS}")
    _check_trace_lengths(returned)
    extras: Extras = {}
    traces: Traces = {}
    for name, value in returned.items():
        numbers = _as_numbers(value)
        if not isinstance(name, str) or numbers is None:
            raise BadInputError(
                "an extra is a name with one number or with a flat sequence of numbers, "
                f"not {name!r}: {reprlib.repr(value):.60}"
            )
        if numbers.ndim == 1:
            traces[name] = numbers
        else:
            extras[name] = float(numbers) if np.isfinite(numbers) else None
    return extras, traces


def _check_trace_lengths(returned: Mapping[object, object]) -> None:
    """Raise if the traces are too long. Their numbers are not read, so this takes no time."""
    advice = "Return fewer steps, such as every tenth"
    lengths = {name: _length(value) for name, value in returned.items()}
    for name, length in lengths.items():
        if length > MAX_TRACE_STEPS:
            raise BadInputError(
                f"the extra {name!r} has {length:,} steps, which is past the limit of "
                f"{MAX_TRACE_STEPS:,}. {advice}"
            )
    total = sum(lengths.values())
    if total > MAX_STEPS_IN_ROW:
        raise BadInputError(
            f"the extras have {total:,} steps together, which is past the limit of "
            f"{MAX_STEPS_IN_ROW:,}. {advice}"
        )


def _length(value: Any) -> int:
    """Return the length of a sequence, or 0 for a value that has none."""
    try:
        return len(value)
    except TypeError:
        return 0


def _as_numbers(value: Any) -> Floats | None:
    """Return a number or a flat sequence of numbers as a new array, and None for anything else.

    A number that is None or masked becomes NaN.
    """
    if value is None:
        return np.array(math.nan)
    if isinstance(value, list | tuple):
        if any(_length(item) for item in value):
            return None
        value = [math.nan if item is None else item for item in value]
    try:
        array = np.asarray(value)
    except ValueError:  # It holds lists of unequal lengths.
        return None
    if array.ndim > 1 or not _holds_real_numbers(array):
        return None
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), math.nan, array.astype(float))
    return array.astype(float)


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
