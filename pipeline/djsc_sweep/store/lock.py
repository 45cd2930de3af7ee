"""This module provides the run lock, which lets only one launch write to a run directory.

The lock also has to work among hosts whose shared file system has no working `flock`. The launch
that holds it therefore does three things:

1. It takes `flock` on the lock file, where the file system has that.
2. It writes a record of who it is into the lock file, and rewrites it every few seconds. This is
   the heartbeat. Another launch takes the run over if it sees that the record has stopped changing.
3. Before each write to the run, it checks that the record is still its own. A launch that was only
   paused thus finds out that it has lost the run, and stops.

`lock_file.py` defines the record and reads it.
"""

import contextlib
import errno
import json
import logging
import os
import secrets
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import psutil

from ..errors import BadInputError, RunError
from .lock_file import (
    LOCK_NAME,
    LaunchIdentity,
    LockRecord,
    holds_token,
    is_local,
    pid_namespace,
    read_holder,
)
from .manifest import MANIFEST_NAME, read_manifest_json

HEARTBEAT_INTERVAL_S = 2.0  # The time between two heartbeats.
# A launch on another host counts as dead after this long without a heartbeat.
STALE_AFTER_S = 30.0
_WATCH_INTERVAL_S = 0.2  # The pause between two reads while watching for a heartbeat.
_RECORD_BYTES = 4096  # The record is padded with spaces to this size.
_MAX_WAITING_CHARACTERS = 300  # Each text in the record's list `waiting` is cut to this length.

# A launch that died before it wrote its manifest can leave these files behind.
_LEFTOVERS = {LOCK_NAME, f".{MANIFEST_NAME}.tmp"}
# A file manager, Jupyter or a file system puts these into a folder without being asked.
_CLUTTER = {
    ".DS_Store",
    "._.DS_Store",
    ".localized",
    "Thumbs.db",
    "desktop.ini",
    ".directory",
    ".ipynb_checkpoints",
    "lost+found",
    ".gitkeep",
}

log = logging.getLogger("djsc_sweep")


class RunLock:
    """Write this launch's record into the lock file, and check that it is still there.

    Use `locked` to get one.

    Attributes:
        token: A random text that identifies this launch in the lock file.
    """

    def __init__(self, directory: Path) -> None:
        self.token = secrets.token_hex(8)
        self._waiting: list[str] = []
        self._directory = directory
        self._path = directory / LOCK_NAME
        # This keeps other threads from reading the file while the heartbeat's thread writes it.
        self._file_mutex = threading.Lock()
        self._identity = LaunchIdentity(
            host=socket.gethostname(),
            place=pid_namespace(),
            pid=os.getpid(),
            born=psutil.Process().create_time(),
            token=self.token,
        )

    def set_waiting(self, texts: list[str]) -> None:
        """Record what the launch is waiting for. The next heartbeat writes it down for `status`."""
        self._waiting = texts

    def write(self) -> None:
        """Write this launch's record over the content of the lock file, which must exist."""
        record: LockRecord = {
            **self._identity,
            "beat": time.time(),
            "waiting": [text[:_MAX_WAITING_CHARACTERS] for text in self._waiting],
        }
        with self._file_mutex, self._path.open("r+b", buffering=0) as file:
            file.write(json.dumps(record).encode().ljust(_RECORD_BYTES))
            file.truncate()

    def is_ours(self) -> bool:
        """Return whether the lock file exists and still names this launch."""
        with self._file_mutex:
            try:
                return holds_token(self._directory, self.token)
            except FileNotFoundError:
                return False

    def check(self) -> None:
        """Raise RunError if this launch has lost the run lock. Call this before each write."""
        if not self.is_ours():
            raise RunError(
                f"{self._path} is no longer ours: another launch has taken the run over, or the "
                "file was removed. This launch stops so that there is only one writer."
            )

    def send_heartbeats(self, until: threading.Event) -> None:
        """Rewrite the record every `HEARTBEAT_INTERVAL_S` seconds until the event is set.

        The record of a launch that has taken the run over is left alone.
        """
        while not until.wait(HEARTBEAT_INTERVAL_S):
            with contextlib.suppress(OSError):
                if self.is_ours():
                    self.write()


