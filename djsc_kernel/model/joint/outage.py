"""Derives the bounds of a batch that has a power budget, and finds its outages.

A node's least bandwidth is the one with which its most power meets its floors. An instance is an
outage if those do not fit into the band, or if the floors need more power than there is, however
the band is shared. Its error then says how much power they would need.
"""

import decimal
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InfeasibleError, InputError
from ..faults import SUM_TOLERANCE, Faults
from ..nodes import Node, NodeRows
from .least_power import safe_bandwidths

if TYPE_CHECKING:
    from ..batch import Batch

# To find the power that floors would need, a node is allowed this many times the budget.
AMPLE_POWER = 1e15
SHOWN_DIGITS = 7


def _power_bound_faults(node_rows: NodeRows, total_power_w: float) -> Faults:
    """Return an error for each row whose stated bounds on the powers cannot be kept."""
    faults: Faults = {}
    least_w = node_rows["min_power_w"]
    if not np.count_nonzero(least_w):
        return faults
    sums_w = least_w.sum(axis=1)
    for row in np.flatnonzero(sums_w > total_power_w * (1.0 + SUM_TOLERANCE)).tolist():
        faults[row] = InfeasibleError(
            f"min_power_w sums to {sums_w[row]:.12g} W, above total_power_w = {total_power_w:.12g}"
        )
    for row, i in np.argwhere(least_w > node_rows["max_power_w"])[::-1].tolist():
        node = node_rows[row, i]
        faults[row] = InfeasibleError(
            f"node {i}: min_power_w = {node.min_power_w:g} is above "
            f"max_power_w = {node.max_power_w:g}"
        )
    return faults


def _too_little_power(needed_w: float, total_power_w: float) -> InfeasibleError:
    """Return the error of floors that need this power. It is rounded up, and so is enough."""
    rounded_up = decimal.Context(SHOWN_DIGITS, decimal.ROUND_CEILING).create_decimal(needed_w)
    more_db = 10.0 * np.log10(needed_w / total_power_w)
    return InfeasibleError(
        f"the nodes' floors and minima need {float(rounded_up):.{SHOWN_DIGITS}g} W, however the "
        f"band is shared; that is {more_db:.3g} dB above total_power_w = {total_power_w:g}"
    )


def _derive_bounds_at(batch: "Batch", highest_w: float, known_faults: Faults) -> Faults:
    """Derive the bounds that hold if each node has its most power, but at most `highest_w`."""
    with np.errstate(all="ignore"):  # A row that is out of range can hold anything.
        strongest = batch.at_powers(np.minimum(batch.nodes["max_power_w"], highest_w))
    faults = strongest.derive_bounds_of_valid_rows(known_faults)
    for name in Node.__annotations__:
        batch.nodes[name] = strongest.nodes[name]
    return faults


def _why_outage(row: "Batch", total_w: float) -> InputError:
    """Return the error of a batch of one row that is an outage. The batch is changed."""
    ample_w = AMPLE_POWER * total_w
    if shortage := _derive_bounds_at(row, ample_w, {}).get(0):
        if not row.has_rate_floors:
            return shortage
        return InfeasibleError(f"{shortage}. That is with {AMPLE_POWER:g} times the total power")
    (problem,) = row.joint_problems()
    problem.nodes.high_y = np.minimum(row.nodes["max_power_w"][0], ample_w)
    return _too_little_power(safe_bandwidths(problem)[1], total_w)


def derive_bounds_with_power(batch: "Batch", total_w: float, out_of_range: Faults) -> Faults:
    """Do the work of `Batch.derive_bounds` for a batch that has the power budget `total_w`."""
    if batch.tables is not None:
        raise InputError(
            "a utility of your own depends on the blocks alone, so it cannot be used with "
            "total_power_w; leave out one of the two"
        )
    known_faults = _power_bound_faults(batch.nodes, total_w) | out_of_range
    faults = _derive_bounds_at(batch, total_w, known_faults)
    if not batch.has_rate_floors:
        return faults
    outages = [row for row in faults if row not in known_faults]
    rows = np.setdiff1d(np.arange(len(batch)), list(faults))
    for row, problem in zip(rows.tolist(), batch.take(rows).joint_problems(), strict=True):
        if safe_bandwidths(problem)[1] > total_w * (1.0 + SUM_TOLERANCE):
            outages.append(row)
    for row in outages:
        faults[row] = _why_outage(batch.take(slice(row, row + 1)), total_w)
    return faults
