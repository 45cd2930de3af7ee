"""Runs tasks in a thread of this process, for a sweep that has a function of the user's.

Nothing is known of such a function, and a single call of it may take an hour. Because the task has
its own thread, the launch can start Ray in the meantime. The function itself runs in a process of
its own, as it does everywhere.
"""

import threading
import weakref
from concurrent.futures import Future, wait

from ..usercode.output_log import OutputLog
from ..usercode.process import UserProcesses
from ..worker.activity import Activity
from ..worker.task import Task, TaskOutcome, run_task
from .pool import COLLECT_TIMEOUT_S, TaskLoss, Wait

# How long an abandoned task gets to stop. That is ample if it is waiting for a user's function.
# Inside a built-in solver it may need longer, and it then stops by itself when that solver returns.
STOP_WAIT_S = 2.0


class _RunningTask:
    """A task that runs in a new thread from the moment this object is made."""

    def __init__(self, task: Task, processes: UserProcesses) -> None:
        self.task = task
        self.activity = Activity()
        self.outcome: Future[TaskOutcome] = Future()
        # Unlike the thread of an executor, a daemon does not delay the end of the program.
        threading.Thread(target=self._run, args=(processes,), daemon=True).start()

    def _run(self, processes: UserProcesses) -> None:
        try:
            self.outcome.set_result(run_task(self.task, processes, self.activity))
        except BaseException as error:
            self.outcome.set_exception(error)


class BackgroundPool:
    """A `Pool` with one worker, which is a thread of this process."""

    def __init__(self, processes: UserProcesses) -> None:
        """Make a pool whose tasks call the user's functions through `processes`.

        From here on, what the functions print goes to the run's log, as it does on Ray.
        """
        self._processes = processes
        self._log = OutputLog()
        self._running: _RunningTask | None = None
        processes.send_output_to(self._log.file)
        weakref.finalize(processes, self._log.file.close)  # They may outlive this pool.

    def workers(self) -> int:
        return 1

    def has_room(self) -> bool:
        return self._running is None

    def submit(self, task: Task) -> None:
        self._running = _RunningTask(task, self._processes)

    def collect(self) -> list[tuple[Task, TaskOutcome | TaskLoss]]:
        """Wait briefly, and return the task with its outcome if it has ended."""
        running = self._running
        if running is None or not wait([running.outcome], COLLECT_TIMEOUT_S).done:
            return []
        self._running = None
        return [(running.task, running.outcome.result())]

    def waits(self) -> list[Wait]:
        """Return what the running task is doing, if a task is running."""
        running = self._running  # Read only once, because the task may end at any moment.
        if running is None:
            return []
        what, seconds = running.activity.current_step()
        return [Wait(what, seconds)]

    def take_log(self) -> str:
        """Return what the user's functions have printed since the last call."""
        return self._log.take()

    def abandon(self) -> list[Task]:
        """Stop the running task. That ends the process of a function which it is waiting for."""
        running = self._running
        if running is None:
            return []
        self._running = None
        running.activity.abandoned = True
        wait([running.outcome], STOP_WAIT_S)
        return [running.task]
