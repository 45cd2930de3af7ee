"""Chooses where a launch's rows are computed, from `workers` and `address`, and computes them."""

import contextlib
import logging
import os
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

from djsc_kernel.backend import compile_in_parallel

from ..errors import BadInputError, RunError, located, plural
from ..plan.backlog import Backlog
from ..spec.system import whole_number
from ..store.inventory import Inventory
from ..store.writer import Writer
from ..usercode.code import Needs
from ..usercode.process import Processes
from ..worker.fan_out import is_heavy
from ..worker.task import parts_needed
from .driver import Driver
from .pool import InProcess, Wait
from .progress import ProgressMeter
from .ray_session import HOME_VARIABLES, check_reachable, is_ray_running, ray_session
from .resources import usable_cpus
from .wait_reporter import Herald

if TYPE_CHECKING:
    from .ray_pool import RayPool

MAX_WORKERS = 100_000
MAX_LOCAL_WORKERS_PER_CPU = 8
# Ray is started for a sweep that would take this much longer in this process, or has taken it.
WORTH_RAY_S = 8.0

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class Placement:
    workers: int | None = None
    address: str | None = None

    def check(self) -> None:
        if self.workers is not None:
            most = MAX_WORKERS if self.address else MAX_LOCAL_WORKERS_PER_CPU * usable_cpus()
            with located("workers"):
                whole_number(self.workers, 0, most)
        if self.address is not None and self.workers == 0:
            raise BadInputError("--workers 0 runs in this process, so it cannot go with --address")
        if self.address is not None:
            check_reachable(self.address)
        elif os.environ.get("RAY_ADDRESS") and self.workers != 0 and not is_ray_running():
            log.warning("RAY_ADDRESS is set, but this runs here. --address auto uses that cluster.")

    @property
    def is_private(self) -> bool:
        return self.address is None and not is_ray_running()


@contextlib.contextmanager
def _meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Do `work` in a thread during the block. After an interrupt it is not waited for."""
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=guarded, daemon=True)
    thread.start()
    yield
    thread.join()
    if errors:
        raise errors[0]


class Computation:
    def __init__(
        self, writer: Writer, found: Inventory, processes: Processes, placement: Placement
    ) -> None:
        self._writer, self._found, self._placement = writer, found, placement
        self._sweep, self._here = writer.manifest.sweep, InProcess(processes)
        self._herald = Herald(writer.run_lock)
        self.after_rows: Callable[[], object] = lambda: None  # Done while Ray shuts down.
        self.while_starting: Callable[[], object] = lambda: None

    def _announce(self, workers: int | None) -> None:
        """None stands for this process."""
        manifest, total = self._writer.manifest, self._sweep.rows()
        on_cluster = self._placement.address is not None
        manifest.record_launch(
            rows_before=self._found.rows, workers=workers or 0, on_cluster=on_cluster
        )
        self._writer.write_manifest()
        where = (
            "in this process"
            if workers is None
            else f"on {workers} Ray {plural('worker', workers)}"
        )
        log.info(f"Computing {total - self._found.rows:,} of {total:,} rows {where}.")

    def _wait_for(self, what: str) -> None:
        start = time.monotonic()
        self._herald.source = lambda: [Wait(what, time.monotonic() - start)]

    def _open_ray(self, stack: contextlib.ExitStack) -> "RayPool":
        placement, code = self._placement, self._sweep.inputs.code
        private = placement.is_private
        most = Needs(*map(max, zip(Needs(), *(one.needs for one in code.values()), strict=True)))
        homes = {
            name: os.environ[name] for name in HOME_VARIABLES if private and name in os.environ
        }
        self._wait_for("Ray to start")
        stack.enter_context(ray_session(placement.workers, placement.address, most))
        from ..worker.remote import Launch  # Ray reads its settings when it is imported.
        from .ray_pool import RayPool

        store = self._writer.code_store
        digests = {
            d for one in code.values() for d in (one.pickled, *(one.luggage | one.files).values())
        }
        kept = {} if private else {digest: store.fetch(digest) for digest in digests if digest}
        blobs = {digest: content for digest, content in kept.items() if content is not None}
        launch = Launch(secrets.token_hex(8), homes, store, self._writer.stage)
        return RayPool(launch, blobs, placement.workers, private)

    def _may_begin_here(self) -> bool:
        """Built-in solvers need no isolation, and a short sweep ends before Ray is up."""
        grid_points = self._sweep.grid_points.values()
        by_default = self._placement.workers is None and self._placement.is_private
        lone = self._sweep.rows() - self._found.rows < usable_cpus()
        heavy = lone and any(
            is_heavy(grid_point.method, grid_point.setup.system) for grid_point in grid_points
        )
        return by_default and not self._sweep.inputs.code and not heavy

    def _hand_over(self, driver: Driver, stack: contextlib.ExitStack) -> "RayPool | None":
        """Compute here for as long as that is the quicker way, and while Ray starts."""
        driver.run(
            self._here,
            lambda: usable_cpus() > 1 and max(driver.seconds_left(), driver.busy_s) > WORTH_RAY_S,
        )
        if driver.is_done:
            return None
        up = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            going = thread.submit(driver.run, self._here, up.is_set)
            try:
                pool = self._open_ray(stack)
            except RunError as error:
                log.warning("Going on in this process: %s", error)
                pool = None
            except BaseException:
                self._here.abandon()
                raise
            finally:
                up.set()
        going.result()
        if pool is None:
            self._herald.source = self._here.waits
            driver.run(self._here)
        elif not driver.is_done:
            log.info(f"Going on with {pool.workers()} Ray workers.")
            self._writer.manifest.launches[-1]["workers"] = pool.workers()
            self._writer.write_manifest()
        return pool

    def _compute(self, driver: Driver, stack: contextlib.ExitStack) -> None:
        parts, pool = parts_needed(self._sweep.grid_points.values()), None
        if self._placement.workers == 0 or self._may_begin_here():
            compile_in_parallel(parts, usable_cpus())
            self._announce(None)
            self._herald.source = self._here.waits
            if self._placement.workers == 0:
                driver.run(self._here)
            else:
                pool = self._hand_over(driver, stack)
        else:
            private = self._placement.is_private

            def prepare() -> None:
                if private:
                    compile_in_parallel(parts, usable_cpus())
                self.while_starting()

            with _meanwhile(prepare):
                pool = self._open_ray(stack)
                self._wait_for("the solvers to be compiled")
            self._announce(pool.cpus())
        if pool:
            self._herald.source = pool.waits
            driver.run(pool)

    def run(self, fail_fast: bool, progress: bool) -> None:
        with contextlib.ExitStack() as ray:
            with self._herald, ProgressMeter(self._sweep.rows(), self._found.rows, progress) as meter:
                backlog = Backlog(self._sweep, self._found.coverage)
                self._compute(Driver(backlog, self._writer, meter, fail_fast), ray)
            with _meanwhile(self.after_rows):
                ray.close()
