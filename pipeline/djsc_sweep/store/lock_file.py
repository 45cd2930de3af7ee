"""This module reads the file `.lock`, in which the launch that holds a run says who it is.

The file holds one JSON record while a launch runs, and it is empty after a launch has ended in an
orderly way. A launch that was killed leaves its record behind, so a reader has to work out whether
the process in the record is still alive. `lock.py` writes the file and decides who gets the run.
"""

import contextlib
import json
import os
import socket
import time
from pathlib import Path
from typing import TypedDict

import psutil

LOCK_NAME = ".lock"

# A record is ignored if its file was last written more than this long ago. The file's time may come
# from another machine, so the limit is long enough to allow for clocks that differ.
_ABANDONED_AFTER_S = 600.0
# A process is the one in the record if their start times differ by less than this. Otherwise the
# system has given the same id to a new process.
_START_TIME_TOLERANCE_S = 2.0
# A read may meet a write and see a broken record. It is tried this often, with this pause between.
_READ_ATTEMPTS = 3
_READ_PAUSE_S = 0.05


class LaunchIdentity(TypedDict):
    """These keys of the lock file say which launch holds the run.

    Attributes:
        host: The name of its machine, for messages.
        place: Where its process id is valid. See `pid_namespace`.
        pid: Its process id.
        born: When its process started, in seconds since 1970.
        token: A random text that no other launch has.
    """

    host: str
    place: str
    pid: int
    born: float
    token: str


class LockRecord(LaunchIdentity):
    """This is the whole content of the lock file.

    Attributes:
        beat: The time of the last heartbeat, in seconds since 1970. It makes the record change for
            as long as the launch is alive.
        waiting: What the launch is waiting for, in words that `status` shows.
    """

    beat: float
    waiting: list[str]


def pid_namespace() -> str:
    """Return a text that two processes share only if each can look the other up by its id.

    On Linux it names the host, the current boot and the PID namespace, which tells containers
    apart. Elsewhere it is just the name of the host.
    """
    host = socket.gethostname()
    with contextlib.suppress(OSError):
        boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        namespace = os.readlink("/proc/self/ns/pid")
        return f"{host} {boot_id} {namespace}"
    return host


def is_local(record: LockRecord) -> bool:
    """Return whether this process can look up the process of the record by its id."""
    return record["place"] == pid_namespace()


def holds_token(directory: Path, token: str) -> bool:
    """Return whether the lock file of a run names the launch that has this token."""
    return token.encode() in (directory / LOCK_NAME).read_bytes()


def read_holder(directory: Path) -> LockRecord | None:
    """Return the record of the launch that may still hold the run, or None if there is none.

    A local process is looked up, and it is not returned if it has ended. A process on another
    machine cannot be looked up, so it is returned unless the file is very old.
    """
    for _ in range(_READ_ATTEMPTS):
        try:
            return _read_holder_once(directory / LOCK_NAME)
        except (FileNotFoundError, psutil.Error):  # There is no file, or no such process.
            return None
        except (ValueError, KeyError, TypeError):  # The record is broken.
            time.sleep(_READ_PAUSE_S)
    return None


def _read_holder_once(path: Path) -> LockRecord | None:
    """Make one attempt for `read_holder`, which handles the errors."""
    content = path.read_bytes().strip()
    record: LockRecord | None = json.loads(content) if content else None
    if record is None:
        return None
    if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
        return None
    if is_local(record) and not _is_running(record):
        return None
    return record


def _is_running(record: LockRecord) -> bool:
    """Return whether a local record's process runs. Raise psutil.Error if its id is not in use."""
    process = psutil.Process(record["pid"])
    is_same_process = abs(process.create_time() - record["born"]) < _START_TIME_TOLERANCE_S
    return is_same_process and process.status() != "zombie"
