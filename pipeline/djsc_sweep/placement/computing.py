"""Chooses where the missing rows of a launch are computed, and computes them.

There are three ways, and `Computation.compute_rows` picks one:

1. With `workers=0`, all rows are computed in this process.
2. By default, the rows begin in this process, because a short sweep ends before Ray would be up.
   If the sweep turns out to be long, a private Ray is started and takes over.
3. In all other cases, all rows are computed on Ray.

In all three, each function of the user's is called in a process of its own.

A *private* Ray is one that this launch starts and stops itself. A cluster is not private, and nor
is a Ray that the user's program has started.

Starting Ray takes seconds, and that time is put to use. The second way goes on computing rows
meanwhile, and the third way compiles the solvers and imports what the launch needs at its end.
"""

import contextlib
import importlib
import logging
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from types import TracebackType
from typing import TYPE_CHECKING, Self

from djsc_kernel.backend import compile_ahead, compile_in_parallel

from ..errors import RunError, plural
from ..plan.backlog import Backlog
from ..store.inventory import Inventory
from ..store.writer import Writer
from ..usercode.code import Resources, UserCode
from ..usercode.process import UserProcesses
from ..worker.fan_out import is_heavy
from ..worker.task import kernel_parts_needed
from .background import in_background
from .background_pool import BackgroundPool
from .driver import Driver
from .options import Placement
from .pool import InProcessPool, Pool
from .progress import ProgressMeter
from .ray_session import ray_session
from .resources import usable_cpus
from .wait_reporter import WaitReporter

if TYPE_CHECKING:
    from .ray_pool import RayPool

# A sweep that began in this process moves to Ray if its remaining rows would take longer than this,
# or if a single task does.
WORTH_RAY_S = 8.0
# Once Ray is up, the task that runs in this process gets this long to end, or Ray repeats it.
HANDOVER_S = 2.0

log = logging.getLogger("djsc_sweep")


