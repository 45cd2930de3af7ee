"""What a worker is doing just now, for those who wait for it."""

import time


class Abandoned(BaseException):
    """Ends a task that nobody waits for any more."""


class Activity:
    def __init__(self) -> None:
        self._state = "", time.monotonic()
        self.abandoned = False

    def set(self, doing: str) -> None:
        if self.abandoned:
            raise Abandoned
        if doing != self._state[0]:
            self._state = doing, time.monotonic()

    def now(self) -> tuple[str, float]:
        """What it is doing, and for how many seconds it has."""
        doing, since = self._state
        return doing, time.monotonic() - since
