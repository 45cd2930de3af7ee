"""This module judges the allocations of a user's solver, and repairs their rounding errors.

An allocation has to keep the *limits*, which are the budget and the stated `min_hz` and `max_hz`.
It may break them by the tolerance, as a share of the budget, and is then moved inside. If it breaks
them by more, its row fails.

The *guarantees* are the rate floors, `min_utility` and `range_resolution_m`. A node that misses one
is below its floor. That is an outage of the solver, and no failure. A shortfall counts as rounding
only if it is also small beside the bandwidth that the node itself needs, because a small node's
whole need can be less than a rounding error of the budget.
"""

from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import FLOOR_TOLERANCE, Batch, Blocks, Floats

from ..errors import BadInputError
from ..spec.document import MAX_FEASIBILITY_TOLERANCE
from ..usercode.messages import Failure

# Sums of 64-bit floats are uncertain by less than this share. Such an error is repaired whatever
# the tolerance is, and is not recorded.
FLOAT_NOISE = 1e-12

# A node may lack this many times the tolerance of its own need. A solver like SCS errs by a share
# of the whole band, which is a larger share of one node's part of it.
NEED_TOLERANCE_FACTOR = 10.0

# Whatever the tolerance is, a bandwidth counts as whole blocks only within this part of one block.
MAX_BLOCK_ROUNDING = 0.25


class RepairedAllocations(NamedTuple):
    """The allocations of a batch, after they were judged and repaired.

    Attributes:
        allocation_hz: The allocations as [row, node]. Each keeps the limits exactly. That of a
            failed row means nothing.
        repaired_hz: For each row, the sum over the nodes of how far their bandwidths were moved.
        is_below_floor: Whether a node misses a guarantee, as [row, node].
        failures: The failure of each row whose allocation could not be repaired, by row.
        power_w: The powers as [row, node], if the nodes share a power budget.
        repaired_w: For each row, the sum over the nodes of how far their powers were moved.
    """

    allocation_hz: Floats
    repaired_hz: Floats
    is_below_floor: np.ndarray
    failures: dict[int, Failure]
    power_w: Floats | None
    repaired_w: Floats


def repair_allocations(
    batch: Batch, returned_by_row: dict[int, Floats], tolerance: float
) -> RepairedAllocations:
    """Judge and repair the allocations that a solver returned for some rows of a batch.

    `tolerance` is the spec's `feasibility_tolerance`.
    """
    returned_hz, failures = checked_bandwidths(batch, returned_by_row, tolerance)
    if batch.blocks:
        allocation_hz, is_below_floor = _repair_on_blocks(returned_hz, batch, batch.blocks)
    else:
        allocation_hz, is_below_floor = _repair_continuous(returned_hz, batch, tolerance)
    return RepairedAllocations(
        allocation_hz=allocation_hz,
        repaired_hz=distance_moved(returned_hz, allocation_hz, batch.budget),
        is_below_floor=is_below_floor,
        failures=failures,
        power_w=None,
        repaired_w=np.zeros(len(batch)),
    )


def checked_bandwidths(
    batch: Batch, returned_by_row: dict[int, Floats], tolerance: float
) -> tuple[Floats, dict[int, Failure]]:
    """Return the bandwidths as [row, node], and the failure of each row that breaks a limit."""
    # All rows are repaired and measured at once, so a failed row needs some allocation too.
    returned_hz = batch.nodes["low_hz"].copy()
    stated = _without_guarantees(batch)
    failures = {}
    for row, allocation_hz in returned_by_row.items():
        try:
            _check_limits(allocation_hz, stated, row, tolerance)
        except BadInputError as error:
            failures[row] = Failure("error", f"infeasible allocation: {error}")
        else:
            returned_hz[row] = allocation_hz
    return returned_hz, failures


def distance_moved(returned: Floats, repaired: Floats, budget: float) -> Floats:
    """Return for each row how far a repair has moved the nodes in all, or 0 if that is noise."""
    moved = np.abs(repaired - returned).sum(axis=1)
    return np.where(moved > FLOAT_NOISE * budget, moved, 0.0)


