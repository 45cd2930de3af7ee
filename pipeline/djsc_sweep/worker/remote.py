"""A task on a Ray worker. It runs in a thread, so that the worker can say what it is doing."""

import atexit
import os
import socket
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import ray

from ..store.code_store import CodeStore
from ..store.staging import Stage
from ..usercode.process import Processes
from .activity import Activity
from .task import Outcome, Task, run_task

REPORT_EVERY_S = 2.0
MAX_LOG_BYTES = 1024**2  # Of one report. The rest is dropped, with a line that says so.


class Launch(NamedTuple):
    """What all tasks of one launch share."""

    token: str
    environment: dict[str, str]  # A private Ray has a home of its own, which a solver must not see.
    store: CodeStore | None
    stage: Stage | None = None


class Report(NamedTuple):
    doing: str
    seconds: float
    host: str
    log: str


class _Worker:
    """Outlives a task, so that a user's model is loaded once."""

    def __init__(self, launch: Launch) -> None:
        self.token, self.blobs, self._store = launch.token, dict[str, Any](), launch.store
        os.environ.update(launch.environment)
        self._log, self._taken = tempfile.TemporaryFile("a+b", buffering=0), 0  # noqa: SIM115
        self.processes, self.thread = Processes(self._fetch, self._log), ThreadPoolExecutor(1)
        atexit.register(self.processes.close)

    def _fetch(self, digest: str) -> bytes | None:
        if digest in self.blobs:
            return ray.get(self.blobs[digest])
        return self._store.fetch(digest) if self._store else None

    def take_log(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        self._log.seek(self._taken)
        text = self._log.read(min(size - self._taken, MAX_LOG_BYTES)).decode(errors="replace")
        skipped, self._taken = size - self._taken - MAX_LOG_BYTES, size
        return text + (f"\n[{skipped:,} more bytes were dropped]\n" if skipped > 0 else "")


_workers: list[_Worker] = []


def run_reporting(task: Task, launch: Launch, blobs: dict[str, Any]) -> Iterator[Report | Outcome]:
    if _workers and _workers[0].token != launch.token:
        _workers.pop().processes.close()
    if not _workers:
        _workers.append(_Worker(launch))
    worker, activity = _workers[0], Activity()
    worker.blobs = blobs
    if task.helpers:  # Only a task's own thread frees its CPU while it waits for other tasks.
        yield run_task(task, worker.processes, activity)
        return
    running = worker.thread.submit(run_task, task, worker.processes, activity)
    try:
        while not wait([running], REPORT_EVERY_S).done:
            yield Report(*activity.now(), socket.gethostname(), worker.take_log())
    finally:
        activity.abandoned = True
    outcome = running.result()
    shard = launch.stage.put(outcome.shard) if launch.stage else outcome.shard
    yield outcome._replace(shard=shard, log=worker.take_log() + outcome.log)
