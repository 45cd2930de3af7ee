"""Defines what the driver needs from a place that runs tasks, and the simplest such place.

`Pool` is the interface. `InProcessPool` and `background_pool.py` run tasks without Ray, and
`ray_pool.py` runs them on Ray.
"""

from typing import NamedTuple, Protocol

from ..usercode.process import UserProcesses
from ..worker.activity import Activity
from ..worker.task import Task, TaskOutcome, run_task

# The longest time for which a pool's `collect` waits for a task that runs elsewhere.
COLLECT_TIMEOUT_S = 0.2


class TaskLoss(NamedTuple):
    """Why a task ended without any rows. Usually its worker died."""

    reason: str  # For the log and for error messages.
    rows_not_to_blame: bool = False  # True if the task's own rows are known not to be the cause.


class Wait(NamedTuple):
    """Something that a launch is waiting for."""

    what: str  # Completes the sentence "Waiting for ...".
    seconds: float  # How long the wait has lasted.


class Pool(Protocol):
    """A place where tasks run."""

    def workers(self) -> int:
        """Return how many tasks can run at once at this moment. The answer is at least 1."""

    def has_room(self) -> bool:
        """Return whether the driver should submit another task."""

    def submit(self, task: Task) -> None:
        """Queue a task, and return without waiting for it."""

    def collect(self) -> list[tuple[Task, TaskOutcome | TaskLoss]]:
        """Wait briefly, and return each task that has ended, with the way in which it ended."""

    def waits(self) -> list[Wait]:
        """Return what the unfinished tasks are waiting for. Another thread may call this."""

    def take_log(self) -> str:
        """Return what the running tasks have printed since the last call."""

    def abandon(self) -> list[Task]:
        """Stop the tasks that have not been collected, and return them."""


class InProcessPool:
    """A `Pool` with one worker, which is the caller itself: a task runs when it is collected."""

    def __init__(self, processes: UserProcesses) -> None:
        """Make a pool whose tasks call the user's functions through `processes`."""
        self._processes = processes
        self._queue: list[Task] = []  # Holds at most one task.
        self._activity: Activity | None = None  # Set while a task runs.

    def workers(self) -> int:
        return 1

    def has_room(self) -> bool:
        return not self._queue

    def submit(self, task: Task) -> None:
        self._queue.append(task)

    def collect(self) -> list[tuple[Task, TaskOutcome | TaskLoss]]:
        """Run the queued task in the calling thread, and return it with its outcome."""
        task = self._queue.pop()
        self._activity = Activity()
        outcome = run_task(task, self._processes, self._activity)
        self._activity = None
        return [(task, outcome)]

    def waits(self) -> list[Wait]:
        """Return what the running task is doing, if a task is running."""
        activity = self._activity  # Read only once, because the task may end at any moment.
        if activity is None:
            return []
        what, seconds = activity.current_step()
        return [Wait(what, seconds)]

    def take_log(self) -> str:
        """Return nothing, because these tasks print straight to the terminal."""
        return ""

    def abandon(self) -> list[Task]:
        """Return the queued task, and tell a task that is running in another thread to stop."""
        queued = self._queue
        self._queue = []
        if self._activity:
            self._activity.abandoned = True
        return queued
