"""`Instance`: one bandwidth-allocation problem, which is checked when it is made."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .docstrings import documented
from .errors import InputError
from .model.arguments import check_arguments
from .model.array_rates import ArrayRates
from .model.batch import Batch
from .model.nodes import NODE_FIELDS, NodeRows, new_node_rows
from .model.parameters import OF_INSTANCE, OF_POWER
from .model.tables import checked_table
from .runtime.datatypes import Floats


@documented(OF_INSTANCE | OF_POWER, array_type="float or array_like of shape (N,)")
class Instance:
    """One allocation problem, in which N nodes share a band.

    Each node has a radio link and a radar. With the bandwidth x, it has two rates in bit/s, and its
    utility is their weighted sum::

        data rate       = x·log2(1 + tau/x)
        estimation rate = log2(1 + nu·x) / (2·t_pri_s)
        utility         = data_weight·(data rate) + sensing_weight·(estimation rate)

    Pass the instance to `solve` or to `frontier`. Only the first four parameters are required.
    Where a parameter describes the nodes, give one number for all of them or one value for each.
    A *rate floor* is a rate or a utility that a node is guaranteed, such as `min_data_rate_bps`.

    Parameters
    ----------
    tau : array_like of shape (N,)
        {tau}
        Here it is required, and its length is the number of nodes. `tau_and_nu` computes it from a
        link budget.
    nu : float or array_like of shape (N,)
        {nu}
        Here it is required too.
    t_pri_s : float or array_like of shape (N,)
        {t_pri_s}
    total_bandwidth_hz : float
        {total_bandwidth_hz}
    min_hz : float or array_like of shape (N,), default 0.0
        {min_hz}
        Unlike a sweep, an instance has no minimum by default.
    max_hz : float or array_like of shape (N,), optional
        {max_hz}
        If it is absent or infinite, the cap is the whole band. A sweep has another default.
    block_hz : float, optional
        {block_hz}
    blocks : int, optional
        {blocks}
    utility_table : array_like of shape (N, blocks + 1), optional
        Utilities of your own, which replace the formula. The entry ``[i, k]`` is the utility of
        node i with k blocks. It must not be negative, and NaN forbids that number of blocks. The
        table needs `block_hz` or `blocks`, and cannot be used with `total_power_w`.
    total_power_w : float, optional
        {total_power_w}
    {keywords}

    Raises
    ------
    InfeasibleError
        If no allocation can meet the bounds and the floors of all nodes.
    LimitError
        If there are too many nodes or blocks, or a number is outside the supported range.
    InputError
        If any other value is not valid. The message counts the nodes from 0.

    See Also
    --------
    tau_and_nu : Compute `tau` and `nu` from ranges, powers and antenna gains.
    solve_many : Solve many instances that are given as arrays.

    Notes
    -----
    An instance never changes, and ``len(instance)`` is N. Each parameter except `utility_table` is
    also an attribute. The nodes' values are arrays of shape (N,), such as ``instance.priority``.

    With `total_power_w`, a node that gets the share y of the power has ``tau * y`` and ``nu * y``
    in the formulas above.

    Examples
    --------
    Three nodes share 10 MHz. With the whole band, their radio links would have SNRs of 20, 15 and
    10 dB.

    >>> from djsc_kernel import Instance
    >>> Instance(tau=[1e9, 3e8, 1e8], nu=1e-3, t_pri_s=1e-5, total_bandwidth_hz=1e7)
    <Instance of 3 nodes sharing 1e+07 Hz>

    Here the band has 50 resource blocks, and the last node counts twice.

    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7, blocks=50, priority=[1, 1, 2])
    >>> print(len(instance), instance.block_hz, instance.priority)
    3 200000.0 [1. 1. 2.]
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
        **per_node: ArrayLike | None,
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
        """The least bandwidth that each node can get, in Hz, as an array of shape (N,).

        It is above the stated `min_hz` if the node's floors or its range resolution need more. On
        resource blocks it is rounded up to whole blocks.

        Examples
        --------
        A range resolution of 150 m needs about 1 MHz.

        >>> from djsc_kernel import Instance
        >>> instance = Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, range_resolution_m=[0, 150])
        >>> print((instance.min_hz / 1e6).round(2))
        [0. 1.]
        """
        return self._columns["low_hz"]

    @property
    def max_hz(self) -> Floats:
        """The cap on the bandwidth of each node, in Hz, as an array of shape (N,).

        On resource blocks it is rounded down to whole blocks.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> instance = Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, max_hz=[2.5e6, 8e6], block_hz=1e6)
        >>> print(instance.max_hz / 1e6)
        [2. 8.]
        """
        return self._columns["high_hz"]

    @property
    def total_power_w(self) -> float | None:
        """The power that the nodes share, in W, or None if each has a fixed power of its own.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, total_power_w=40).total_power_w
        40.0
        """
        return self._batch.total_power_w

    @property
    def max_power_w(self) -> Floats:
        """The most power that each node can get, in W, as an array of shape (N,).

        It is never above `total_power_w`. Without a shared power, it is infinite.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> instance = Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, total_power_w=40, max_power_w=[25, 60])
        >>> print(instance.max_power_w)
        [25. 40.]
        """
        return np.minimum(self._columns["max_power_w"], self.total_power_w or np.inf)

    @property
    def t_pri_s(self) -> float | Floats:
        """The pulse repetition interval, in seconds.

        It is one number if all nodes have the same interval, and otherwise an array of shape (N,).

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> Instance([1e9, 3e8], 1e-3, [1e-5, 1e-5], 1e7).t_pri_s
        1e-05
        """
        intervals = self._columns["t_pri_s"]
        return float(intervals[0]) if (intervals == intervals[0]).all() else intervals

    @property
    def total_bandwidth_hz(self) -> float:
        """The width of the whole band, in Hz.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> Instance([1e9, 3e8], 1e-3, 1e-5, 1e7).total_bandwidth_hz
        10000000.0
        """
        return self._batch.total_bandwidth_hz

    @property
    def block_hz(self) -> float | None:
        """The width of a resource block in Hz, or None if the band is not divided into blocks.

        It can be below the stated width in its last digits, so that all blocks fit exactly.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, blocks=50).block_hz
        200000.0
        """
        return self._batch.blocks.hz if self._batch.blocks else None

    @property
    def blocks(self) -> int | None:
        """The number of resource blocks, or None if the band is not divided into blocks.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, block_hz=180e3).blocks
        55
        """
        return self._batch.blocks.count if self._batch.blocks else None

    def __len__(self) -> int:
        return self._batch.node_count

    def __repr__(self) -> str:
        blocks = f" in {self.blocks} blocks" if self.blocks else ""
        power = f" and {self.total_power_w:g} W" if self.total_power_w else ""
        band = f"{self.total_bandwidth_hz:g} Hz{blocks}"
        return f"<Instance of {len(self)} nodes sharing {band}{power}>"

    def __reduce__(self) -> tuple[Callable[[Batch, int], Instance], tuple[Batch, int]]:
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
        """Return each node's data rate with this allocation.

        With the bandwidth x, the rate is ``x·min(log2(1 + tau/x), max_spectral_efficiency)``.

        Parameters
        ----------
        allocation_hz : array_like of shape (..., N)
            The bandwidth of each node, in Hz. Further axes in front hold several allocations. They
            are not checked against the band, the bounds or the floors.
        power_w : array_like of shape (..., N), optional
            The power of each node, in W. Pass it if and only if the instance has `total_power_w`.
            Both `tau` and `nu` are then multiplied by the node's share of the power.

        Returns
        -------
        ndarray of shape (..., N)
            The data rates in bit/s. They are not multiplied by `data_weight`.

        Raises
        ------
        InputError
            If only one of `power_w` and the instance's `total_power_w` is given.

        Examples
        --------
        With 1 MHz each, these nodes have SNRs of 255 and 15, and so carry 8 and 4 bit/s/Hz.

        >>> from djsc_kernel import Instance
        >>> instance = Instance([255e6, 15e6], 1e-3, 1e-5, 1e7)
        >>> print((instance.data_rates([1e6, 1e6]) / 1e6).round(3))
        [8. 4.]
        """
        x = np.asarray(allocation_hz, dtype=float)
        return self._columns.rates.data_rates(x, self._power_share(power_w))

    def estimation_rates(
        self, allocation_hz: ArrayLike, power_w: ArrayLike | None = None
    ) -> Floats:
        """Return the estimation rate of each node's radar with this allocation.

        With the bandwidth x, the rate is ``log2(1 + nu·x) / (2·t_pri_s)``. It says how quickly the
        radar gains information about the range of its target.

        Parameters
        ----------
        allocation_hz : array_like of shape (..., N)
            The bandwidth of each node, in Hz. Further axes in front hold several allocations. They
            are not checked against the band, the bounds or the floors.
        power_w : array_like of shape (..., N), optional
            The power of each node, in W. Pass it if and only if the instance has `total_power_w`.
            Both `tau` and `nu` are then multiplied by the node's share of the power.

        Returns
        -------
        ndarray of shape (..., N)
            The estimation rates in bit/s. They are not multiplied by `sensing_weight`.

        Raises
        ------
        InputError
            If only one of `power_w` and the instance's `total_power_w` is given.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> instance = Instance([1e9, 3e8], 1e-3, 1e-5, 1e7)
        >>> print(instance.estimation_rates([1023e3, 255e3]).round())
        [500000. 400000.]
        """
        x = np.asarray(allocation_hz, dtype=float)
        return self._columns.rates.estimation_rates(x, self._power_share(power_w))

    def utilities(self, allocation_hz: ArrayLike, power_w: ArrayLike | None = None) -> Floats:
        """Return each node's utility with this allocation.

        The utility is ``data_weight·(data rate) + sensing_weight·(estimation rate)``. If the
        instance has a `utility_table`, it is instead the node's entry for the nearest whole number
        of blocks.

        Parameters
        ----------
        allocation_hz : array_like of shape (..., N)
            The bandwidth of each node, in Hz. Further axes in front hold several allocations. They
            are not checked against the band, the bounds or the floors.
        power_w : array_like of shape (..., N), optional
            The power of each node, in W. Pass it if and only if the instance has `total_power_w`.
            Both `tau` and `nu` are then multiplied by the node's share of the power.

        Returns
        -------
        ndarray of shape (..., N)
            The utilities in bit/s, or in the unit of `utility_table`.

        Raises
        ------
        InputError
            If only one of `power_w` and the instance's `total_power_w` is given.

        Examples
        --------
        This evaluates two allocations at once. Each row is one allocation.

        >>> from djsc_kernel import Instance
        >>> instance = Instance([1e9, 3e8], 1e-3, 1e-5, 1e7)
        >>> print((instance.utilities([[5e6, 5e6], [1e7, 0.0]]) / 1e6).round(1))
        [[38.9 30.3]
         [67.2  0. ]]
        """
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
