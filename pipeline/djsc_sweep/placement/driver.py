"""The driver's loop, which hands out tasks, stores their rows, and repeats lost tasks.

A task gets a share of the missing rows and a time limit. Its worker computes until the time is up,
and returns a shard together with the trials that it did not reach. Those go back into the backlog.
The driver thus need not know beforehand how long a row takes.

A task is *lost* if it ends without a shard, usually because its worker died. One of its rows may be
the cause, so a task that is lost repeatedly is halved until that row is alone. Only that row fails.
"""

import dataclasses
import logging
import math
import time
from collections import deque
from collections.abc import Callable

from ..errors import RunError
from ..inputs.drops import DropRows, Drops
from ..plan.backlog import Backlog, Chunk
from ..store.writer import Writer
from ..usercode.messages import Failure
from ..worker.fan_out import is_heavy
from ..worker.task import Task, TaskOutcome
from .pool import Pool, TaskLoss
from .progress import ProgressMeter

# A task's time limit is the launch's time so far, times the workers, over this number. It is kept
# between the two limits below. So a long launch writes larger shards, and not ever more of them.
SHARDS_PER_ELAPSED_TIME = 100
MIN_TIME_BUDGET_S = 0.5
MAX_TIME_BUDGET_S = 60.0
# A task gets enough rows for at least this much work, even near the end of the sweep.
MIN_WORK_S = 0.1
# The time that the driver spends on one task. If tasks were shorter than this times the number of
# workers, they would only queue up at the driver.
DRIVER_S_PER_TASK = 0.002
# A row fails as "crashed" once its task has been lost this often.
MAX_LOSSES_OF_A_ROW = 4
# The launch ends if more tasks than this, for each worker, are lost with no success in between.
MAX_CONSECUTIVE_LOSSES_PER_WORKER = 40

log = logging.getLogger("djsc_sweep")


