"""This module lets a running task say what it is doing, and lets another thread stop the task.

The task updates its `Activity` at each step. Another thread reads it, so that a launch which has to
wait can tell the user what it is waiting for.
"""

import time


class TaskAbandoned(BaseException):
    """Ends a task whose result nobody waits for.

    It is no `Exception`, so the handlers that turn an error into a failed row let it pass.
    """


class Activity:
    """The current step of one task.

    Attributes:
        abandoned: Another thread sets this to stop the task at its next call of `set`.
    """

    def __init__(self) -> None:
        # The description and its start time are replaced together, since another thread reads them.
        self._step = ("", time.monotonic())
        self.abandoned = False

    def set(self, description: str) -> None:
        """Record the current step, or raise `TaskAbandoned` if the task is to stop.

        The description completes the sentence "Waiting for ...". Repeating the same description
        does not restart its clock.
        """
        if self.abandoned:
            raise TaskAbandoned
        current_description, _ = self._step
        if description != current_description:
            self._step = (description, time.monotonic())

    def current_step(self) -> tuple[str, float]:
        """Return the description of the current step, and for how many seconds it has lasted."""
        description, start = self._step
        return description, time.monotonic() - start
