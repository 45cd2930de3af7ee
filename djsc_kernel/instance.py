"""`Instance`: one bandwidth-allocation problem, which is checked when it is made."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .model.arguments import check_arguments
from .model.array_rates import ArrayRates
from .model.batch import Batch
from .model.nodes import NODE_FIELDS, NodeRows, new_node_rows
from .model.tables import checked_table
from .runtime.datatypes import Floats


class Instance:
    """N nodes that share a bandwidth. Node i with bandwidth x has the utility, in bit/s,

        data_weight[i]·x·log2(1 + tau[i]/x) + sensing_weight[i]·log2(1 + nu[i]·x) / (2·t_pri_s[i]).

    `tau` has one value for each node, and `total_bandwidth_hz` is one number. Every other
    parameter is either one number for all nodes or has one value for each. A `max_hz` that is
    absent or infinite means the total bandwidth.

    The further keywords are `data_weight`, `sensing_weight`, `priority`, and the floors
    `min_data_rate_bps`, `min_estimation_rate_bps`, `min_utility` and `range_resolution_m`. Each
    parameter is also an attribute. The attributes `min_hz` and `max_hz` are the bounds that follow
    from all of them together.

    With `block_hz`, `blocks` or both, every node gets a whole number of resource blocks. The array
    `utility_table` can then replace the formula: entry [i, k] is node i's utility with k blocks.

    `max_spectral_efficiency` is a ceiling on log2(1 + tau[i]/x), in bit/s/Hz.

    With `total_power_w` the nodes share that power too, each within `min_power_w` and
    `max_power_w`. `tau` and `nu` are then a node's values with the whole power, and both shrink in
    proportion to its share of it. The methods that compute rates then need the powers as well.

    An instance never changes. Error messages count the nodes from 0.
    """

    __slots__ = ("_batch", "_columns", "_is_plain", "_needs_only_solver")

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
        total_power_w: float | None = None,
        **per_node: ArrayLike,
    ) -> None:
        named = {"tau": tau, "nu": nu, "t_pri_s": t_pri_s, "min_hz": min_hz, "max_hz": max_hz}
        checked = check_arguments(
            named | per_node, total_bandwidth_hz, block_hz, blocks, total_power_w, 1
        )
        node_count = len(checked.per_node["tau"])
        tables = None
        if utility_table is not None:
            if checked.blocks is None:
                raise InputError("utility_table needs block_hz or blocks")
            tables = checked_table(utility_table, (node_count, checked.blocks.count + 1))[None]
        node_rows = new_node_rows(1, node_count, checked.per_node)
        batch = Batch(
            node_rows, checked.total_bandwidth_hz, checked.blocks, tables, checked.total_power_w
        )
        if faults := batch.derive_bounds():
            raise faults[0]
        self._set_batch(batch, has_keywords=bool(per_node))

    def _set_batch(self, batch: Batch, has_keywords: bool = True) -> None:
        """Make this the instance of a batch that has one valid row.

        Without further keywords a node has neither floors nor a ceiling, which saves two checks.
        """
        self._batch = batch
        self._columns = _Columns(batch.nodes)
        nodes = batch.nodes
        has_two_minima = has_keywords and (nodes["low_hz"] != nodes["loose_low_hz"]).any()
        has_ceiling = has_keywords and batch.rows_with_ceiling[0]
        self._is_plain = not (batch.blocks or batch.total_power_w or has_ceiling)
        # Whether a solver's `run` is all that is needed, without even a widening of its bound.
        self._needs_only_solver = self._is_plain and not has_two_minima

    def __getattr__(self, name: str) -> Floats:
        if name not in NODE_FIELDS:
            raise AttributeError(f"an Instance has no attribute {name!r}")
        return self._columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *NODE_FIELDS]

    @property
    def min_hz(self) -> Floats:
        """The least bandwidth of each node, with its floors and the blocks taken into account."""
        return self._columns["low_hz"]

    @property
    def max_hz(self) -> Floats:
        """The most bandwidth of each node. On blocks it is rounded down to whole ones."""
        return self._columns["high_hz"]

    @property
    def total_power_w(self) -> float | None:
        """The power that the nodes share, or None if each has a fixed power of its own."""
        return self._batch.total_power_w

    @property
    def max_power_w(self) -> Floats:
        """The most power of each node. It is never above `total_power_w`."""
        return np.minimum(self._columns["max_power_w"], self.total_power_w or np.inf)

    @property
    def t_pri_s(self) -> float | Floats:
        """The pulse repetition interval. It is one number, unless the nodes differ in it."""
        intervals = self._columns["t_pri_s"]
        return float(intervals[0]) if (intervals == intervals[0]).all() else intervals

    @property
    def total_bandwidth_hz(self) -> float:
        """The bandwidth of the whole band."""
        return self._batch.total_bandwidth_hz

    @property
    def block_hz(self) -> float | None:
        """The width of a resource block, or None if the band is not divided into blocks.

        It can be below the stated width in its last digits, so that all blocks fit exactly.
        """
        return self._batch.blocks.hz if self._batch.blocks else None

    @property
    def blocks(self) -> int | None:
        """The number of resource blocks, or None if the band is not divided into blocks."""
        return self._batch.blocks.count if self._batch.blocks else None

    def __len__(self) -> int:
        return self._batch.node_count

    def __repr__(self) -> str:
        blocks = f" in {self.blocks} blocks" if self.blocks else ""
        power = f" and {self.total_power_w:g} W" if self.total_power_w else ""
        band = f"{self.total_bandwidth_hz:g} Hz{blocks}"
        return f"<Instance of {len(self)} nodes sharing {band}{power}>"

    def __reduce__(self) -> tuple[Callable[[Batch, int], "Instance"], tuple[Batch, int]]:
        return instance_of, (self._batch, 0)

    def _power_share(self, power_w: ArrayLike | None) -> Floats | None:
        """Return the nodes' shares of the power budget, or None if there is none."""
        total_w = self._batch.total_power_w
        if total_w is None and power_w is None:
            return None
        if total_w is None:
            raise InputError("power_w would have no effect: the instance has no total_power_w")
        if power_w is None:
            raise InputError(
                "the nodes share total_power_w, so their rates depend on their powers; pass "
                "power_w after allocation_hz"
            )
        return np.asarray(power_w, dtype=float) / total_w

    def data_rates(self, allocation_hz: ArrayLike, power_w: ArrayLike | None = None) -> Floats:
        """Return each node's data rate in bit/s. The last axis of the allocation is the node."""
        x = np.asarray(allocation_hz, dtype=float)
        return self._columns.rates.data_rates(x, self._power_share(power_w))

    def estimation_rates(
        self, allocation_hz: ArrayLike, power_w: ArrayLike | None = None
    ) -> Floats:
        """Return each node's radar estimation rate in bit/s."""
        x = np.asarray(allocation_hz, dtype=float)
        return self._columns.rates.estimation_rates(x, self._power_share(power_w))

    def utilities(self, allocation_hz: ArrayLike, power_w: ArrayLike | None = None) -> Floats:
        """Return each node's weighted sum of both rates, or its entry in `utility_table`."""
        x = np.asarray(allocation_hz, dtype=float)
        power_share = self._power_share(power_w)
        blocks = self._batch.blocks
        tables = self._batch.tables
        if tables is None or blocks is None:
            return self._columns.rates.utilities(x, power_share)
        counts = np.clip(blocks.in_blocks(x), 0, blocks.count)
        return tables[0, np.arange(len(self)), counts]


class _Columns(dict[str, Floats]):
    """The fields of an instance's nodes as read-only arrays. Each is made when it is first used."""

    def __init__(self, node_rows: NodeRows) -> None:
        self._node_rows = node_rows

    @functools.cached_property
    def rates(self) -> ArrayRates:
        """What computes the nodes' rates. It is kept, as a user's solver may ask very often."""
        return ArrayRates(_Columns(self._node_rows))  # Passing `self` would make a cycle.

    def __missing__(self, name: str) -> Floats:
        column = self._node_rows[name][0].copy()
        column.flags.writeable = False
        self[name] = column
        return column


def instance_of(batch: Batch, row: int) -> Instance:
    """Return one row of a batch as an instance. It must be valid, with its bounds derived."""
    instance = object.__new__(Instance)
    instance._set_batch(batch.take(slice(row, row + 1)))
    return instance


def batch_of(instance: Instance) -> Batch:
    """Return the batch of one row that holds an instance. The caller must not change it."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")
    return instance._batch
