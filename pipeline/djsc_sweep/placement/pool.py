"""Where tasks run. This is the interface, and its implementation without Ray."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from ..worker.task import Outcome, Task, run_task

Result = TypeVar("Result")


class Pool(Protocol):
    def workers(self) -> list[str]:
        """A node's id for each worker that is ready."""

    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> list[tuple[Task, Outcome | str]]:
        """Wait briefly for tasks to end. A string says how the task's worker was lost."""

    def abandon(self) -> None:
        """Stop the tasks that have not been collected."""

    def call_here(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a downstream task on the machine that holds the run directory."""


class InProcess:
    def __init__(self) -> None:
        self._waiting: list[Task] = []

    def workers(self) -> list[str]:
        return [""]

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> list[tuple[Task, Outcome | str]]:
        task = self._waiting.pop()
        return [(task, run_task(task, expendable=False))]

    def abandon(self) -> None:
        self._waiting.clear()

    def call_here(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return function(*arguments)
