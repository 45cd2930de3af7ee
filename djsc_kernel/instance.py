"""One bandwidth-allocation problem, validated on construction."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .compiled.jit import Floats
from .errors import InfeasibleError, InputError, LimitError

MAX_NODES = 100_000
# Inside this range no intermediate value overflows or underflows.
SMALLEST, LARGEST = 1e-40, 1e40
NODE_FIELDS = ("tau", "nu", "min_hz", "max_hz")
# Minima that exceed the budget by no more than this are taken to sum to it exactly.
SUM_TOLERANCE = 1e-12


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _positive(name: str, value: Any) -> float:
    if not is_number(value) or not value > 0 or value == math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    if not SMALLEST <= value <= LARGEST:
        raise LimitError(f"{name} is outside the supported range {SMALLEST:g} to {LARGEST:g}")
    return float(value)


def _numbers(name: str, values: Any) -> Floats:
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "fiu"):
        items = np.asarray(values, dtype=object)
        for node, item in enumerate(items.flat):
            if not is_number(item):
                place = f"node {node}: " if items.ndim else ""
                raise InputError(f"{place}{name} must be a number, not {item!r}")
    try:
        array = np.asarray(values, dtype=float)
    except OverflowError:
        raise LimitError(f"{name} holds a number too large for floating point") from None
    if array.ndim > 1:
        raise InputError(f"{name} must hold one number per node, not an array of {array.shape}")
    return array


def suspect_tables(tables: Floats, budget: float) -> np.ndarray:
    """Which of the node tables [row, field, node] are worth handing to `check_table`."""
    in_range = (tables == 0.0) | ((tables >= SMALLEST) & (tables <= LARGEST))
    crossed = (tables[:, 2] > tables[:, 3]).any(axis=1)
    return ~in_range.all(axis=(1, 2)) | crossed | (tables[:, 2].sum(axis=1) > budget)


def check_table(table: Floats, budget: float) -> None:
    """Raise the first fault of a node table [field, node], naming the node and the field."""
    for name, values in zip(NODE_FIELDS, table, strict=True):
        for node in np.flatnonzero(~((values >= SMALLEST) & (values <= LARGEST)) & (values != 0)):
            value = values[node]
            if not 0.0 <= value < math.inf:
                raise InputError(
                    f"node {node}: {name} must be finite and not negative, not {value}"
                )
            raise LimitError(
                f"node {node}: {name} = {value:g} is outside the supported range "
                f"(0, or {SMALLEST:g} to {LARGEST:g})"
            )
    low, high = table[2], table[3]
    for node in np.flatnonzero(low > high):
        raise InfeasibleError(
            f"node {node}: min_hz = {low[node]:g} is above max_hz = {high[node]:g}"
        )
    if low.sum() > budget * (1.0 + SUM_TOLERANCE):
        node = np.argmax(np.cumsum(low) > budget)
        raise InfeasibleError(
            f"min_hz sums to {low.sum():.12g} Hz, above total_bandwidth_hz = {budget:.12g}; "
            f"the bandwidth runs out at node {node}"
        )


class Instance:
    """N nodes that share a bandwidth. Node i with bandwidth x has the utility, in bit/s,

        x·log2(1 + tau[i]/x) + log2(1 + nu[i]·x) / (2·t_pri_s).

    `nu`, `min_hz` and `max_hz` are a number or one per node. `max_hz` is the total bandwidth
    where it is absent or infinite.
    An instance never changes. Errors count nodes from 0.
    """

    __slots__ = ("_t_pri_s", "_tables", "_total_bandwidth_hz")

    def __init__(
        self,
        tau: ArrayLike,
        nu: ArrayLike,
        t_pri_s: float,
        total_bandwidth_hz: float,
        min_hz: ArrayLike = 0.0,
        max_hz: ArrayLike | None = None,
    ) -> None:
        self._t_pri_s = _positive("t_pri_s", t_pri_s)
        self._total_bandwidth_hz = budget = _positive("total_bandwidth_hz", total_bandwidth_hz)
        given = (tau, nu, min_hz, budget if max_hz is None else max_hz)
        columns = [_numbers(name, values) for name, values in zip(NODE_FIELDS, given, strict=True)]
        columns[3] = np.where(columns[3] == math.inf, budget, columns[3])
        n = columns[0].size
        if columns[0].ndim == 0 or n == 0:
            raise InputError("tau must be a sequence with one number for each of at least one node")
        if n > MAX_NODES:
            raise LimitError(f"{n:,} nodes are past the limit of {MAX_NODES:,}")
        self._tables = np.empty((1, 4, n))
        for row, (name, column) in enumerate(zip(NODE_FIELDS, columns, strict=True)):
            if column.size != n and column.ndim == 1:
                raise InputError(
                    f"{name} has {column.size} values but tau has {n}: "
                    f"node {min(n, column.size)} lacks {name if column.size < n else 'tau'}"
                )
            self._tables[0, row] = column + 0.0  # Adding 0 turns −0.0 into 0.0.
        if suspect_tables(self._tables, budget)[0]:
            check_table(self._tables[0], budget)

    def _field(self, row: int) -> Floats:
        view = self._tables[0, row]
        view.flags.writeable = False
        return view

    @property
    def tau(self) -> Floats:
        return self._field(0)

    @property
    def nu(self) -> Floats:
        return self._field(1)

    @property
    def min_hz(self) -> Floats:
        return self._field(2)

    @property
    def max_hz(self) -> Floats:
        return self._field(3)

    @property
    def t_pri_s(self) -> float:
        return self._t_pri_s

    @property
    def total_bandwidth_hz(self) -> float:
        return self._total_bandwidth_hz

    def __len__(self) -> int:
        return self._tables.shape[2]

    def __repr__(self) -> str:
        return f"<Instance of {len(self)} nodes sharing {self.total_bandwidth_hz:g} Hz>"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        scalars = self.t_pri_s, self.total_bandwidth_hz
        return Instance, (self.tau, self.nu, *scalars, self.min_hz, self.max_hz)

    def data_rates(self, allocation_hz: ArrayLike) -> Floats:
        """Each node's data rate in bit/s. The last axis of the allocation is the node."""
        x = np.asarray(allocation_hz, dtype=float)
        return x * np.log1p(self.tau / np.maximum(x, 1e-250)) / math.log(2.0)

    def estimation_rates(self, allocation_hz: ArrayLike) -> Floats:
        """Each node's radar estimation rate in bit/s."""
        x = np.asarray(allocation_hz, dtype=float)
        return np.log1p(self.nu * x) / (2.0 * self.t_pri_s * math.log(2.0))

    def utilities(self, allocation_hz: ArrayLike) -> Floats:
        """Each node's data rate plus estimation rate, in bit/s."""
        return self.data_rates(allocation_hz) + self.estimation_rates(allocation_hz)


def compiled_form(instance: Instance) -> tuple[Floats, float, float]:
    """The arguments that compiled solvers take: node tables, 1/(2·T_pri) and the budget."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")
    return instance._tables, 0.5 / instance._t_pri_s, instance._total_bandwidth_hz
