"""The solver `fptas` in pieces, for a caller who wants to spread its work over several machines.

The solver tries a grid of floors φ in rounds, and the floors of one round are independent::

    search = FloorSearch(instance, alpha=0.5, epsilon=0.01)
    while floors := search.next_round():
        search.absorb(solve_floors(search.table, floors, search.record))   # anywhere, in parts
    solution = search.select()

These call the very functions that `solve` does, so the answer is the same to the last bit.
"""

import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .docstrings import documented
from .errors import InputError
from .instance import Instance, batch_of
from .model.nodes import Nodes
from .runtime.datatypes import Floats
from .solution import Solution
from .solvers.common.results import Result, Results, StatusCode, to_solution
from .solvers.common.settings import Settings
from .solvers.common.solving import measure_batch, widen_bounds
from .solvers.fptas import steps
from .solvers.fptas.level_table import LevelTable

__all__ = ["FloorResult", "FloorSearch", "RootTable", "solve_floors"]


def _writable(array: np.ndarray) -> np.ndarray:
    """Return the array itself, or a copy if it is read-only or not aligned."""
    return np.require(array, requirements=("W", "A"))


class RootTable(NamedTuple):
    """The data that `solve_floors` and `solve_points` need to solve any floor of one search.

    Take it from the attribute `table` of a search, and do not make one yourself. It never changes
    and it can be pickled, so each worker needs to receive it only once.

    Attributes
    ----------
    instance : Instance
        The instance that is being solved.
    levels : object
        The grid of floors, and the bandwidth that each node needs to reach each of them. Its form
        is internal.
    settings : object
        The checked values of α, p and the options. Its form is internal.
    fair : ndarray of shape (N,)
        The bandwidths in Hz of the smallest allocation that has the highest fairness.

    Examples
    --------
    >>> import pickle
    >>> from djsc_kernel import Instance
    >>> from djsc_kernel.pieces import FloorSearch
    >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
    >>> pickle.loads(pickle.dumps(search.table)).instance
    <Instance of 3 nodes sharing 1e+07 Hz>
    """

    instance: Instance
    levels: LevelTable
    settings: Settings
    fair: Floats  # The smallest max-min allocation.

    def writable(self) -> "RootTable":
        """Return this table with arrays that can be written.

        Arrays that arrive in shared memory are read-only, and Numba would compile again for those.

        :meta private:
        """
        arrays: dict[str, Any] = {
            name: _writable(value)
            for name, value in self.levels._asdict().items()
            if isinstance(value, np.ndarray)
        }
        return self._replace(levels=self.levels._replace(**arrays), fair=_writable(self.fair))


class FloorResult(NamedTuple):
    """What `solve_floors` has found at one floor. Pass it on to `FloorSearch.absorb`.

    Attributes
    ----------
    floor_index : int
        The index of the floor in the grid.
    efficiency_bound : float
        A bound on the efficiency at this floor, which the search uses to skip other floors. It
        holds only for the rounded utilities with which `fptas` works, so it is no bound for the
        instance.
    objective : float
        The objective of the allocation, in bit/s. It is negative if the floor cannot beat the best
        objective so far.
    allocation_hz : ndarray of shape (N,)
        The bandwidth of each node, in Hz. It has no meaning if `objective` is negative.
    runtime_s : float
        The time that this floor took, in seconds.

    Examples
    --------
    >>> from djsc_kernel import Instance
    >>> from djsc_kernel.pieces import FloorSearch, solve_floors
    >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
    >>> floors = search.next_round()
    >>> result = solve_floors(search.table, floors, search.record)[0]
    >>> result.floor_index == floors[0], result.allocation_hz.shape
    (True, (3,))
    """

    floor_index: int
    efficiency_bound: float  # It holds for the levels of the table, and not for those between.
    objective: float  # It is negative if the floor cannot beat the best objective so far.
    allocation_hz: Floats
    runtime_s: float


def solve_floor(
    table: RootTable, nodes: Nodes, index: int, best_objective: float
) -> tuple[FloorResult, float]:
    """Solve one floor. Also return a bound on the efficiency of all allocations above it."""
    options = table.settings.packed()
    budget = batch_of(table.instance).budget
    x = np.empty(len(nodes))
    start = time.perf_counter()
    table_bound, true_bound, objective = steps.try_floor(
        nodes, budget, table.levels, options, best_objective, index, x
    )
    return FloorResult(index, table_bound, objective, x, time.perf_counter() - start), true_bound


def solve_floors(table: RootTable, floors: Sequence[int], record: float) -> list[FloorResult]:
    """Solve some floors of one round of a `FloorSearch`.

    The floors of a round are independent of each other, so you can solve them in any parts and in
    any process.

    Parameters
    ----------
    table : RootTable
        The attribute `table` of the search.
    floors : sequence of int
        Some or all of the indices that `FloorSearch.next_round` has returned.
    record : float
        The best objective so far in bit/s, which is `FloorSearch.record`. Little time is spent on a
        floor that cannot beat it.

    Returns
    -------
    list of FloorResult
        One result for each floor, in the order of `floors`.

    Examples
    --------
    >>> from djsc_kernel import Instance
    >>> from djsc_kernel.pieces import FloorSearch, solve_floors
    >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
    >>> floors = search.next_round()
    >>> results = solve_floors(search.table, floors, search.record)
    >>> [result.floor_index for result in results] == floors
    True
    """
    table = table.writable()
    nodes = batch_of(table.instance).nodes[0]
    return [solve_floor(table, nodes, index, record)[0] for index in floors]


