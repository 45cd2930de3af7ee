"""Runs a sweep's rows on a pool that is already up, so that start-up is left out."""

import tempfile
from pathlib import Path

from djsc_kernel import __version__
from djsc_sweep.placement.driver import Driver
from djsc_sweep.placement.pool import Pool
from djsc_sweep.placement.progress import Meter
from djsc_sweep.plan.backlog import Backlog
from djsc_sweep.spec.document import validate_spec
from djsc_sweep.spec.sweep import Inputs, Sweep
from djsc_sweep.store.manifest import Manifest
from djsc_sweep.store.writer import Writer

from .common import timed


def fptas_sweep(link_budget: str, trials: int) -> Sweep:
    grid = {"solver": "fptas", "nodes": 10, "link_budget": link_budget}
    return Sweep(validate_spec({"trials": trials, "grid": grid}), Inputs())


def rows_per_second(pool: Pool, sweep: Sweep) -> float:
    """From the first task to the last shard on disk."""
    with tempfile.TemporaryDirectory() as directory:
        writer = Writer(Path(directory), Manifest(sweep, sweep.extra_columns, __version__, []))
        backlog = Backlog(sweep, writer.mend().coverage)
        writer.grow()
        driver = Driver(pool, backlog, writer, Meter(sweep.rows(), 0, shown=False), fail_fast=False)
        return sweep.rows() / timed(driver.run)[0]
