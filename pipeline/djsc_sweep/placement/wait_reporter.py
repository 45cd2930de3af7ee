"""Tells the user what a launch is waiting for, so that a slow launch does not look stuck.

A wait of a few seconds is written into the run lock, where the `status` command reads it. A longer
wait is also printed as a warning.
"""

import logging
import threading
import time
from dataclasses import dataclass, field
from typing import Self

from ..store.lock import RunLock
from .pool import Pool, Wait

POLL_EVERY_S = 1.0
# A wait is written into the run lock once it has lasted this long. Only the longest few are.
STATUS_AFTER_S = 3.0
MAX_WAITS_SHOWN = 5
# A wait is printed once it has lasted this long, and again each time it has grown by the factor.
WARN_AFTER_S = 10.0
WARN_AGAIN_FACTOR = 3.0

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class _Step:
    """A step of the launch itself, such as starting Ray. It answers `waits` as a pool does."""

    what: str
    started: float = field(default_factory=time.monotonic)

    def waits(self) -> list[Wait]:
        return [Wait(self.what, time.monotonic() - self.started)]


class WaitReporter:
    """Reports long waits from a background thread, for the length of a `with` statement.

    It follows one thing at a time: a step of the launch, or the tasks of a pool.
    """

    def __init__(self, run_lock: RunLock) -> None:
        self._run_lock = run_lock
        self._followed: Pool | _Step | None = None
        self._latest_waits: list[Wait] = []
        self._warned_at_s: dict[str, float] = {}  # The length of each wait at its last warning.
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._report_until_stopped, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        """Stop reporting. After Ctrl-C, print what the launch had been waiting for."""
        self._stop.set()
        self._thread.join()
        self._show_in_status([])
        if error_type is KeyboardInterrupt:
            for wait in self._latest_waits:
                log.warning("It had been waiting for %s, for %.0f s.", wait.what, wait.seconds)

    def report_waiting_for(self, what: str) -> None:
        """Report from here on that the launch waits for `what`, such as "Ray to start"."""
        self._followed = _Step(what)

    def follow_pool(self, pool: Pool) -> None:
        """Report from here on what the tasks of `pool` wait for."""
        self._followed = pool

    def _report_until_stopped(self) -> None:
        """Look at the waits at regular times, and report the long ones."""
        while not self._stop.wait(POLL_EVERY_S):
            self._latest_waits = self._longest_waits()
            self._show_in_status(self._latest_waits)
            for wait in self._latest_waits:
                self._warn_if_due(wait)

    def _longest_waits(self) -> list[Wait]:
        """Return the waits that are worth showing, with the longest first."""
        if self._followed is None:
            return []
        shortest_first = sorted(self._followed.waits(), key=lambda wait: wait.seconds)
        # Of several waits for the same thing, the last and thus the longest remains.
        distinct = {wait.what: wait for wait in shortest_first}
        long_waits = [wait for wait in distinct.values() if wait.seconds >= STATUS_AFTER_S]
        long_waits.sort(key=lambda wait: wait.seconds, reverse=True)
        return long_waits[:MAX_WAITS_SHOWN]

    def _show_in_status(self, waits: list[Wait]) -> None:
        """Hand the waits to the run lock, which writes them to its file at its next heartbeat."""
        self._run_lock.set_waiting([f"{wait.what}, for {wait.seconds:.0f} s" for wait in waits])

    def _warn_if_due(self, wait: Wait) -> None:
        """Print a warning if the wait is long, and has grown enough since its last warning."""
        last_warning_s = self._warned_at_s.get(wait.what, 0.0)
        if wait.seconds < max(WARN_AGAIN_FACTOR * last_warning_s, WARN_AFTER_S):
            return
        self._warned_at_s[wait.what] = wait.seconds
        hint = " timeout_s in the spec limits a row." if " row " in wait.what else ""
        log.warning("Waiting for %s (%.0f s so far).%s", wait.what, wait.seconds, hint)