class Driver:
    """Works through a backlog on a pool, and commits the shards that come back.

    `run` can be called several times with different pools. That is how a launch moves to Ray.
    """

    def __init__(
        self, backlog: Backlog, writer: Writer, meter: ProgressMeter, fail_fast: bool
    ) -> None:
        """Make a driver. With `fail_fast`, it stops at the first task that has a failed row."""
        self._backlog = backlog
        self._writer = writer
        self._meter = meter
        self._fail_fast = fail_fast

        self._retries: deque[Task] = deque()  # Lost tasks that wait to be submitted again.
        self._rows_in_tasks = 0  # Taken from the backlog, but not yet committed or given back.
        self._consecutive_losses = 0
        self._peak_workers = 1

        self._started = time.monotonic()
        self._rows_per_s = 0.0  # The pace of the latest task.
        self._latest_task_s = 0.0
        self._submitted_at = self._started  # When the latest task was handed out.
        self._committed_tasks = 0

        # The user is told about each of these events only the first time.
        self._has_spread = False
        self._has_failed_row = False
        self._has_lost_task = False

    @property
    def is_done(self) -> bool:
        """Return whether all rows are computed, or `fail_fast` has ended the work."""
        if self._fail_fast and self._has_failed_row:
            return True
        return self.unfinished_rows == 0

    @property
    def unfinished_rows(self) -> int:
        """Return how many rows are in the backlog or in a task."""
        return self._backlog.rows + self._rows_in_tasks

    def seconds_left(self) -> float:
        """Estimate how long one worker would need for the unfinished rows, or 0 if unknown.

        The first task tells nothing, since a function's first call often imports or compiles.
        """
        if self._committed_tasks < 2:
            return 0.0
        return self.unfinished_rows / self._rows_per_s

    def longest_task_s(self) -> float:
        """Return how long the latest task took, or the age of the running one if that is more."""
        running_s = time.monotonic() - self._submitted_at if self._rows_in_tasks else 0.0
        return max(self._latest_task_s, running_s)

    def run(self, pool: Pool, until: Callable[[], bool] = lambda: False) -> None:
        """Compute rows on `pool` until the work is done, or until `until` returns True.

        If `until` ends this method, tasks may still be running. The caller then runs the same pool
        again, or calls `withdraw_from`. In all cases, the shards that came back are on disk.
        """
        is_paused = False
        try:
            while not self.is_done:
                is_paused = until()
                if is_paused:
                    break
                self._submit_tasks(pool)
                self._collect_tasks(pool)
        finally:
            if not is_paused:
                pool.abandon()
            self._writer.flush()
            self._writer.staging_area.clear()

    def withdraw_from(self, pool: Pool) -> None:
        """Stop the tasks that `pool` has, and put their rows back into the backlog."""
        for task in pool.abandon():
            self._backlog.give_back(task.chunks)
            self._rows_in_tasks -= task.rows

    def _submit_tasks(self, pool: Pool) -> None:
        """Fill the pool with tasks. Lost tasks go first."""
        while pool.has_room() and (self._retries or self._backlog.rows):
            task = self._retries.popleft() if self._retries else self._new_task(pool.workers())
            self._submitted_at = time.monotonic()
            pool.submit(task)

    def _collect_tasks(self, pool: Pool) -> None:
        """Wait briefly for tasks to end, and deal with each one that has."""
        ended_tasks = pool.collect()
        self._writer.add_to_log(pool.take_log())
        for task, ending in ended_tasks:
            if isinstance(ending, TaskLoss):
                self._record_loss(task, ending)
                self._retries.extend(_retries_for(task, ending))
            else:
                self._commit(task, ending)

    def _new_task(self, workers: int) -> Task:
        """Take rows from the backlog, and return a task for them."""
        manifest = self._writer.manifest
        spec = manifest.sweep.spec
        self._peak_workers = max(self._peak_workers, workers)
        chunks = self._backlog.take(self._rows_for_a_task(workers), workers)
        self._rows_in_tasks += sum(chunk.rows for chunk in chunks)
        return Task(
            chunks=chunks,
            seed=spec.seed,
            extra_columns=manifest.extra_columns,
            time_budget_s=self._time_budget_s(workers),
            timeout_s=spec.timeout_s,
            feasibility_tolerance=spec.feasibility_tolerance,
            fail_fast=self._fail_fast,
            fan_out_workers=self._fan_out_workers_for(chunks, workers),
            drops=_drops_for(chunks),
        )

    def _rows_for_a_task(self, workers: int) -> int:
        """Return how many rows the next task should get.

        A lone worker is offered the whole backlog. One of many is offered about half of its even
        share, so tasks shrink towards the end, and the workers finish at about the same time.
        """
        share = math.ceil(self._backlog.rows / (2 * workers - 1))
        fewest_rows = int(self._rows_per_s * _min_work_s(workers))
        return max(share, fewest_rows)

    def _time_budget_s(self, workers: int) -> float:
        """Return how long the next task may compute before it must return its rows."""
        elapsed_s = time.monotonic() - self._started
        budget_s = elapsed_s * workers / SHARDS_PER_ELAPSED_TIME
        budget_s = max(budget_s, MIN_TIME_BUDGET_S, _min_work_s(workers))
        return min(budget_s, MAX_TIME_BUDGET_S)

    def _fan_out_workers_for(self, chunks: list[Chunk], workers: int) -> int:
        """Return over how many workers a task may spread the subproblems of one instance.

        The answer is 0 unless the instances are heavy, and some workers would have no row to do.
        """
        has_timeout = self._writer.manifest.sweep.spec.timeout_s is not None
        if self.unfinished_rows >= workers or has_timeout or not _has_heavy_instances(chunks):
            return 0
        if not self._has_spread:
            self._has_spread = True
            log.info("Few, heavy instances are left: spreading their φ over %d workers.", workers)
        return workers

    def _commit(self, task: Task, outcome: TaskOutcome) -> None:
        """Store the shard of a task, and put the trials that it did not reach into the backlog."""
        self._writer.add_to_log(outcome.log)
        self._writer.record_input_files(outcome.files_read, outcome.files_written)
        self._writer.commit(task.chunks[0].table_name, outcome.shard)

        unreached = [
            Chunk(task.chunks[index].grid_points, trials) for index, trials in outcome.leftover
        ]
        self._backlog.give_back(unreached)
        self._rows_in_tasks -= task.rows

        rows = outcome.shard.contents.rows
        self._rows_per_s = rows / outcome.seconds
        self._latest_task_s = outcome.seconds
        self._committed_tasks += 1
        self._meter.advance(rows)

        # A task that only recorded a crashed row has solved nothing, so it is no success.
        if not task.forced_failure:
            self._consecutive_losses = 0
        if outcome.first_failure and not self._has_failed_row:
            self._has_failed_row = True
            log.warning(
                "The first failure is %s\nSee %s.", outcome.first_failure, self._writer.log_path
            )

    def _record_loss(self, task: Task, lost: TaskLoss) -> None:
        """Log a lost task, and raise RunError if the pool seems to lose every task."""
        self._writer.add_to_log(f"A task of {task.rows} rows was lost. {lost.reason}\n")
        if not self._has_lost_task:
            self._has_lost_task = True
            log.info("A task was lost, and is run again; see %s.", self._writer.log_path)
        self._consecutive_losses += 1
        if self._consecutive_losses > MAX_CONSECUTIVE_LOSSES_PER_WORKER * self._peak_workers:
            raise RunError(
                f"{self._consecutive_losses} tasks in a row lost their worker. {lost.reason}"
            )