@documented()
class FloorSearch:
    """One run of the solver `fptas` in pieces, which you can spread over processes or machines.

    A *floor* is a fairness that an allocation must reach. The solver tries a grid of floors in
    rounds. Get the floors of a round from `next_round`, solve them with `solve_floors`, and pass
    the results to `absorb`. When no floors are left, `select` returns the same allocation as
    `solve` would.

    Parameters
    ----------
    instance : Instance
        The nodes and the band. It must have no resource blocks, no `total_power_w` and no
        `max_spectral_efficiency`.
    alpha : float, default 0.5
        {alpha}
    p : float, default 2.0
        {p}
    epsilon : float, default 0.1
        {epsilon}
    refine : bool, default True
        {refine}

    Attributes
    ----------
    table : RootTable
        The data that `solve_floors` needs. It can be pickled.

    Raises
    ------
    LimitError
        If ε is too small for this number of nodes.
    InputError
        If a setting is not valid, or if the instance is of a kind that cannot be solved in pieces.

    Examples
    --------
    >>> from djsc_kernel import Instance, solve
    >>> from djsc_kernel.pieces import FloorSearch, solve_floors
    >>> instance = Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7)
    >>> search = FloorSearch(instance, epsilon=0.05)
    >>> while floors := search.next_round():
    ...     search.absorb(solve_floors(search.table, floors, search.record))
    >>> search.select().objective == solve(instance, "fptas", epsilon=0.05).objective
    True
    """

    def __init__(
        self,
        instance: Instance,
        alpha: float = 0.5,
        p: float = 2.0,
        epsilon: float = 0.1,
        refine: bool = True,
    ) -> None:
        settings = Settings.of("fptas", alpha, p, epsilon=epsilon, refine=refine)
        batch = batch_of(instance)
        if batch.blocks:
            raise InputError("on resource blocks there is no φ grid to spread; use solve")
        if batch.total_power_w or batch.rows_with_ceiling.any():
            raise InputError(
                "fptas takes neither total_power_w nor, without blocks, max_spectral_efficiency; "
                "use solve with the solver 'exact'"
            )
        settings.check_size(len(instance))
        self._options = settings.packed()
        self._round: list[int] = []
        start = time.perf_counter()
        levels, self._progress = steps.prepare(batch.nodes[0], batch.budget, self._options)
        self.table = RootTable(instance, levels, settings, self._progress.best_x.copy())
        self._runtime_s = time.perf_counter() - start

    @property
    def record(self) -> float:
        """The best objective so far, in bit/s. Pass it to `solve_floors`.

        Examples
        --------
        The search starts from the max-min allocation, so there is a record before the first round.

        >>> from djsc_kernel import Instance
        >>> from djsc_kernel.pieces import FloorSearch
        >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
        >>> print(f"{search.record / 1e6:.1f}")
        28.9
        """
        return float(self._progress.best_value[0])

    def next_round(self) -> list[int]:
        """Start a round, and return the floors that it must solve.

        Pass the results of all these floors to `absorb` before you call this method again.

        Returns
        -------
        list of int
            The indices of the floors in the grid. The list is empty when the search is finished.

        Examples
        --------
        The first round has the two ends of the grid.

        >>> from djsc_kernel import Instance
        >>> from djsc_kernel.pieces import FloorSearch
        >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
        >>> len(search.next_round())
        2
        """
        chosen = np.empty(len(self.table.levels.floors), np.int64)
        count = steps.next_round(self.table.levels, self._progress, self._options, chosen)
        self._round = chosen[:count].tolist()
        return list(self._round)

    def absorb(self, results: Iterable[FloorResult]) -> None:
        """End a round by taking in its results.

        Parameters
        ----------
        results : iterable of FloorResult
            The results of `solve_floors` for all floors of the round, in any order.

        Raises
        ------
        KeyError
            If the result of a floor is missing.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> from djsc_kernel.pieces import FloorSearch, solve_floors
        >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
        >>> before = search.record
        >>> search.absorb(solve_floors(search.table, search.next_round(), search.record))
        >>> search.record > before
        True
        """
        by_index = {result.floor_index: result for result in results}
        for index in self._round:
            result = by_index[index]
            x = np.array(result.allocation_hz)
            steps.note_floor(self._progress, index, result.efficiency_bound, result.objective, x)
            self._runtime_s += result.runtime_s

    def results(self) -> Results:
        """Return the answer in the arrays that the pipeline uses. Other callers use `select`.

        :meta private:
        """
        batch = batch_of(self.table.instance)
        settings = self.table.settings
        results = Results.missing(1, batch.node_count)
        result: Result = results.records[0]
        start = time.perf_counter()
        result.upper_bound = steps.conclude(
            batch.nodes[0],
            batch.budget,
            self.table.levels,
            self._progress,
            self._options,
            results.allocation_hz[0],
        )
        result.runtime_s = self._runtime_s + time.perf_counter() - start
        result.status = StatusCode.APPROXIMATE
        measure_batch(batch, results, settings.alpha, settings.p)
        widen_bounds(batch, results, settings)
        return results

    def select(self) -> Solution:
        """Return the answer of the search.

        Call it only after `next_round` has returned an empty list. Before that, the guarantee of
        `fptas` need not hold.

        Returns
        -------
        Solution
            The best allocation, with its upper bound. Its `runtime_s` is the sum of the times of
            all pieces, and does not include any waiting.

        Examples
        --------
        >>> from djsc_kernel import Instance
        >>> from djsc_kernel.pieces import FloorSearch, solve_floors
        >>> search = FloorSearch(Instance([1e9, 3e8, 1e8], 1e-3, 1e-5, 1e7))
        >>> while floors := search.next_round():
        ...     search.absorb(solve_floors(search.table, floors, search.record))
        >>> solution = search.select()
        >>> print(solution.status, (solution.allocation_hz / 1e6).round(1))
        approximate [9.8 0.1 0.1]
        """
        return to_solution(*self.results())
