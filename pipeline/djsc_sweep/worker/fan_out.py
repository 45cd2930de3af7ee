"""One instance's φ subproblems, spread over `helpers` Ray workers where that pays."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

from djsc_kernel import FrontierPoint, Instance
from djsc_kernel.backend import (
    Batch,
    FloorSearch,
    FrontierSearch,
    Results,
    RootTable,
    Settings,
    compile_ahead,
    solve_floors,
    solve_points,
)

from ..spec.method import Method
from ..spec.system import System

# N/ε, the DP's width, from which a solve outweighs Ray's overhead of milliseconds.
HEAVY_FRONTIER = 5_000
HEAVY_FPTAS = 20_000
WORTH_SPREADING_S = 0.04  # Less work than this is done sooner than it is handed out.
SAMPLED_FLOORS = 3


@functools.lru_cache(maxsize=1024)
def exact_at(alpha: float, p: float) -> Settings:
    return Settings.of("exact", alpha, p)


def is_heavy(method: Method, instances: Batch | System) -> bool:
    if method.settings.solver != "fptas" or instances.blocks:
        return False
    options = method.settings.options
    nodes = instances.size if isinstance(instances, Batch) else instances.nodes
    least = HEAVY_FRONTIER if method.is_frontier else HEAVY_FPTAS
    return nodes / options["epsilon"] >= least and options["time_limit_s"] is None


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def _warm_and_timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    compile_ahead(["pieces"])
    return _timed(function, *arguments)


@functools.cache
def _remote() -> Any:
    import ray

    return ray.remote(max_retries=3)(_warm_and_timed)


class _Spreader:
    """Puts the root table into the object store once, then deals floors out like cards."""

    def __init__(self, table: RootTable, helpers: int) -> None:
        self._table, self._helpers = table, helpers
        self._shared: Any = None
        self.runtime_s = 0.0

    def here(self, function: Callable[..., list[Any]], floors: list[int], *more: Any) -> list[Any]:
        results, seconds = _timed(function, self._table, floors, *more)
        self.runtime_s += seconds
        return results

    def map(self, function: Callable[..., list[Any]], floors: list[int], *more: Any) -> list[Any]:
        """This process takes a hand too, and the first hands carry no overhead."""
        hands = min(self._helpers, len(floors))
        if hands < 2:
            return self.here(function, floors, *more)
        import ray

        if self._shared is None:
            self._shared = ray.put(self._table)
        pending = [
            _remote().remote(function, self._shared, floors[k::hands], *more)
            for k in range(1, hands)
        ]
        own = self.here(function, floors[::hands], *more)
        parts = ray.get(pending)
        self.runtime_s += sum(seconds for _, seconds in parts)
        return own + [result for results, _ in parts for result in results]


def solve_fptas(instance: Instance, settings: Settings, helpers: int) -> Results:
    compile_ahead(["pieces"])
    options = settings.options
    search = FloorSearch(
        instance, settings.alpha, settings.p, options["epsilon"], options["refine"]
    )
    spreader = _Spreader(search.table, helpers)
    while floors := search.next_round():
        search.absorb(spreader.map(solve_floors, floors, search.record))
    return search.results()


def trace_frontier(
    instance: Instance, settings: Settings, helpers: int, deadline: float = math.inf
) -> tuple[list[FrontierPoint], float]:
    """The frontier, and the sum of its pieces' own times.

    Past `deadline` it raises TimeoutError.
    """
    search, prepare_s = _timed(FrontierSearch, instance, settings.p, settings.options["epsilon"])
    spreader, floors, points = _Spreader(search.table, helpers), list(search.floors), []
    if helpers > 1 and len(floors) > SAMPLED_FLOORS:  # A few tell whether the rest is worth it.
        sample = floors[len(floors) // (2 * SAMPLED_FLOORS) :: -(-len(floors) // SAMPLED_FLOORS)]
        points, floors = spreader.here(solve_points, sample), sorted({*floors} - {*sample})
        if spreader.runtime_s / len(sample) * len(floors) > WORTH_SPREADING_S:
            points, floors = points + spreader.map(solve_points, floors), []
    for part in [[floor] for floor in floors] if deadline < math.inf else [floors]:
        if time.perf_counter() <= deadline:
            points += spreader.here(solve_points, part)
    if time.perf_counter() > deadline:
        raise TimeoutError
    return search.select(points), prepare_s + spreader.runtime_s
