"""Where tasks run. This is the interface, and its implementation without Ray."""

from typing import NamedTuple, Protocol

from ..usercode.process import Processes
from ..worker.activity import Activity
from ..worker.task import Outcome, Task, run_task


class Lost(NamedTuple):
    reason: str
    blameless: bool = False  # Whether its rows are known not to be the cause.


class Wait(NamedTuple):
    what: str
    seconds: float


class Pool(Protocol):
    def workers(self) -> int:
        """How many tasks can run at once just now, and at least 1."""

    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> list[tuple[Task, Outcome | Lost]]:
        """Wait briefly for tasks to end."""

    def waits(self) -> list[Wait]:
        """What the tasks that have not ended wait for. Another thread may ask."""

    def take_log(self) -> str:
        """What running tasks have printed since the last call."""

    def abandon(self) -> None:
        """Stop the tasks that have not been collected."""


class InProcess:
    def __init__(self, processes: Processes) -> None:
        self._processes, self._waiting = processes, list[Task]()
        self._activity: Activity | None = None

    def workers(self) -> int:
        return 1

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> list[tuple[Task, Outcome | Lost]]:
        task, self._activity = self._waiting.pop(), Activity()
        outcome = run_task(task, self._processes, self._activity)
        self._activity = None
        return [(task, outcome)]

    def waits(self) -> list[Wait]:
        activity = self._activity
        return [Wait(*activity.now())] if activity else []

    def take_log(self) -> str:
        return ""

    def abandon(self) -> None:
        self._waiting.clear()
        if self._activity:
            self._activity.abandoned = True
