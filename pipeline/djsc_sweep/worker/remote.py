"""This module runs a task on a Ray worker, and reports to the driver while the task runs.

`placement/ray_pool.py` calls `run_task_with_reports` through Ray. The task runs in a second thread,
so that the first thread is free to say what the task is doing and to pass on what users' functions
print.
"""

import atexit
import os
import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import ray

from ..store.code_store import CodeStore
from ..store.staging import StagingArea
from ..usercode.output_log import OutputLog
from ..usercode.process import UserProcesses
from .activity import Activity
from .task import Task, TaskOutcome, run_task

# A running task sends the driver a report this often.
REPORT_EVERY_S = 2.0


class LaunchContext(NamedTuple):
    """What all the tasks of one launch share.

    Attributes:
        token: A text that is unique to the launch. It tells a worker when a new launch begins.
        environment: The environment variables to set on the worker. A private Ray has a home
            directory of its own, which a solver must not see, so these name the user's real one.
        store: The run's copies of the users' files, for a worker that can see the run directory.
        staging_area: Where a worker may write its shard. With None, shards are sent through Ray.
    """

    token: str
    environment: dict[str, str]
    store: CodeStore | None
    staging_area: StagingArea | None = None


class TaskReport(NamedTuple):
    """What a running task tells the driver.

    Attributes:
        step: The description of the task's current step.
        seconds: How long that step has lasted.
        host: The name of the worker's machine.
        log: What users' functions have printed since the last report.
    """

    step: str
    seconds: float
    host: str
    log: str


class _WorkerState:
    """What a worker keeps from task to task of one launch, so that a user's model is loaded once.

    Attributes:
        token: The token of the launch.
        blobs: Ray's references to the users' files that the driver has shipped, by digest.
        accelerators: The ids of the GPUs and similar devices that Ray gave the latest task.
        log: The output of the users' functions.
        processes: The processes of the users' functions.
        task_thread: The thread in which tasks run.
    """

    def __init__(self, launch: LaunchContext) -> None:
        os.environ.update(launch.environment)
        self.token = launch.token
        self.blobs: dict[str, ray.ObjectRef[bytes]] = {}
        self.accelerators: dict[str, list[str]] = {}
        self._store = launch.store
        self.log = OutputLog()
        self.processes = UserProcesses(self._fetch, self.log.file)
        self.task_thread = ThreadPoolExecutor(max_workers=1)
        atexit.register(self.processes.close)

    def follow_accelerators(self) -> None:
        """End the users' processes if Ray has given this task other GPUs than the one before.

        Ray names the GPUs in variables such as CUDA_VISIBLE_DEVICES, and a process keeps the values
        with which it was started.
        """
        accelerators = ray.get_runtime_context().get_accelerator_ids()
        if accelerators != self.accelerators:
            self.processes.close()
            self.accelerators = accelerators

    def _fetch(self, digest: str) -> bytes | None:
        """Return a user's file from Ray if it was shipped, and otherwise from the run directory."""
        if digest in self.blobs:
            return ray.get(self.blobs[digest])
        return self._store.fetch(digest) if self._store else None


# The state of the launch that this worker process has served last.
_current_state: _WorkerState | None = None


def _state_for(launch: LaunchContext) -> _WorkerState:
    """Return this worker's state for a launch, after ending the processes of any earlier launch."""
    global _current_state
    if _current_state is not None and _current_state.token != launch.token:
        earlier_state = _current_state
        _current_state = None
        earlier_state.processes.close()
    if _current_state is None:
        _current_state = _WorkerState(launch)
    return _current_state


def run_task_with_reports(
    task: Task, launch: LaunchContext, blobs: "dict[str, ray.ObjectRef[bytes]]"
) -> Iterator[TaskReport | TaskOutcome]:
    """Run a task. Yield a `TaskReport` at regular intervals, and at the end its `TaskOutcome`.

    `blobs` has Ray's references to the users' files that the driver has shipped, by digest.
    """
    state = _state_for(launch)
    state.blobs = blobs
    state.follow_accelerators()
    activity = Activity()
    if task.fan_out_workers:
        # This task waits for other Ray tasks. Ray frees its CPU for them only if it waits in the
        # thread that Ray has started it in, so it runs in this thread and sends no reports.
        yield run_task(task, state.processes, activity)
        return

    future = state.task_thread.submit(run_task, task, state.processes, activity)
    try:
        while not wait([future], timeout=REPORT_EVERY_S).done:
            step, seconds = activity.current_step()
            yield TaskReport(
                step=step, seconds=seconds, host=socket.gethostname(), log=state.log.take()
            )
    finally:
        activity.abandoned = True  # If we are interrupted, this stops the task's thread too.

    outcome = future.result()
    shard = launch.staging_area.put(outcome.shard) if launch.staging_area else outcome.shard
    yield outcome._replace(shard=shard, log=state.log.take() + outcome.log)