def _without_guarantees(batch: Batch) -> Batch:
    """Return a copy of the batch whose bounds follow from `min_hz` and `max_hz` alone."""
    stated = batch.copy()
    stated.nodes["low_hz"] = stated.nodes["min_hz"]
    stated.nodes["loose_low_hz"] = stated.nodes["min_hz"]
    stated.nodes["high_hz"] = stated.nodes["max_hz"]
    if stated.blocks:
        stated.blocks.round_bounds(stated.nodes)
    return stated


def _check_limits(allocation_hz: Floats, stated: Batch, row: int, tolerance: float) -> None:
    """Raise `BadInputError` if one row's allocation breaks a limit by more than rounding does."""
    is_finite = np.isfinite(allocation_hz)
    if not is_finite.all():
        node = int(np.argmin(is_finite))
        raise BadInputError(f"node {node} gets {allocation_hz[node]} Hz")

    nodes = stated.nodes[row]
    outside_hz = np.maximum(nodes["min_hz"] - allocation_hz, allocation_hz - nodes["max_hz"])
    node = int(np.argmax(outside_hz))
    if _is_past_tolerance(outside_hz[node], stated, tolerance):
        advice = tolerance_advice(outside_hz[node], stated.budget, tolerance)
        raise BadInputError(f"{_describe_outside(allocation_hz, nodes, node)}. {advice}")

    spent_hz = allocation_hz.sum()
    excess_hz = spent_hz - stated.budget
    if _is_past_tolerance(excess_hz, stated, tolerance):
        advice = tolerance_advice(excess_hz, stated.budget, tolerance)
        budget = f"{stated.budget:.10g}"
        if stated.blocks:  # Guard bands can make this less than the total bandwidth.
            budget += ", which is instance.blocks * instance.block_hz"
        raise BadInputError(f"it sums to {spent_hz:.10g} Hz of {budget}. {advice}")

    if stated.blocks:
        _check_whole_blocks(allocation_hz, stated, tolerance)
        _check_block_counts(stated.blocks.in_blocks(allocation_hz), stated, row)


def _is_past_tolerance(error_hz: float, batch: Batch, tolerance: float) -> bool:
    """Return whether an error is too large a share of the budget to be repaired."""
    return error_hz > (tolerance + FLOAT_NOISE) * batch.budget


def tolerance_advice(error: float, budget: float, tolerance: float) -> str:
    """Return the sentences that compare an error with the tolerance, and say how to allow it."""
    share = error / budget
    if share > MAX_FEASIBILITY_TOLERANCE:
        return f"It is off by {share:.3g} of the budget, which is too much for a rounding error"
    return (
        f"It is off by {share:.3g} of the budget. If rounding is the cause, "
        f"raise the spec's feasibility_tolerance, which is {tolerance:g}"
    )


def _describe_outside(allocation_hz: Floats, nodes: np.ndarray, node: int) -> str:
    """Say that a node's bandwidth is outside its stated limits."""
    return (
        f"node {node} gets {allocation_hz[node]:.10g} Hz, outside "
        f"min_hz = {nodes['min_hz'][node]:.10g} to max_hz = {nodes['max_hz'][node]:.10g}"
    )


def _check_whole_blocks(allocation_hz: Floats, stated: Batch, tolerance: float) -> None:
    """Raise `BadInputError` if the bandwidth of a node is not close to a whole number of blocks."""
    assert stated.blocks
    block_hz = stated.blocks.hz
    distance_hz = np.abs(allocation_hz - stated.blocks.in_blocks(allocation_hz) * block_hz)
    node = int(np.argmax(distance_hz))
    problem = (
        f"node {node} gets {allocation_hz[node]:.10g} Hz, which is no multiple of "
        f"block_hz = {block_hz:.10g}"
    )
    if distance_hz[node] > MAX_BLOCK_ROUNDING * block_hz:
        raise BadInputError(
            f"{problem}. No feasibility_tolerance repairs so large a part of a block, so round "
            "to whole blocks in the solver"
        )
    if _is_past_tolerance(distance_hz[node], stated, tolerance):
        advice = tolerance_advice(distance_hz[node], stated.budget, tolerance)
        raise BadInputError(f"{problem}. {advice}")


