"""The kernel's table of nodes, [row, node], and what is wrong with one that is no instance."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InfeasibleError, InputError, LimitError
from ..runtime.jit import Nodes, record_type
from .limits import LARGEST, LARGEST_WEIGHT, SMALLEST, SMALLEST_WEIGHT
from .parameters import DIRECT, OF_INSTANCE, POSITIVE, WEIGHTS

# Minima that exceed the budget by no more than this are taken to sum to it exactly.
SUM_TOLERANCE = 1e-12
MOST_NAMED = 8

_STATED = DIRECT | OF_INSTANCE
NODE_FIELDS = tuple(_STATED)
# Solvers read `low_hz` and `high_hz`, which take floors and blocks into account. See minima.py.
_ALL_FIELDS = (*NODE_FIELDS, "low_hz", "loose_low_hz", "high_hz")
NODE = record_type(**dict.fromkeys(_ALL_FIELDS, float))

_LEAST = np.array([SMALLEST_WEIGHT if name in WEIGHTS else SMALLEST for name in _ALL_FIELDS])
_MOST = np.array([LARGEST_WEIGHT if name in WEIGHTS else LARGEST for name in _ALL_FIELDS])
_MAY_BE_ZERO = np.array([p.allowed is not POSITIVE for p in _STATED.values()] + [True] * 3)
_BLANK = np.array([tuple(p.default or 0.0 for p in _STATED.values()) + (0.0,) * 3], NODE)


def node_table(rows: int, nodes: int, columns: Mapping[str, ArrayLike]) -> Nodes:
    """Each column is broadcast, and an absent one has its default."""
    table = _BLANK.repeat(rows * nodes).reshape(rows, nodes)
    for name, values in columns.items():
        table[name] = values
    numbers = table.view(np.float64)
    numbers += 0.0  # Turns −0.0 into 0.0.
    return table


def range_faults(table: Nodes) -> dict[int, InputError]:
    """For each row that has one, its first value out of range."""
    values = table.view(np.float64).reshape(*table.shape, len(_LEAST))
    good = ((values >= _LEAST) & (values <= _MOST)) | ((values == 0.0) & _MAY_BE_ZERO)
    faults: dict[int, InputError] = {}
    if np.count_nonzero(good) == good.size:
        return faults
    good = good[..., : len(NODE_FIELDS)]
    for row in np.flatnonzero(~good.all(axis=(1, 2))).tolist():
        field, node = np.argwhere(~good[row].T)[0]
        name, value = NODE_FIELDS[field], values[row, node, field]
        if _STATED[name].allowed.holds(value):
            zero = "0, or " if _MAY_BE_ZERO[field] else ""
            faults[row] = LimitError(
                f"node {node}: {name} = {value:g} is outside the supported range "
                f"({zero}{_LEAST[field]:g} to {_MOST[field]:g})"
            )
        else:
            words = _STATED[name].allowed.words
            faults[row] = InputError(f"node {node}: {name} must be {words}, not {value}")
    return faults


def _some(sentences: list[str], count: int) -> str:
    return "; ".join(sentences) + (
        f"; and {count - MOST_NAMED:,} more" if count > MOST_NAMED else ""
    )


def _over_cap(nodes: Nodes, node: int) -> str:
    own = nodes[node]
    if own.min_hz > own.max_hz:
        return f"node {node}: min_hz = {own.min_hz:g} is above max_hz = {own.max_hz:g}"
    if own.low_hz == math.inf:
        return f"node {node}: no bandwidth gives it the rates of its floors"
    return f"node {node} needs {own.low_hz:.7g} Hz, and its cap leaves it {own.high_hz:.7g} Hz"


def _over_budget(nodes: Nodes, budget: float) -> str:
    low = nodes["low_hz"]
    if (low == nodes["min_hz"]).all():
        return (
            f"min_hz sums to {low.sum():.12g} Hz, above total_bandwidth_hz = {budget:.12g}; "
            f"the bandwidth runs out at node {np.argmax(np.cumsum(low) > budget)}"
        )
    neediest = np.argsort(-low, kind="stable")[:MOST_NAMED]
    needs = _some([f"node {node} needs {low[node]:.7g} Hz" for node in neediest], len(low))
    return f"the nodes' floors and minima need {low.sum():.10g} Hz of {budget:.10g} Hz: {needs}"


def shortages(table: Nodes, budget: float) -> dict[int, InputError]:
    """For each infeasible row, the nodes at fault and the bandwidth that they would need."""
    crossed = table["low_hz"] > table["high_hz"]
    short = np.add.reduce(table["low_hz"], 1) > budget * (1.0 + SUM_TOLERANCE)
    faults: dict[int, InputError] = {}
    if not (np.count_nonzero(crossed) or np.count_nonzero(short)):
        return faults
    for row in np.flatnonzero(short | crossed.any(axis=1)).tolist():
        over = np.flatnonzero(crossed[row])
        reasons = _some([_over_cap(table[row], node) for node in over[:MOST_NAMED]], len(over))
        faults[row] = InfeasibleError(reasons or _over_budget(table[row], budget))
    return faults
