"""One instance's φ subproblems, spread over Ray. `helpers` has a node's id for each worker."""

import functools
import time
from collections.abc import Callable, Sequence
from typing import Any

from djsc_kernel import FrontierPoint, Instance, Solution
from djsc_kernel.pareto import FrontierSearch, solve_points
from djsc_kernel.pieces import FloorSearch, RootTable, solve_floors

from ..spec.method import Method

# N/ε, the DP's width, from which a solve outweighs Ray's overhead of milliseconds.
HEAVY_FRONTIER = 5_000
HEAVY_FPTAS = 20_000


def is_heavy(method: Method, nodes: int) -> bool:
    least = HEAVY_FRONTIER if method.is_frontier else HEAVY_FPTAS
    return method.settings.solver == "fptas" and nodes / method.settings.epsilon >= least


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


@functools.cache
def _remote() -> Any:
    import ray

    return ray.remote(max_retries=3)(_timed)


class _Spreader:
    """Puts the root table into the object store once, then deals floors out like cards."""

    def __init__(self, table: RootTable, helpers: Sequence[str]) -> None:
        self._table, self._helpers = table, helpers
        self._shared: Any = None
        self.runtime_s = 0.0

    def map(self, function: Callable[..., list[Any]], floors: list[int], *more: Any) -> list[Any]:
        if len(floors) < 2 or not self._helpers:
            parts = [_timed(function, self._table, floors, *more)]
        else:
            import ray
            from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

            if self._shared is None:
                self._shared = ray.put(self._table)
            pending = [
                _remote()
                .options(scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=True))
                .remote(function, self._shared, floors[hand :: len(self._helpers)], *more)
                for hand, node in enumerate(self._helpers[: len(floors)])
            ]
            parts = ray.get(pending)
        self.runtime_s += sum(seconds for _, seconds in parts)
        return [result for results, _ in parts for result in results]


def solve_fptas(
    instance: Instance, alpha: float, p: float, epsilon: float, refine: bool, helpers: Sequence[str]
) -> Solution:
    search = FloorSearch(instance, alpha, p, epsilon, refine)
    spreader = _Spreader(search.table, helpers)
    while floors := search.next_round():
        search.absorb(spreader.map(solve_floors, floors, search.record))
    return search.select()


def trace_frontier(
    instance: Instance, p: float, epsilon: float, helpers: Sequence[str]
) -> tuple[list[FrontierPoint], float]:
    """The frontier, and the sum of its pieces' own times."""
    search, prepare_s = _timed(FrontierSearch, instance, p, epsilon)
    spreader = _Spreader(search.table, helpers)
    return search.select(spreader.map(solve_points, search.floors)), prepare_s + spreader.runtime_s
