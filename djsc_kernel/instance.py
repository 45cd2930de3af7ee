"""One bandwidth-allocation problem, validated on construction."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, LimitError
from .model import curve as utility
from .model.batch import Batch
from .model.blocks import Blocks, check_table_size, checked_table
from .model.limits import LARGEST, MAX_NODES, SMALLEST, is_number
from .model.nodes import NODE_FIELDS, node_table
from .model.parameters import OF_INSTANCE
from .runtime.jit import Floats

_OPTIONAL = tuple(name for name in OF_INSTANCE if name not in ("t_pri_s", "min_hz", "max_hz"))


def positive(name: str, value: Any) -> float:
    if not is_number(value) or not value > 0 or value == math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    if not SMALLEST <= value <= LARGEST:
        raise LimitError(f"{name} is outside the supported range {SMALLEST:g} to {LARGEST:g}")
    return float(value)


def as_numbers(name: str, values: Any, most_dimensions: int = 1) -> Floats:
    if type(values) is not float and not (hasattr(values, "dtype") and values.dtype.kind in "fiu"):
        items = np.asarray(values, dtype=object)
        for place, item in enumerate(items.flat):
            if not is_number(item):
                node = f"node {place % items.shape[-1]}: " if items.ndim else ""
                raise InputError(f"{node}{name} must be a number, not {item!r}")
    try:
        array = np.asarray(values, dtype=float)
    except OverflowError:
        raise LimitError(f"{name} holds a number too large for floating point") from None
    if array.ndim > most_dimensions:
        raise InputError(f"{name} must hold one number per node, not an array of {array.shape}")
    return array


def checked_columns(
    columns: dict[str, Any], total_hz: Any, block_hz: Any, blocks: Any, dimensions: int
) -> tuple[dict[str, Floats], float, Blocks | None]:
    """A caller's arguments, where `tau` is to have one dimension (the node) or two."""
    if unknown := sorted(columns.keys() - {*NODE_FIELDS}):
        raise InputError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(_OPTIONAL)}")
    total_hz = positive("total_bandwidth_hz", total_hz)
    if not hasattr(columns["t_pri_s"], "__len__"):
        positive("t_pri_s", columns["t_pri_s"])
    caps = total_hz if columns["max_hz"] is None else columns["max_hz"]
    arrays = {k: as_numbers(k, v, dimensions) for k, v in (columns | {"max_hz": caps}).items()}
    arrays["max_hz"] = np.where(arrays["max_hz"] == math.inf, total_hz, arrays["max_hz"])
    if arrays["tau"].ndim != dimensions or arrays["tau"].shape[-1] == 0:
        layout = "a sequence" if dimensions == 1 else "an array with a row per instance,"
        raise InputError(f"tau must be {layout} with one number for each of at least one node")
    rows, n = (1, *arrays["tau"].shape)[-2:]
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
    if divided := Blocks.of(total_hz, block_hz, blocks):
        check_table_size(n, divided.count)
    return arrays, total_hz, divided


