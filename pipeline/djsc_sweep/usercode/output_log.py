"""This module collects what users' functions print, until it is added to the run's log.

A child process usually gets the log when it is started. One that began on the terminal can be
given the log later: the parent calls `send_log`, and the child answers with `switch_to_log`.
"""

import os
import sys
import tempfile
from multiprocessing import connection, reduction
from typing import IO

# The most output that is taken at once. The rest is dropped, with a line that says so.
MAX_TAKEN_BYTES = 1024**2

# This message tells a child that the next thing in the pipe is the open log.
LOG_FOLLOWS = "log"


class OutputLog:
    """A temporary file to which the processes of users' functions write their output."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._taken_bytes = 0

    def take(self) -> str:
        """Return the output that was written since the last call, up to `MAX_TAKEN_BYTES`."""
        size = os.fstat(self.file.fileno()).st_size
        new_bytes = size - self._taken_bytes
        self.file.seek(self._taken_bytes)
        text = self.file.read(min(new_bytes, MAX_TAKEN_BYTES)).decode(errors="replace")
        self._taken_bytes = size
        self.file.seek(0, os.SEEK_END)  # On Windows, the processes write at this position.

        dropped_bytes = new_bytes - MAX_TAKEN_BYTES
        if dropped_bytes > 0:
            text += f"\n[{dropped_bytes:,} more bytes were dropped]\n"
        return text


def send_log(pipe: connection.Connection, log: IO[bytes], child_id: int) -> None:
    """Hand the open file `log` to the child process at the other end of the pipe."""
    handle = log.fileno()
    if sys.platform == "win32":
        import msvcrt

        handle = msvcrt.get_osfhandle(handle)
    pipe.send(LOG_FOLLOWS)
    reduction.send_handle(pipe, handle, child_id)


def switch_to_log(pipe: connection.Connection) -> None:
    """Receive the log, and use it in place of the terminal for the rest of this process."""
    descriptor = reduction.recv_handle(pipe)
    if sys.platform == "win32":
        import msvcrt

        descriptor = msvcrt.open_osfhandle(descriptor, os.O_APPEND)
    stdin, stdout, stderr = 0, 1, 2
    os.dup2(descriptor, stdout)
    os.dup2(descriptor, stderr)
    os.close(descriptor)
    with open(os.devnull, "rb") as null_device:
        os.dup2(null_device.fileno(), stdin)
    os.environ["PYTHONBREAKPOINT"] = "0"  # Nobody could answer a debugger.
