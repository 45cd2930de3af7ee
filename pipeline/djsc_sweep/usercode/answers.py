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
from djsc_kernel.backend import JOINT, Floats, batch_of, checked_table

from ..errors import BadInputError
from .messages import Answer, Extras, Traces

# The most extras that a solver may return beside its allocation.
MAX_EXTRAS = 100
# The most numbers in one trace, and in all the traces of one row.
MAX_TRACE_STEPS = 100_000
MAX_STEPS_IN_ROW = 1_000_000


def checked_solver_answer(
    returned: object, instance: Instance, power_rule: str, runtime_s: float
) -> Answer:
    """Return a solver's answer, with an allocation that has one number for each node.

    A solver returns the bandwidths, then the powers if it has to set them, and then a dict of
    extras if it has any. A `Solution` stands for its bandwidths and its powers.
    """
    bandwidths, powers, returned_extras = _parts_of(returned)
    allocation_hz = _as_bandwidths(bandwidths, len(instance))
    power_w = None
    if instance.total_power_w and power_rule == JOINT:
        power_w = _as_powers(powers, len(instance))
    elif powers is not None and not _is_flat_solution(returned, instance):
        reason = "the instance has no total_power_w"
        if power_rule != JOINT:
            reason = f"power_rule = {power_rule!r} sets the powers"
        raise BadInputError(
            f"{reason}, so the solver must return only the bandwidths, or those and a dict of "
            f"extras. It also returned {reprlib.repr(powers):.60}"
        )
    extras, traces = (None, None) if returned_extras is None else _checked_extras(returned_extras)
    return Answer(allocation_hz, power_w, extras, traces, runtime_s)


def _parts_of(returned: object) -> tuple[object, object, Mapping[object, object] | None]:
    """Return the bandwidths, the powers and the extras of an answer, with None for what it lacks.

    The parts are told apart by their kind and not by their number, since the bandwidths of two or
    three nodes can be a tuple too. Only extras are a dict, and only a bandwidth is a single number.
    """
    parts: list[Any] = [returned]
    if isinstance(returned, tuple | list) and len(returned) in (2, 3):
        parts = list(returned)
    extras = parts.pop() if len(parts) > 1 and isinstance(parts[-1], Mapping) else None
    first = parts[0]
    if len(parts) == 1 and isinstance(first, Solution):
        return first.allocation_hz, first.power_w, extras
    if len(parts) == 1:
        return first, None, extras
    if len(parts) == 2 and _length(first):
        return first, parts[1], extras
    return returned, None, None


def _is_flat_solution(returned: object, instance: Instance) -> bool:
    """Return whether an answer is a `Solution` whose powers are those of the rule "flat"."""
    solution = returned[0] if isinstance(returned, tuple | list) else returned
    if not isinstance(solution, Solution) or solution.power_w is None or not instance.total_power_w:
        return False
    band_shares = solution.allocation_hz / batch_of(instance).budget
    return np.allclose(solution.power_w / instance.total_power_w, band_shares)


def _holds_real_numbers(array: np.ndarray) -> bool:
    """Return whether an array holds flags, whole numbers, or floats of any precision."""
    return np.can_cast(array.dtype, float, "same_kind")


def _one_for_each_node(returned: object, node_count: int, what: str) -> np.ndarray:
    """Return an array, or raise if `returned` is not one real number for each node."""
    try:
        array = np.asarray(returned)
    except ValueError:  # It holds lists of unequal lengths.
        array = np.empty(0)
    if array.shape != (node_count,) or array.dtype == bool or not _holds_real_numbers(array):
        raise BadInputError(f"the solver must return {node_count} {what}, not {returned!r:.100}")
    return array


def _as_powers(returned: object, node_count: int) -> Floats:
    """Return the powers as floats. `returned` is None if the solver gave none."""
    if returned is None:
        raise BadInputError(
            "the solver returned no powers, and total_power_w asks for them. Return "
            "allocation_hz, power_w, or set power_rule to 'equal' or 'flat' to have them set for it"
        )
    return _one_for_each_node(returned, node_count, "powers after its bandwidths").astype(float)


def _as_bandwidths(returned: object, node_count: int) -> Floats:
    """Return the bandwidths as floats."""
    array = _one_for_each_node(returned, node_count, "bandwidths")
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
