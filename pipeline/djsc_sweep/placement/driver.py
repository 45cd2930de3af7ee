"""The driver's loop: hand out the backlog, commit what comes back, and try again what was lost."""

import dataclasses
import logging
import math
import time
from collections import deque
from collections.abc import Callable

from ..errors import RunError
from ..inputs.drops import Drops, Slice
from ..plan.backlog import Backlog, Chunk
from ..store.writer import Writer
from ..usercode.messages import Failure
from ..worker.fan_out import is_heavy
from ..worker.task import Outcome, Task
from .pool import Lost, Pool
from .progress import Meter

# Tasks lengthen as a run goes on, so that it has hundreds of shards however long it lasts.
TASK_S = (0.5, 60.0)
SHARDS_PER_ELAPSED = 100
LEAST_TASK_S = 0.1
DRIVER_S = 0.002  # What a task costs the driver. Shorter tasks for all workers would only queue.
MAX_LOSSES = 4  # Of one row.
MAX_LOSSES_IN_A_ROW_PER_WORKER = 40

log = logging.getLogger("djsc_sweep")


def _has_heavy(chunks: list[Chunk]) -> bool:
    return any(is_heavy(c.method, c.setup.system) for chunk in chunks for c in chunk.grid_points)


def _halves(task: Task) -> list[Task]:
    if len(task.chunks) > 1:
        parts = task.chunks[::2], task.chunks[1::2]
    else:
        head, rest = task.chunks[0].split(task.rows // 2)
        parts = [head], rest
    return [dataclasses.replace(task, chunks=chunks, losses=1) for chunks in parts]


def _drops_of(chunks: list[Chunk]) -> dict[str, list[Slice]]:
    found: dict[str, list[Slice]] = {}
    for chunk in chunks:
        if isinstance(table := chunk.grid_points[0].setup.system.table, Drops):
            slices = found.setdefault(table.digest, [])
            if not any(one.covers(chunk.trials) for one in slices):
                slices.append(table.slice(chunk.trials))
    return found


class Driver:
    def __init__(self, backlog: Backlog, writer: Writer, meter: Meter, fail_fast: bool) -> None:
        self._backlog, self._writer, self._meter = backlog, writer, meter
        self._fail_fast, self._start = fail_fast, time.monotonic()
        self._retries: deque[Task] = deque()
        self._rows_out = self._losses_in_a_row = 0
        self._most_workers = 1
        self._rate = 0.0  # Rows per second in the latest task.
        self._spread = self._failed = self._has_lost = False
        self.busy_s = 0.0  # The time that all tasks have spent on rows.

    @property
    def is_done(self) -> bool:
        return not (self._backlog.rows or self._rows_out) or (self._failed and self._fail_fast)

    def seconds_left(self) -> float:
        """For one worker, at the latest task's pace."""
        return self._backlog.rows / self._rate if self._rate else 0.0

    def run(self, pool: Pool, until: Callable[[], bool] = lambda: False) -> None:
        """`until` is asked only while no task is out, as between those of an in-process pool."""
        try:
            while not self.is_done and (self._rows_out or not until()):
                self._step(pool)
        finally:
            pool.abandon()
            self._writer.flush()
            self._writer.stage.clear()

    def _step(self, pool: Pool) -> None:
        while pool.has_room() and (self._retries or self._backlog.rows):
            pool.submit(
                self._retries.popleft() if self._retries else self._next_task(pool.workers())
            )
        ended = pool.collect()
        self._writer.add_to_log(pool.take_log())
        for task, outcome in ended:
            if isinstance(outcome, Lost):
                self._lost(task, outcome)
            else:
                self._commit(task, outcome)

    def _next_task(self, workers: int) -> Task:
        manifest = self._writer.manifest
        self._most_workers = max(self._most_workers, workers)
        few = self._backlog.rows + self._rows_out < workers
        share = math.ceil(self._backlog.rows / (2 * workers - 1))
        seconds = (time.monotonic() - self._start) * workers / SHARDS_PER_ELAPSED
        least_s = max(LEAST_TASK_S, DRIVER_S * workers)
        seconds = min(max(seconds, TASK_S[0], least_s), TASK_S[1])
        chunks = self._backlog.take(max(share, int(self._rate * least_s)), workers)
        spec = manifest.sweep.spec
        spread = few and spec.timeout_s is None and _has_heavy(chunks)
        if spread and not self._spread:
            self._spread = True
            log.info("Few, heavy instances are left: spreading their φ over %d workers.", workers)
        limits = seconds, spec.timeout_s, self._fail_fast, workers if spread else 0
        task = Task(chunks, spec.seed, manifest.extra_columns, *limits, drops=_drops_of(chunks))
        self._rows_out += task.rows
        return task

    def _commit(self, task: Task, outcome: Outcome) -> None:
        rows = outcome.shard.contents.rows
        self._writer.add_to_log(outcome.log)
        self._writer.note_files(outcome.read, outcome.written)
        self._writer.commit(task.chunks[0].table, outcome.shard)
        leftover = [
            Chunk(task.chunks[place].grid_points, trials) for place, trials in outcome.leftover
        ]
        self._backlog.give_back(leftover)
        self._rows_out -= task.rows
        self._rate, self.busy_s = rows / outcome.seconds, self.busy_s + outcome.seconds
        if not task.verdict:
            self._losses_in_a_row = 0
        self._meter.advance(rows)
        if outcome.first_failure and not self._failed:
            self._failed = True
            log.warning(
                "The first failure is %s\nSee %s.", outcome.first_failure, self._writer.log_path
            )

    def _lost(self, task: Task, lost: Lost) -> None:
        """Halving a task that is lost again and again pins the fault on its row."""
        self._writer.add_to_log(f"A task of {task.rows} rows was lost. {lost.reason}\n")
        if not self._has_lost:
            self._has_lost = True
            log.info("A task was lost, and is run again; see %s.", self._writer.log_path)
        self._losses_in_a_row += 1
        if self._losses_in_a_row > MAX_LOSSES_IN_A_ROW_PER_WORKER * self._most_workers:
            raise RunError(
                f"{self._losses_in_a_row} tasks in a row lost their worker. {lost.reason}"
            )
        task = dataclasses.replace(task, losses=task.losses + (not lost.blameless), helpers=0)
        if task.rows > 1 and task.losses > 1:
            self._retries.extend(_halves(task))
        elif task.losses < MAX_LOSSES:
            self._retries.append(task)
        else:
            verdict = Failure("crashed", f"its worker was lost {MAX_LOSSES} times. {lost.reason}")
            self._retries.append(dataclasses.replace(task, verdict=verdict))