class Computation:
    """The computing of the missing rows in one launch.

    Use it in a `with` statement. If it starts or joins Ray, the session lasts until `stop_ray` or
    the end of that statement, so the caller can do other work while Ray shuts down.
    """

    def __init__(
        self, writer: Writer, inventory: Inventory, processes: UserProcesses, placement: Placement
    ) -> None:
        """Prepare to compute the rows that `inventory` lacks.

        `processes` runs the user's functions for the rows that are computed in this process.
        """
        self._writer = writer
        self._sweep = writer.manifest.sweep
        self._inventory = inventory
        self._placement = placement
        self._processes = processes
        self._reporter = WaitReporter(writer.run_lock)
        self._ray_session = contextlib.ExitStack()  # Empty until Ray is started or joined.

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        error_type: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._ray_session.__exit__(error_type, error, traceback)

    def compute_rows(self, fail_fast: bool, show_progress: bool, module_to_preload: str) -> None:
        """Compute the missing rows and store them.

        `module_to_preload` names a slow module that the caller will need afterwards. If the launch
        has to wait for Ray to start, the module is imported during that wait.
        """
        meter = ProgressMeter(self._sweep.row_count(), self._inventory.rows, shown=show_progress)
        with self._reporter, meter:
            backlog = Backlog(self._sweep, self._inventory.coverage)
            driver = Driver(backlog, self._writer, meter, fail_fast)
            if self._placement.workers == 0:
                self._compute_in_process(driver)
            elif self._may_begin_in_process():
                self._compute_in_process_then_on_ray(driver)
            else:
                self._compute_on_ray(driver, module_to_preload)

    def stop_ray(self) -> None:
        """Stop the private Ray or leave the cluster, if this computation used either."""
        self._ray_session.close()

    def _may_begin_in_process(self) -> bool:
        """Return whether to begin in this process, and to start Ray only if that pays."""
        if self._placement.workers is not None or not self._placement.is_private:
            return False  # The user has said where to compute, or has started Ray already.
        needs = _largest_needs(self._sweep.inputs.code.values())
        if needs.gpus or needs.cpus > usable_cpus():
            return False  # Ray assigns the GPUs, and refuses needs that this machine cannot meet.
        if self._missing_rows() >= usable_cpus():
            return True
        # With fewer rows than CPUs, Ray can still use all CPUs by spreading a heavy instance.
        return not any(
            is_heavy(grid_point.method, grid_point.setup.system.features)
            for grid_point in self._sweep.grid_points.values()
        )

    # The three ways of computing.

    def _compute_in_process(self, driver: Driver) -> None:
        """Compute all rows in this process."""
        self._compile_solvers()
        self._announce_start(ray_workers=None)
        self._run_to_end(driver, InProcessPool(self._processes))

    def _compute_in_process_then_on_ray(self, driver: Driver) -> None:
        """Compute in this process for as long as that is the quicker way, and then on Ray."""
        self._compile_solvers()
        self._announce_start(ray_workers=None)
        self._load_solvers()
        # Ctrl-C stops a built-in solver only in the main thread, so those stay in it if they can.
        pool_type = BackgroundPool if self._sweep.inputs.code else InProcessPool
        pool = pool_type(self._processes)
        with contextlib.ExitStack() as on_exit:
            on_exit.callback(pool.abandon)
            self._reporter.follow_pool(pool)
            can_use_more_workers = self._fits_two_tasks()
            driver.run(pool, until=lambda: can_use_more_workers and _is_much_work_left(driver))
            if driver.is_done:
                return
            ray_pool = self._open_ray_pool_while_computing(driver, pool)
            if ray_pool is None:
                self._run_to_end(driver, pool)
                return
            self._wind_down(driver, pool)
        if not driver.is_done:
            self._processes.close()  # Each worker loads the user's functions by itself.
            self._announce_move_to_ray(ray_pool.workers())
            self._run_to_end(driver, ray_pool)

    def _compute_on_ray(self, driver: Driver, module_to_preload: str) -> None:
        """Compute all rows on Ray."""
        self._processes.close()  # Each worker loads the user's functions by itself.
        # Only the workers of a private Ray are sure to read what this machine has compiled.
        should_compile = self._placement.is_private
        preparing = in_background(self._compile_and_preload, should_compile, module_to_preload)
        with preparing as wait_until_prepared:
            # If Ray times out, our compiling may be what has kept the machine busy.
            ray_pool = self._open_ray_pool(before_retry=wait_until_prepared)
            # Leaving this block waits for the work in the background.
            self._reporter.report_waiting_for("the solvers to be compiled")
        self._announce_start(ray_workers=ray_pool.cpus())
        self._run_to_end(driver, ray_pool)

    # Their steps.

    def _compile_solvers(self) -> None:
        """Compile the solvers that the sweep needs and that are not in the cache, on all CPUs."""
        compile_in_parallel(kernel_parts_needed(self._sweep.grid_points.values()), usable_cpus())

    def _load_solvers(self) -> None:
        """Load the solvers into this process, so that no task seems slow because it has to."""
        self._reporter.report_waiting_for("the solvers to be compiled")
        compile_ahead(kernel_parts_needed(self._sweep.grid_points.values()))

    def _fits_two_tasks(self) -> bool:
        """Return whether this machine has the CPUs to run two of the sweep's tasks at once."""
        fewest_cpus = min(grid_point.needs.cpus for grid_point in self._sweep.grid_points.values())
        return usable_cpus() >= 2 * max(fewest_cpus, 1)

    def _wind_down(self, driver: Driver, pool: Pool) -> None:
        """Let the task that runs in this process end, or stop it if Ray would have to wait long."""
        deadline = time.monotonic() + HANDOVER_S

        def should_move() -> bool:
            is_overdue = time.monotonic() > deadline and driver.unfinished_rows > 1
            return pool.has_room() or is_overdue

        self._reporter.follow_pool(pool)
        driver.run(pool, until=should_move)
        driver.withdraw_from(pool)

    def _compile_and_preload(self, should_compile: bool, module_to_preload: str) -> None:
        """Do the slow preparations that do not need Ray."""
        if should_compile:
            self._compile_solvers()
        importlib.import_module(module_to_preload)

    def _run_to_end(self, driver: Driver, pool: Pool) -> None:
        """Compute all remaining rows on `pool`."""
        self._reporter.follow_pool(pool)
        driver.run(pool)

    def _open_ray_pool_while_computing(self, driver: Driver, pool: Pool) -> "RayPool | None":
        """Start Ray while another thread computes rows. Return None if Ray fails to start."""
        start_has_ended = threading.Event()
        with ThreadPoolExecutor(1) as executor:
            computing = executor.submit(driver.run, pool, until=start_has_ended.is_set)
            try:
                ray_pool = self._open_ray_pool()
            except RunError as error:
                log.warning("Going on in this process: %s", error)
                ray_pool = None
            except BaseException:
                start_has_ended.set()  # The driver must not hand out another task.
                pool.abandon()  # Otherwise Ctrl-C would wait for the running task.
                raise
            finally:
                start_has_ended.set()
        computing.result()  # Raises any error of the other thread.
        return ray_pool

    def _open_ray_pool(self, before_retry: Callable[[], None] = lambda: None) -> "RayPool":
        """Start a private Ray or join a cluster, and return a pool of its workers."""
        placement = self._placement
        is_private = placement.is_private
        needs = _largest_needs(self._sweep.inputs.code.values())

        self._reporter.report_waiting_for("Ray to start")
        session = ray_session(placement.workers, placement.address, needs, before_retry)
        self._ray_session.enter_context(session)

        # This module imports Ray, which must not happen before the session has set its variables.
        from .ray_setup import pool_for_launch

        return pool_for_launch(self._writer, placement.workers, is_private)

    def _announce_start(self, ray_workers: int | None) -> None:
        """Record the launch in the manifest, and tell the user where the rows are computed.

        `ray_workers` is None if they are computed in this process.
        """
        self._writer.manifest.record_launch(
            rows_before=self._inventory.rows,
            workers=ray_workers or 0,
            on_cluster=self._placement.address is not None,
        )
        self._writer.write_manifest()
        if ray_workers is None:
            where = "in this process"
        else:
            where = f"on {ray_workers} Ray {plural('worker', ray_workers)}"
        log.info(f"Computing {self._missing_rows():,} of {self._sweep.row_count():,} rows {where}.")

    def _announce_move_to_ray(self, ray_workers: int) -> None:
        """Tell the user that Ray takes over, and correct the record of this launch."""
        log.info(f"Going on with {ray_workers} Ray workers.")
        self._writer.manifest.launches[-1]["workers"] = ray_workers
        self._writer.write_manifest()

    def _missing_rows(self) -> int:
        """Return how many rows were missing when the launch began."""
        return self._sweep.row_count() - self._inventory.rows


def _is_much_work_left(driver: Driver) -> bool:
    """Return whether a sweep that is being computed in this process is long enough for Ray."""
    if driver.unfinished_rows < 2:
        return False
    return max(driver.seconds_left(), driver.longest_task_s()) > WORTH_RAY_S


def _largest_needs(functions: Collection[UserCode]) -> Resources:
    """Return the most CPUs and the most GPUs that a built-in solver or any of `functions` needs."""
    all_needs = [Resources(), *(function.needs for function in functions)]
    return Resources(
        cpus=max(needs.cpus for needs in all_needs),
        gpus=max(needs.gpus for needs in all_needs),
    )
