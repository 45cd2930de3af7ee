"""Compiles the kernel before it is used, so that no measured runtime includes compiling.

The kernel is compiled in *parts*: one for each solver, another for each that sets powers, and a
few for the other compiled functions.
A part is compiled by solving a tiny example with it. For that reason this module, unlike the
others in this folder, imports the public functions.

`python -m djsc_kernel.runtime.compiling PART ...` is the process that `compile_in_parallel` starts.
"""

import functools
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ..api import with_min_utility
from ..instance import Instance, batch_of
from ..knapsack import solve_mckp
from ..numerics.block_items import list_items
from ..numerics.block_search import complete_blocks
from ..pareto import solve_points
from ..pieces import FloorSearch, solve_floors
from ..solvers import SOLVERS
from ..solvers.common.dispatch import load_joint_code, solve_batch
from ..solvers.common.leximin_blocks import leximin_blocks
from ..solvers.common.on_blocks import best_blocks
from ..solvers.common.options import JOINT
from ..solvers.common.routes import Features, Route, route_of
from ..solvers.common.settings import Settings
from ..solvers.common.solving import measure_batch
from . import cache
from .jit import announce_compiling


def _example() -> Instance:
    return Instance([1.0, 2.0], [1.0, 1.0], 0.5, 1.0)


def _use_solver(name: str) -> None:
    solve_batch(batch_of(_example()), Settings.of(name))


def _use_row_functions() -> None:
    """Use what a sweep needs for any solver: rate floors, and repairing and measuring answers."""
    batch = batch_of(with_min_utility(_example(), 0.1))
    results = solve_batch(batch, Settings.of("equal"))
    batch.make_feasible(results.allocation_hz)
    measure_batch(batch, results, 0.5, 2.0)


def _use_blocks() -> None:
    """Use what the solvers need for an instance on resource blocks."""
    table = batch_of(Instance([1.0, 2.0], 1.0, 0.5, 1.0, blocks=2)).table(0)
    best = best_blocks(table, 0.5, 2.0)
    complete_blocks(table.utilities, table.priority, 2.0, best.blocks)
    list_items(table.utilities, table.priority)
    leximin_blocks(table)


def _use_power_rules() -> None:
    """Use what an instance with a power budget needs under a power rule."""
    instance = Instance([1.0, 2.0], 1.0, 0.5, 1.0, blocks=2, total_power_w=1.0, min_utility=0.01)
    for rule in ("equal", "flat"):
        solve_batch(batch_of(instance), Settings.of("equal", power_rule=rule))


def _use_pieces() -> None:
    """Use the steps of `fptas` that `FloorSearch` and `frontier` call one by one."""
    search = FloorSearch(_example())
    search.absorb(solve_floors(search.table, search.next_round(), search.record))
    search.select()
    solve_points(search.table, [0])


# Each part with the call that compiles it. The slowest come first, to keep several cores busy.
PARTS: dict[str, Callable[[], object]] = {
    **{
        f"joint_{name}": functools.partial(load_joint_code, name)
        for name, solver in SOLVERS.items()
        if solver.on_joint
    },
    "exact": functools.partial(_use_solver, "exact"),
    "pieces": _use_pieces,
    **{name: functools.partial(_use_solver, name) for name in SOLVERS},
    "blocks": _use_blocks,
    "knapsack": lambda: solve_mckp([[0.0]], [[0.0]], 1.0),
    "rows": _use_row_functions,
    "power_rules": _use_power_rules,
}
_loaded_parts: set[str] = set()  # The parts whose machine code is in this process.


def parts_for(settings: Settings, features: Features) -> set[str]:
    """Return the parts that solve instances with these features. `route_of` must accept them."""
    route = route_of(settings, features)
    parts = {"rows"} if settings.power_rule == JOINT else {"rows", "power_rules"}
    if route == Route.ON_JOINT:
        return parts | {f"joint_{settings.solver}"}
    if route == Route.RUN:
        return parts | {settings.solver}
    return parts | {"blocks"}


def _load_part(part: str) -> None:
    """Compile a part or load it from the cache. The caller holds its `compile_lock`."""
    PARTS[part]()
    cache.mark_compiled(part)
    _loaded_parts.add(part)


def compile_ahead(parts: Sequence[str]) -> None:
    """Compile these parts in this process, or load them from the cache."""
    # The first pass skips what another process is compiling. The second waits for that process.
    for wait in (False, True):
        for part in PARTS:
            if part in parts and part not in _loaded_parts:
                with cache.compile_lock(part, wait) as may_go_ahead:
                    if may_go_ahead:
                        _load_part(part)


def _start_compiler(parts: Sequence[str], cache_directory: str) -> subprocess.Popen[bytes]:
    """Start a process that compiles these parts of this very kernel into our cache."""
    import_paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, import_paths)),
        "NUMBA_CACHE_DIR": str(Path(cache_directory).parent),
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *parts],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def compile_in_parallel(parts: Sequence[str], cores: int) -> None:
    """Add to the cache those of these parts that it lacks, with a process on each core.

    This does nothing where several processes would not help, so call `compile_ahead` afterwards.
    If a process fails, `compile_ahead` meets the same fault and shows it.
    """
    missing = [part for part in parts if part not in _loaded_parts and not cache.contains(part)]
    process_count = min(len(missing), cores)
    cache_directory = cache.writable_directory()
    if process_count < 2 or not cache_directory:
        return
    announce_compiling()
    processes = [_start_compiler(missing, cache_directory) for _ in range(process_count)]
    try:
        for process in processes:
            process.wait()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _compile_remaining(parts: Sequence[str]) -> None:
    """Compile those of these parts that are not cached, and that no other process is compiling."""
    for part in PARTS:
        if part in parts:
            with cache.compile_lock(part, wait=False) as may_go_ahead:
                if may_go_ahead and not cache.contains(part):
                    _load_part(part)


if __name__ == "__main__":
    _compile_remaining(sys.argv[1:])
