"""Finds the rows of a batch that are no valid instance, and says what is wrong with each.

The errors are returned and not raised, because one bad row must not stop the other rows.
"""

import math

import numpy as np

from ..errors import InfeasibleError, InputError, LimitError
from ..runtime.datatypes import Floats
from .declaring import NOT_NEGATIVE
from .limits import LARGEST, LARGEST_WEIGHT, SMALLEST, SMALLEST_WEIGHT
from .nodes import ALL_FIELDS, NODE_FIELDS, STATED_PARAMETERS, NodeRows, Nodes
from .parameters import WEIGHTS

Faults = dict[int, InputError]  # The error of each faulty row, by the row's number.

# Minima that exceed the budget by no more than this share of it are taken to sum to it exactly.
SUM_TOLERANCE = 1e-12
MOST_NAMED_NODES = 8  # In one message.


def _supported_magnitudes(name: str) -> tuple[float, float]:
    """Return the smallest and the largest magnitude, apart from 0, that the solvers can take."""
    if name in WEIGHTS:
        return SMALLEST_WEIGHT, LARGEST_WEIGHT
    return SMALLEST, math.inf if _ALLOWED[name].is_limit else LARGEST


def _surely_valid_interval(name: str) -> tuple[float, float]:
    """Return the ends of an interval of positive values that are all valid for this field."""
    smallest, largest = _supported_magnitudes(name)
    allowed = _ALLOWED[name]
    if allowed.whole_numbers:
        return math.inf, -math.inf  # No interval is, so each value has to be checked.
    low = allowed.low if allowed.includes_low else math.nextafter(allowed.low, math.inf)
    high = allowed.high if allowed.includes_high else math.nextafter(allowed.high, -math.inf)
    return max(smallest, low), min(largest, high)


_ALLOWED = dict.fromkeys(ALL_FIELDS, NOT_NEGATIVE) | {
    name: parameter.allowed for name, parameter in STATED_PARAMETERS.items()
}
_SURELY_FROM, _SURELY_TO = np.array([_surely_valid_interval(name) for name in ALL_FIELDS]).T.copy()
_MAY_BE_ZERO = np.array([_ALLOWED[name].holds(0.0) for name in ALL_FIELDS])


def _range_error(name: str, node: int, value: float) -> InputError:
    """Return the error for a value that is outside its declared range or is not supported."""
    allowed = _ALLOWED[name]
    if not allowed.holds(value):
        return InputError(f"node {node}: {name} must be {allowed.words}, not {value}")
    smallest, largest = _supported_magnitudes(name)
    zero = "0, or " if allowed.holds(0.0) else ""
    return LimitError(
        f"node {node}: {name} = {value:g} is outside the supported range "
        f"({zero}{smallest:g} to {largest:g})"
    )


def range_faults(node_rows: NodeRows) -> Faults:
    """Return an error for each row that has a value out of range. It names the first such value."""
    # Nearly all batches pass this test of all fields at once, which is many times quicker.
    numbers = node_rows.view(np.float64).reshape(*node_rows.shape, len(ALL_FIELDS))
    is_in_interval = (numbers >= _SURELY_FROM) & (numbers <= _SURELY_TO)
    is_surely_valid = is_in_interval | ((numbers == 0.0) & _MAY_BE_ZERO)
    faults: Faults = {}
    if np.count_nonzero(is_surely_valid) == is_surely_valid.size:
        return faults

    for name in NODE_FIELDS:
        values = node_rows[name]
        smallest, largest = _supported_magnitudes(name)
        is_supported = (values == 0.0) | ((abs(values) >= smallest) & (abs(values) <= largest))
        is_valid = _ALLOWED[name].holds(values) & is_supported
        for row in np.flatnonzero(~is_valid.all(axis=1)).tolist():
            if row not in faults:
                node = int(is_valid[row].argmin())
                faults[row] = _range_error(name, node, values[row, node])
    return dict(sorted(faults.items()))


def _joined(sentences: list[str], node_count: int) -> str:
    """Join the sentences about the first few of `node_count` nodes, and count the others."""
    unnamed = node_count - MOST_NAMED_NODES
    ending = f"; and {unnamed:,} more" if unnamed > 0 else ""
    return "; ".join(sentences) + ending


def _why_over_cap(nodes: Nodes, i: int) -> str:
    """Say why node i needs more bandwidth than its cap allows."""
    node = nodes[i]
    if node.min_hz > node.max_hz:
        return f"node {i}: min_hz = {node.min_hz:g} is above max_hz = {node.max_hz:g}"
    if node.low_hz == math.inf:
        return f"node {i}: no bandwidth gives it the rates of its floors"
    return f"node {i} needs {node.low_hz:.7g} Hz, and its cap leaves it {node.high_hz:.7g} Hz"


def _why_over_budget(nodes: Nodes, budget: float, budget_name: str) -> str:
    """Say why the nodes together need more bandwidth than there is."""
    low = nodes["low_hz"]
    if (low == nodes["min_hz"]).all():
        return (
            f"min_hz sums to {low.sum():.12g} Hz, above {budget_name} = {budget:.12g}; "
            f"the bandwidth runs out at node {np.argmax(np.cumsum(low) > budget)}"
        )
    neediest = np.argsort(-low, kind="stable")[:MOST_NAMED_NODES]
    needs = _joined([f"node {i} needs {low[i]:.7g} Hz" for i in neediest], len(low))
    return f"the nodes' floors and minima need {low.sum():.10g} Hz of {budget:.10g} Hz: {needs}"


def shortages(
    node_rows: NodeRows, budget: float, budget_name: str = "total_bandwidth_hz"
) -> Faults:
    """Return an InfeasibleError for each row whose bounds no allocation can keep.

    The error names the nodes at fault and the bandwidth that they would need.
    """
    over_cap = node_rows["low_hz"] > node_rows["high_hz"]
    over_budget = np.add.reduce(node_rows["low_hz"], 1) > budget * (1.0 + SUM_TOLERANCE)
    faults: Faults = {}
    if not (np.count_nonzero(over_cap) or np.count_nonzero(over_budget)):
        return faults
    for row in np.flatnonzero(over_budget | over_cap.any(axis=1)).tolist():
        at_fault = np.flatnonzero(over_cap[row])
        if len(at_fault):
            reasons = [_why_over_cap(node_rows[row], i) for i in at_fault[:MOST_NAMED_NODES]]
            faults[row] = InfeasibleError(_joined(reasons, len(at_fault)))
        else:
            faults[row] = InfeasibleError(_why_over_budget(node_rows[row], budget, budget_name))
    return faults


def table_shortage(utilities: Floats) -> InfeasibleError | None:
    """Return an error if no allocation avoids the forbidden entries of a table [node, blocks]."""
    allowed = ~np.isnan(utilities)
    has_entry = allowed.any(axis=1)
    if not has_entry.all():
        nodes = ", ".join(map(str, np.flatnonzero(~has_entry)[:20]))
        return InfeasibleError(f"no number of blocks is allowed for node {nodes}")
    fewest = allowed.argmax(axis=1)
    budget = utilities.shape[1] - 1
    if fewest.sum() <= budget:
        return None
    neediest = np.argsort(-fewest, kind="stable")[:MOST_NAMED_NODES]
    needs = "; ".join(f"node {i} needs {fewest[i]}" for i in neediest)
    return InfeasibleError(f"the nodes need {fewest.sum()} blocks of {budget}: {needs}")
