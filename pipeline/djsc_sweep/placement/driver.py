"""The driver's loop: hand out the backlog, commit what comes back, and try again what was lost."""

import dataclasses
import logging
import math
import time
from collections import deque

from ..errors import RunError
from ..plan.backlog import Backlog, Block
from ..store.writer import Writer
from ..worker.attempt import Failure
from ..worker.fan_out import is_heavy
from ..worker.task import Outcome, Task
from .pool import Pool
from .progress import Meter

# Tasks lengthen as a run goes on, so that it has hundreds of shards however long it lasts.
TASK_S = (0.5, 60.0)
SHARDS_PER_ELAPSED = 100
LEAST_TASK_S = 0.1
ISOLATED_TASK_FACTOR = 10  # Long enough to get to the row that killed the worker.
MAX_LOSSES = 4  # Of one row.
MAX_LOSSES_IN_A_ROW_PER_WORKER = 20

log = logging.getLogger("djsc_sweep")


def _has_heavy(blocks: list[Block]) -> bool:
    return any(is_heavy(c.method, c.site.system.nodes) for block in blocks for c in block.cells)


def _halves(task: Task) -> list[Task]:
    if len(task.blocks) > 1:
        parts = task.blocks[::2], task.blocks[1::2]
    else:
        head, rest = task.blocks[0].split(task.rows // 2)
        parts = [head], rest
    return [dataclasses.replace(task, blocks=blocks, losses=1) for blocks in parts]


class Driver:
    def __init__(
        self, pool: Pool, backlog: Backlog, writer: Writer, meter: Meter, fail_fast: bool
    ) -> None:
        self._pool, self._backlog, self._writer, self._meter = pool, backlog, writer, meter
        self._fail_fast, self._start = fail_fast, time.monotonic()
        self._retries: deque[Task] = deque()
        self._rows_out = self._losses_in_a_row = 0
        self._most_workers = 1
        self._rate = 0.0  # Rows per second in the latest task.
        self._spread = self._failed = False

    def run(self) -> None:
        try:
            while (self._backlog.rows or self._rows_out) and not (self._failed and self._fail_fast):
                self._step()
        finally:
            self._pool.abandon()

    def _step(self) -> None:
        while self._pool.has_room() and (self._retries or self._backlog.rows):
            self._pool.submit(self._retries.popleft() if self._retries else self._next_task())
        for task, outcome in self._pool.collect():
            if isinstance(outcome, str):
                self._lost(task, outcome)
            else:
                self._commit(task, outcome)

    def _next_task(self) -> Task:
        workers, manifest = self._pool.workers(), self._writer.manifest
        self._most_workers = max(self._most_workers, len(workers))
        few = self._backlog.rows + self._rows_out < len(workers)
        share = math.ceil(self._backlog.rows / (2 * len(workers) - 1))
        blocks = self._backlog.take(max(share, int(self._rate * LEAST_TASK_S)))
        spec = manifest.sweep.spec
        spread = few and spec.timeout_s is None and _has_heavy(blocks)
        if spread and not self._spread:
            self._spread = True
            log.info(
                "Few, heavy instances are left: spreading their φ over %d workers.", len(workers)
            )
        seconds = (time.monotonic() - self._start) * len(workers) / SHARDS_PER_ELAPSED
        seconds = min(max(seconds, TASK_S[0]), TASK_S[1])
        helpers = workers if spread else ()
        task = Task(
            blocks,
            spec.seed,
            manifest.extra_columns,
            seconds,
            spec.timeout_s,
            self._fail_fast,
            helpers,
        )
        self._rows_out += task.rows
        return task

    def _commit(self, task: Task, outcome: Outcome) -> None:
        rows = outcome.shard.contents.rows
        self._writer.commit(task.blocks[0].table, outcome.shard)
        self._backlog.give_back(outcome.leftover)
        self._rows_out -= task.rows
        self._rate = rows / outcome.seconds
        if not task.verdict:
            self._losses_in_a_row = 0
        self._meter.advance(rows)
        if outcome.first_failure and not self._failed:
            self._failed = True
            log.warning("The first failure is %s", outcome.first_failure)

    def _lost(self, task: Task, reason: str) -> None:
        self._losses_in_a_row += 1
        if self._losses_in_a_row > MAX_LOSSES_IN_A_ROW_PER_WORKER * self._most_workers:
            raise RunError(f"{self._losses_in_a_row} tasks in a row lost their worker. {reason}")
        seconds = task.seconds * (1 if task.losses else ISOLATED_TASK_FACTOR)
        task = dataclasses.replace(task, losses=task.losses + 1, seconds=seconds, helpers=())
        if task.rows > 1 and task.losses > 1:  # Not even a child process contained it.
            self._retries.extend(_halves(task))
        elif task.losses < MAX_LOSSES:
            self._retries.append(task)
        else:
            verdict = Failure("crashed", f"its worker was lost {MAX_LOSSES} times. {reason}")
            self._retries.append(dataclasses.replace(task, verdict=verdict))
