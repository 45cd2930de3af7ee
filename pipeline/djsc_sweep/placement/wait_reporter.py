"""Says what a launch is waiting for: on the terminal, and in its lock, where `status` reads it."""

import logging
import threading
from collections.abc import Callable
from typing import Self

from ..store.lock import RunLock
from .pool import Wait

LOOK_EVERY_S = 1.0
SHOWN_FROM_S = 3.0
SAID_FROM_S = 10.0  # And again each time the wait has grown threefold.
MOST_SHOWN = 5

log = logging.getLogger("djsc_sweep")


class Herald:
    def __init__(self, run_lock: RunLock) -> None:
        self._run_lock, self._done = run_lock, threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, daemon=True)
        self._said: dict[str, float] = {}
        self._latest: list[Wait] = []
        self.source: Callable[[], list[Wait]] = list

    def _look(self) -> list[Wait]:
        longest = dict(sorted(self.source(), key=lambda wait: wait.seconds))
        waits = [Wait(*item) for item in longest.items() if item[1] >= SHOWN_FROM_S]
        return sorted(waits, key=lambda wait: -wait.seconds)[:MOST_SHOWN]

    def _keep_looking(self) -> None:
        while not self._done.wait(LOOK_EVERY_S):
            self._latest = self._look()
            self._run_lock.waiting = [
                f"{what}, for {seconds:.0f} s" for what, seconds in self._latest
            ]
            for what, seconds in self._latest:
                if seconds >= max(3.0 * self._said.get(what, 0.0), SAID_FROM_S):
                    self._said[what] = seconds
                    hint = " timeout_s in the spec limits a row." if " row " in what else ""
                    log.warning("Waiting for %s (%.0f s so far).%s", what, seconds, hint)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type | None, *details: object) -> None:
        self._done.set()
        self._thread.join()
        self._run_lock.waiting = []
        for what, seconds in self._latest if kind is KeyboardInterrupt else ():
            log.warning("It had been waiting for %s, for %.0f s.", what, seconds)