class Instance:
    """N nodes that share a bandwidth. Node i with bandwidth x has the utility, in bit/s,

        data_weight[i]·x·log2(1 + tau[i]/x) + sensing_weight[i]·log2(1 + nu[i]·x) / (2·t_pri_s[i]).

    All but `tau` and the total are a number or one per node. `max_hz` is the total where it is
    absent or infinite. The keywords are the weights, `priority`, and the floors
    `min_data_rate_bps`, `min_estimation_rate_bps`, `min_utility` and `range_resolution_m`. Each is
    also an attribute, and `min_hz` and `max_hz` are the bounds that all of them amount to.

    With `block_hz`, `blocks` or both, every share is a whole number of blocks. `utility_table`,
    [node, blocks from 0], then replaces the formula.

    An instance never changes. Errors count nodes from 0.
    """

    __slots__ = ("_batch", "_columns", "_plain")

    def __init__(
        self,
        tau: ArrayLike,
        nu: ArrayLike,
        t_pri_s: ArrayLike,
        total_bandwidth_hz: float,
        min_hz: ArrayLike = 0.0,
        max_hz: ArrayLike | None = None,
        *,
        block_hz: float | None = None,
        blocks: int | None = None,
        utility_table: ArrayLike | None = None,
        **per_node: ArrayLike,
    ) -> None:
        columns = {"tau": tau, "nu": nu, "t_pri_s": t_pri_s, "min_hz": min_hz, "max_hz": max_hz}
        arrays, total_hz, divided = checked_columns(
            columns | per_node, total_bandwidth_hz, block_hz, blocks, 1
        )
        batch = Batch(node_table(1, len(arrays["tau"]), arrays), total_hz, divided)
        if utility_table is not None:
            if batch.blocks is None:
                raise InputError("utility_table needs block_hz or blocks")
            table = checked_table(utility_table, (batch.size, batch.blocks.count + 1))
            batch = Batch(batch.nodes, batch.total_bandwidth_hz, batch.blocks, table[None])
        if faults := batch.settle():
            raise faults[0]
        self._adopt(batch, plain=not per_node and not batch.blocks)

    def _adopt(self, batch: Batch, plain: bool = False) -> None:
        self._batch, self._columns = batch, _Columns(batch)
        # Whether a solver's answer needs neither rounding to blocks nor a wider bound.
        nodes = batch.nodes
        self._plain = plain or (
            not batch.blocks and (nodes["low_hz"] == nodes["loose_low_hz"]).all()
        )

    def __getattr__(self, name: str) -> Floats:
        if name not in NODE_FIELDS:
            raise AttributeError(f"an Instance has no attribute {name!r}")
        return self._columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *NODE_FIELDS]

    @property
    def min_hz(self) -> Floats:
        return self._columns["low_hz"]

    @property
    def max_hz(self) -> Floats:
        return self._columns["high_hz"]

    @property
    def t_pri_s(self) -> Any:
        """A number, unless the nodes differ in it."""
        each = self._columns["t_pri_s"]
        return float(each[0]) if (each == each[0]).all() else each

    @property
    def total_bandwidth_hz(self) -> float:
        return self._batch.total_bandwidth_hz

    @property
    def block_hz(self) -> float | None:
        return self._batch.blocks.hz if self._batch.blocks else None

    @property
    def blocks(self) -> int | None:
        return self._batch.blocks.count if self._batch.blocks else None

    def __len__(self) -> int:
        return self._batch.size

    def __repr__(self) -> str:
        blocks = f" in {self.blocks} blocks" if self.blocks else ""
        return f"<Instance of {len(self)} nodes sharing {self.total_bandwidth_hz:g} Hz{blocks}>"

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        return instance_of, (self._batch, 0)

    def data_rates(self, allocation_hz: ArrayLike) -> Floats:
        """Each node's data rate in bit/s. The last axis of the allocation is the node."""
        return utility.data_rates(self._columns, np.asarray(allocation_hz, dtype=float))

    def estimation_rates(self, allocation_hz: ArrayLike) -> Floats:
        """Each node's radar estimation rate in bit/s."""
        return utility.estimation_rates(self._columns, np.asarray(allocation_hz, dtype=float))

    def utilities(self, allocation_hz: ArrayLike) -> Floats:
        """Each node's weighted sum of both rates, or its entry in `utility_table`."""
        x, (blocks, tables) = (
            np.asarray(allocation_hz, dtype=float),
            (self._batch.blocks, self._batch.tables),
        )
        if tables is None or blocks is None:
            return utility.utilities(self._columns, x)
        return tables[0, np.arange(len(self)), np.clip(blocks.in_blocks(x), 0, blocks.count)]


class _Columns(dict[str, Floats]):
    """A row's fields as contiguous, read-only arrays, each made when it is first asked for."""

    def __init__(self, batch: Batch) -> None:
        self._nodes = batch.nodes

    def __missing__(self, name: str) -> Floats:
        column = self[name] = self._nodes[name][0].copy()
        column.flags.writeable = False
        return column


def instance_of(batch: Batch, row: int) -> Instance:
    """A valid row of a settled batch."""
    instance = object.__new__(Instance)
    instance._adopt(batch.take(slice(row, row + 1)))
    return instance


def batch_of(instance: Instance) -> Batch:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")
    return instance._batch
