"""Helps the benchmarks to time the real driver on a pool that is already running.

The start of Ray, the summaries and the report are thus left out of the measurement.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from djsc_kernel import Instance, __version__
from djsc_kernel.backend import instance_of
from djsc_sweep.placement.driver import Driver
from djsc_sweep.placement.pool import Pool
from djsc_sweep.placement.progress import ProgressMeter
from djsc_sweep.placement.ray_session import ray_session
from djsc_sweep.plan.backlog import Backlog
from djsc_sweep.spec.document import validate_spec
from djsc_sweep.spec.draws import draw_trials
from djsc_sweep.spec.sweep import Inputs, Sweep
from djsc_sweep.store.lock import locked
from djsc_sweep.store.manifest import Manifest
from djsc_sweep.store.writer import Writer

from .common import timed


def fptas_sweep(link_budget: str, trials: int) -> Sweep:
    """Return a sweep with one grid point, at which `fptas` solves instances of ten nodes."""
    grid = {"solver": "fptas", "nodes": 10, "link_budget": link_budget}
    return Sweep(validate_spec({"trials": trials, "grid": grid}), Inputs())


@contextlib.contextmanager
def private_ray_pool(workers: int) -> Iterator[Pool]:
    """Start a private Ray, and yield a pool whose workers send their shards through Ray."""
    with ray_session(workers, address=None):
        # These modules import Ray, which must not happen before the session has set its variables.
        from djsc_sweep.placement.ray_pool import RayPool
        from djsc_sweep.worker.remote import LaunchContext

        launch = LaunchContext(token="benchmark", environment={}, store=None)
        yield RayPool(launch, files={}, max_workers=workers, private=True)


@contextlib.contextmanager
def temporary_run(sweep: Sweep) -> Iterator[tuple[Driver, Writer]]:
    """Make an empty run of `sweep` in a temporary directory, and yield its driver and writer."""
    manifest = Manifest(
        sweep=sweep, extra_columns=sweep.extra_columns, package_version=__version__, launches=[]
    )
    with tempfile.TemporaryDirectory() as directory, locked(Path(directory)) as run_lock:
        writer = Writer(Path(directory), manifest, run_lock)
        inventory = writer.repair()
        writer.add_missing_columns()
        backlog = Backlog(sweep, inventory.coverage)
        meter = ProgressMeter(sweep.row_count(), done=0, shown=False)
        yield Driver(backlog, writer, meter, fail_fast=False), writer


def rows_per_second(pool: Pool, sweep: Sweep) -> float:
    """Compute `sweep` on `pool`. Return its rate from the first task to the last shard on disk."""
    with temporary_run(sweep) as (driver, _writer):
        seconds, _ = timed(driver.run, pool)
        return sweep.row_count() / seconds


def first_instances(sweep: Sweep, count: int) -> list[Instance]:
    """Return the instances of the first `count` trials of the first grid point, for the seed 0."""
    grid_point = next(iter(sweep.grid_points.values()))
    (drawn,) = draw_trials(grid_point.setup.system, 0, range(count))
    return [instance_of(drawn.batch, row) for row in range(count)]