@contextlib.contextmanager
def locked(directory: Path) -> Iterator[RunLock]:
    """Hold the run lock of a directory for the duration of a `with` statement.

    The directory must be a run or be empty. It is created if it does not exist.

    Raises:
        BadInputError: The directory holds something else, it cannot be written to, or another
            launch is running in it.
    """
    _check_is_run_or_empty(directory)
    with _open_lock_file(directory) as file:
        _exclude_other_launches(directory, file)
        run_lock = RunLock(directory)
        run_lock.write()
        released = threading.Event()
        heartbeat = threading.Thread(target=run_lock.send_heartbeats, args=(released,), daemon=True)
        heartbeat.start()
        try:
            yield run_lock
        finally:
            released.set()
            heartbeat.join()
            with contextlib.suppress(OSError):
                if run_lock.is_ours():
                    file.truncate(0)  # An empty file tells the next launch that the run is free.


def running_launch(directory: Path) -> LockRecord | None:
    """Return the record of the launch that is running in a directory, or None if none is.

    This does not wait for a heartbeat. A launch on another host counts as running if the lock file
    was written within the last `STALE_AFTER_S` seconds.
    """
    try:
        holder = read_holder(directory)
        since_heartbeat_s = time.time() - (directory / LOCK_NAME).stat().st_mtime
    except OSError:
        return None
    if holder is not None and (is_local(holder) or since_heartbeat_s < STALE_AFTER_S):
        return holder
    return None


def is_run(directory: Path) -> bool:
    """Return whether the directory has a manifest. The manifest's content is not checked."""
    return (directory / MANIFEST_NAME).exists()


def _check_is_run_or_empty(directory: Path) -> None:
    """Raise BadInputError if the directory holds anything other than a run of djsc-sweep.

    This comes before the lock file is created, so that nothing is written into such a directory.
    """
    if is_run(directory):
        read_manifest_json(directory)  # This raises if the manifest is from another program.
        return
    names = {path.name for path in directory.glob("*")}
    if directory.is_file() or names - _LEFTOVERS - _CLUTTER:
        raise BadInputError(f"{directory} is neither empty nor a run; choose another --out")


def _open_lock_file(directory: Path) -> BinaryIO:
    """Open the lock file without changing its content. Create it and the directory if needed."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        return (directory / LOCK_NAME).open("ab")
    except OSError as error:
        raise BadInputError(f"cannot write to {directory}: {error.strerror}") from None


def _exclude_other_launches(directory: Path, file: BinaryIO) -> None:
    """Take `flock` on the open lock file if possible. Raise BadInputError if the run is in use."""
    has_flock = _try_flock(file)
    holder = read_holder(directory)
    if has_flock is False:
        raise _in_use_error(directory, holder)
    if holder is None:
        return

    if is_local(holder):
        # If we got `flock`, then the local process in the record has let go of the run.
        is_in_use = not has_flock
    else:
        # Getting `flock` proves nothing here, because it may not work between hosts.
        log.warning(
            f"{directory / LOCK_NAME} is held by process {holder['pid']} on {holder['host']}. "
            f"Waiting up to {STALE_AFTER_S:g} s to see whether that launch is alive."
        )
        is_in_use = _wait_for_heartbeat(directory, holder)
    if is_in_use:
        raise _in_use_error(directory, holder)


def _try_flock(file: BinaryIO) -> bool | None:
    """Try to take `flock` on a file, without waiting.

    Return True if it was taken, False if another process holds it, and None if the platform or the
    file system has no such lock.
    """
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        is_held = error.errno in (errno.EAGAIN, errno.EACCES)
        return False if is_held else None
    return True


def _wait_for_heartbeat(directory: Path, holder: LockRecord) -> bool:
    """Watch the lock file for up to `STALE_AFTER_S`, and return whether a new record appears.

    The answer is False if the record stays the same, and also if its launch releases the run.
    """
    deadline = time.monotonic() + STALE_AFTER_S
    latest = read_holder(directory)
    while latest == holder and time.monotonic() < deadline:
        time.sleep(_WATCH_INTERVAL_S)
        latest = read_holder(directory)
    return latest is not None and latest != holder


def _in_use_error(directory: Path, holder: LockRecord | None) -> BadInputError:
    """Return the error that says that another launch holds the run, and which one if known."""
    process = f" (process {holder['pid']} on {holder['host']})" if holder else ""
    return BadInputError(
        f"another launch is running in {directory}{process} and holds {directory / LOCK_NAME}; "
        "wait for it or stop it"
    )