def _min_work_s(workers: int) -> float:
    """Return the duration of the shortest task that is worth handing to one of `workers`."""
    return max(MIN_WORK_S, DRIVER_S_PER_TASK * workers)


def _has_heavy_instances(chunks: list[Chunk]) -> bool:
    """Return whether any row takes so long that it is worth spreading over several workers."""
    return any(
        is_heavy(grid_point.method, grid_point.setup.system.features)
        for chunk in chunks
        for grid_point in chunk.grid_points
    )


def _drops_for(chunks: list[Chunk]) -> dict[str, list[DropRows]]:
    """Return the parts of the user's tables of drops that the chunks need, by table digest.

    A table of drops gives the nodes of each trial. A task carries only its own trials of it.
    """
    rows_by_digest: dict[str, list[DropRows]] = {}
    for chunk in chunks:
        table = chunk.grid_points[0].setup.system.table
        if isinstance(table, Drops):
            carried_rows = rows_by_digest.setdefault(table.digest, [])
            if not any(drop_rows.covers(chunk.trials) for drop_rows in carried_rows):
                carried_rows.append(table.rows_of(chunk.trials))
    return rows_by_digest


def _retries_for(task: Task, lost: TaskLoss) -> list[Task]:
    """Return the tasks that take the place of a lost task.

    After a first loss the task is repeated, and after a second it is halved. A task of one row is
    repeated until MAX_LOSSES_OF_A_ROW, and then a worker records the row as crashed.
    """
    losses = task.losses if lost.rows_not_to_blame else task.losses + 1
    retry = dataclasses.replace(task, losses=losses, fan_out_workers=0)
    if retry.rows > 1 and losses > 1:
        return _halves(retry)
    if losses < MAX_LOSSES_OF_A_ROW:
        return [retry]
    failure = Failure("crashed", f"its worker was lost {MAX_LOSSES_OF_A_ROW} times. {lost.reason}")
    return [dataclasses.replace(retry, forced_failure=failure)]


def _halves(task: Task) -> list[Task]:
    """Split a task in two. Each half counts as lost once, so its next loss halves it again."""
    if len(task.chunks) > 1:
        first_half = task.chunks[::2]
        second_half = task.chunks[1::2]
    else:
        first_chunk, second_half = task.chunks[0].split(task.rows // 2)
        first_half = [first_chunk]
    return [
        dataclasses.replace(task, chunks=first_half, losses=1),
        dataclasses.replace(task, chunks=second_half, losses=1),
    ]
