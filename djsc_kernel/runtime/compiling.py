"""Compiling ahead of use: in this process, or into the cache on several cores."""

import functools
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ..api import solve_table, with_floor
from ..instance import Instance, batch_of
from ..knapsack import solve_mckp
from ..pareto import solve_points
from ..pieces import FloorSearch, solve_floors
from ..solvers import SOLVERS
from ..solvers.common.settings import Settings
from . import cache
from .jit import notice


def _sample() -> Instance:
    return Instance([1.0, 2.0], [1.0, 1.0], 0.5, 1.0)


def _solver(name: str) -> None:
    batch_of(_sample()).solve(Settings.of(name))


def _rows() -> None:
    batch = batch_of(with_floor(_sample(), 0.1))
    results = batch.solve(Settings.of("equal"))
    batch.trim(results.allocation_hz)
    batch.measure(results, 0.5, 2.0)


def _pieces() -> None:
    search = FloorSearch(_sample())
    search.absorb(solve_floors(search.table, search.next_round(), search.record))
    search.select()
    solve_points(search.table, [0])


# The slowest first.
PARTS: dict[str, Callable[[], object]] = {
    "exact": functools.partial(_solver, "exact"),
    "pieces": _pieces,
    **{name: functools.partial(_solver, name) for name in SOLVERS},
    "blocks": lambda: solve_table(np.ones((2, 2))),
    "knapsack": lambda: solve_mckp([[0.0]], [[0.0]], 1.0),
    "rows": _rows,
}
_loaded: set[str] = set()


def compile_ahead(parts: Sequence[str]) -> None:
    """Compile or load these in this process. Those that no other is compiling go first."""
    pending = [name for name in PARTS if name in parts and name not in _loaded]
    for patient in (False, True):
        for name in [name for name in pending if name not in _loaded]:
            with cache.turn(name, wait=patient) as granted:
                if granted:
                    PARTS[name]()
                    cache.mark(name)
                    _loaded.add(name)


def compile_in_parallel(parts: Sequence[str], cores: int) -> None:
    """Add those that the cache lacks, by a process on each core."""
    missing = [name for name in parts if name not in _loaded and not cache.has(name)]
    if min(len(missing), cores) < 2 or not cache.writable_directory():
        return
    notice()
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    environment["NUMBA_CACHE_DIR"] = str(Path(cache.writable_directory() or "").parent)
    command = [sys.executable, "-P", "-m", __name__, *missing]
    quiet = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    helpers = [subprocess.Popen(command, env=environment, **quiet) for _ in missing[:cores]]  # type: ignore[call-overload]
    try:
        for helper in helpers:  # If one fails, `compile_ahead` meets the same fault, and shows it.
            helper.wait()
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


if __name__ == "__main__":
    for part in PARTS:
        if part in sys.argv[1:]:
            with cache.turn(part, wait=False) as is_ours:
                if is_ours and not cache.has(part):
                    PARTS[part]()
                    cache.mark(part)
