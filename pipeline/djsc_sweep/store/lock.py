"""One writer to a run directory, also among hosts whose file system has no working `flock`.

The holder takes `flock` where there is one, and writes who it is into the lock file every few
seconds. A claim that has stopped changing is taken over. The holder checks before each write that
the claim is still its own, so one that was only paused finds out.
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
from typing import Any

import psutil

from ..errors import BadInputError, RunError
from .manifest import FILE_NAME, read_document

LOCK_NAME = ".lock"
BEAT_S = 2.0
STALE_S = 30.0  # Of watching a claim that does not change.
LONG_DEAD_S = 600.0  # By the file's time, which allows for clocks that differ.
_RECORD_BYTES = 4096
# What a launch that died before it wrote its manifest can leave behind.
_LEFTOVERS = {LOCK_NAME, f".{FILE_NAME}.tmp"}
# What a file manager, Jupyter or a file system puts into a folder unasked.
_CLUTTER = {".DS_Store", "._.DS_Store", ".localized", "Thumbs.db", "desktop.ini", ".directory"}
_CLUTTER |= {".ipynb_checkpoints", "lost+found", ".gitkeep"}


def is_run(directory: Path) -> bool:
    return (directory / FILE_NAME).exists()


def _try_flock(file: Any) -> bool | None:
    """None where there is no such lock."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _place() -> str:
    """The same for two processes only if each can look the other up by its id."""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _holder(path: Path) -> dict[str, Any] | None:
    """Who the lock file names, unless that process is known to have ended."""
    for _ in range(3):  # A read may meet a write.
        try:
            content = path.read_bytes().strip()
            record = json.loads(content) if content else None
            if record is None or time.time() - path.stat().st_mtime > LONG_DEAD_S:
                return None
            if record["place"] != _place():
                return record
            process = psutil.Process(record["pid"])
            alive = abs(process.create_time() - record["born"]) < 2 and process.status() != "zombie"
            return record if alive else None
        except (FileNotFoundError, psutil.Error):
            return None
        except (ValueError, KeyError, TypeError):
            time.sleep(0.05)
    return None


def _in_use(directory: Path, holder: dict[str, Any] | None) -> BadInputError:
    who = f" (process {holder['pid']} on {holder['host']})" if holder else ""
    return BadInputError(
        f"another launch is running in {directory}{who} and holds {directory / LOCK_NAME}; "
        "wait for it or stop it"
    )


def _outwait(directory: Path, has_flock: bool) -> None:
    """Return once the lock file names no launch that is alive."""
    path = directory / LOCK_NAME
    if not (holder := _holder(path)) or (has_flock and holder["place"] == _place()):
        return
    if holder["place"] != _place():
        logging.getLogger("djsc_sweep").warning(
            f"{path} is held by process {holder['pid']} on {holder['host']}. Waiting up to "
            f"{STALE_S:g} s to see whether that launch is alive."
        )
        deadline = time.monotonic() + STALE_S
        while (now := _holder(path)) == holder and time.monotonic() < deadline:
            time.sleep(0.2)
        if now in (None, holder):
            return
    raise _in_use(directory, holder)


def names_launch(directory: Path, token: str) -> bool:
    return token.encode() in (directory / LOCK_NAME).read_bytes()


class RunLock:
    def __init__(self, directory: Path) -> None:
        self._path, self.token = directory / LOCK_NAME, secrets.token_hex(8)
        self._writing, self.waiting = threading.Lock(), list[str]()
        self._self = {"host": socket.gethostname(), "place": _place(), "pid": os.getpid()}
        self._self |= {"born": psutil.Process().create_time(), "token": self.token}

    def write(self) -> None:
        record = self._self | {"beat": time.time(), "waiting": [w[:300] for w in self.waiting]}
        with self._writing, self._path.open("r+b", buffering=0) as file:
            file.write(json.dumps(record).encode().ljust(_RECORD_BYTES))
            file.truncate()

    def is_ours(self) -> bool:
        with self._writing, contextlib.suppress(FileNotFoundError):
            return names_launch(self._path.parent, self.token)
        return False

    def check(self) -> None:
        if not self.is_ours():
            raise RunError(
                f"{self._path} is no longer ours: another launch has taken the run over, or the "
                "file was removed. This launch stops so that there is only one writer."
            )

    def beat(self, until: threading.Event) -> None:
        while not until.wait(BEAT_S):
            with contextlib.suppress(OSError):
                if self.is_ours():
                    self.write()


@contextlib.contextmanager
def locked(directory: Path) -> Iterator[RunLock]:
    """Hold a run directory, or an empty one, which is made if need be."""
    if is_run(directory):
        read_document(directory)  # Refuses what is not ours before a lock file appears in it.
    elif directory.is_file() or {path.name for path in directory.glob("*")} - _LEFTOVERS - _CLUTTER:
        raise BadInputError(f"{directory} is neither empty nor a run; choose another --out")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        file = (directory / LOCK_NAME).open("ab")
    except OSError as error:
        raise BadInputError(f"cannot write to {directory}: {error.strerror}") from None
    with file:
        if (flocked := _try_flock(file)) is False:
            raise _in_use(directory, _holder(directory / LOCK_NAME))
        _outwait(directory, bool(flocked))
        run_lock, done = RunLock(directory), threading.Event()
        run_lock.write()
        heart = threading.Thread(target=run_lock.beat, args=(done,), daemon=True)
        heart.start()
        try:
            yield run_lock
        finally:
            done.set()
            heart.join()
            with contextlib.suppress(OSError):
                if run_lock.is_ours():
                    file.truncate(0)


def live_launch(directory: Path) -> dict[str, Any] | None:
    """The launch that is running in it, with its `host`, `pid` and what it is `waiting` for."""
    with contextlib.suppress(OSError):
        holder = _holder(directory / LOCK_NAME)
        quiet_s = time.time() - (directory / LOCK_NAME).stat().st_mtime
        return holder if holder and (holder["place"] == _place() or quiet_s < STALE_S) else None
    return None
