"""This module collects what users' functions print, until it is added to the run's log."""

import os
import tempfile

# The most output that is taken at once. The rest is dropped, with a line that says so.
MAX_TAKEN_BYTES = 1024**2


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

        dropped_bytes = new_bytes - MAX_TAKEN_BYTES
        if dropped_bytes > 0:
            text += f"\n[{dropped_bytes:,} more bytes were dropped]\n"
        return text
