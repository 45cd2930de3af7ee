"""Runs a sweep's rows on a pool that is already up, so that start-up is left out."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from djsc_kernel import Instance, __version__
from djsc_kernel.backend import instance_of
from djsc_sweep.placement.driver import Driver
from djsc_sweep.placement.pool import Pool
from djsc_sweep.placement.progress import Meter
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
    grid = {"solver": "fptas", "nodes": 10, "link_budget": link_budget}
    return Sweep(validate_spec({"trials": trials, "grid": grid}), Inputs())


@contextlib.contextmanager
def ray_pool(workers: int) -> Iterator[Pool]:
    with ray_session(workers, None):
        from djsc_sweep.placement.ray_pool import RayPool
        from djsc_sweep.worker.remote import Launch

        yield RayPool(Launch("benchmark", {}, None), {}, workers, private=True)


@contextlib.contextmanager
def new_run(sweep: Sweep) -> Iterator[tuple[Driver, Writer]]:
    with tempfile.TemporaryDirectory() as directory, locked(Path(directory)) as run_lock:
        manifest = Manifest(sweep, sweep.extra_columns, __version__, [])
        writer = Writer(Path(directory), manifest, run_lock)
        backlog = Backlog(sweep, writer.mend().coverage)
        writer.grow()
        yield Driver(backlog, writer, Meter(sweep.rows(), 0, shown=False), False), writer


def rows_per_second(pool: Pool, sweep: Sweep) -> float:
    """From the first task to the last shard on disk."""
    with new_run(sweep) as (driver, _):
        return sweep.rows() / timed(driver.run, pool)[0]


def first_instances(sweep: Sweep, count: int) -> list[Instance]:
    (drawn,) = draw_trials(next(iter(sweep.grid_points.values())).setup.system, 0, range(count))
    return [instance_of(drawn.batch, row) for row in range(count)]