def _check_block_counts(counts: np.ndarray, stated: Batch, row: int) -> None:
    """Raise `BadInputError` if the numbers of blocks break a limit, or the utility forbids one.

    No tolerance applies here, because a whole block is never a rounding error.
    """
    assert stated.blocks
    nodes = stated.nodes[row]
    allocation_hz = counts * stated.blocks.hz
    is_outside = (allocation_hz < nodes["low_hz"]) | (allocation_hz > nodes["high_hz"])
    if is_outside.any():
        raise BadInputError(_describe_outside(allocation_hz, nodes, int(np.argmax(is_outside))))
    if counts.sum() > stated.blocks.count:
        raise BadInputError(f"it sums to {counts.sum()} blocks of {stated.blocks.count}")
    if stated.tables is not None:
        is_forbidden = np.isnan(stated.tables[row, np.arange(len(counts)), counts])
        if is_forbidden.any():
            raise BadInputError(f"its utility forbids node {np.argmax(is_forbidden)} that share")


def _repair_on_blocks(
    returned_hz: Floats, batch: Batch, blocks: Blocks
) -> tuple[Floats, np.ndarray]:
    """Return the allocations in whole blocks, and whether each node is below its floor.

    A node that lacks a block is below its floor, however little of that block it needs.
    """
    counts = blocks.in_blocks(returned_hz)
    is_below_floor = counts < blocks.in_blocks(batch.nodes["low_hz"])
    if batch.tables is not None:
        utilities = np.take_along_axis(batch.tables, counts[..., None], axis=2)[..., 0]
        is_below_floor |= utilities < batch.nodes["min_utility"] * (1.0 - FLOOR_TOLERANCE)
    return counts.astype(np.float64) * blocks.hz, is_below_floor


def _needed_hz(batch: Batch) -> Floats:
    """Return the bandwidth that each node needs for its guarantees alone, as [row, node]."""
    without_minima = batch.copy()
    without_minima.nodes["min_hz"] = 0.0
    without_minima.derive_bounds()
    return without_minima.nodes["loose_low_hz"]


def _nearly(needed_hz: Floats, batch: Batch, tolerance: float) -> Floats:
    """Return the least bandwidths that differ from these needs only by rounding."""
    shortfall_hz = tolerance * np.minimum(batch.budget, NEED_TOLERANCE_FACTOR * needed_hz)
    return needed_hz * (1.0 - FLOAT_NOISE) - shortfall_hz


def _repair_continuous(
    returned_hz: Floats, batch: Batch, tolerance: float
) -> tuple[Floats, np.ndarray]:
    """Return the allocations inside their limits, and whether each node is below its floor.

    A node that nearly meets its guarantees is raised to them. That bandwidth, and any excess over
    the budget, comes from what the nodes have to spare. There is always enough, because the
    instance is feasible. A repair therefore never takes a node below its floor.
    """
    nodes = batch.nodes
    allocation_hz = np.clip(returned_hz, nodes["min_hz"], nodes["high_hz"])
    # A node is judged by what the solver gave it, so that raising it to `min_hz` hides no outage.
    is_below_floor = np.maximum(returned_hz, 0.0) < _nearly(_needed_hz(batch), batch, tolerance)
    # `low_hz` is `loose_low_hz` with a margin for the kernel's own rounding. That margin is wide
    # where a rate hardly rises with the bandwidth, so only a node that is close to it gets it.
    reaches_margin = allocation_hz >= _nearly(nodes["low_hz"], batch, tolerance)

    bounded = batch.copy()
    bounded.nodes["low_hz"] = np.select(
        [is_below_floor, reaches_margin],
        [nodes["min_hz"], nodes["low_hz"]],
        default=nodes["loose_low_hz"],
    )
    bounded.make_feasible(allocation_hz)
    return allocation_hz, is_below_floor
