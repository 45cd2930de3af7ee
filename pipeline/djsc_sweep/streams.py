"""Keep the program working when stdout or stderr is closed.

A stream can be closed from the start, as with `>&-` in a shell. It can also be a pipe whose reader
has gone, as with `djsc-sweep launch quick | head`. Neither should stop a sweep.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import TextIO

# The names of the standard streams in `sys`, by their file descriptors.
_STANDARD_STREAMS = {0: "stdin", 1: "stdout", 2: "stderr"}


def _is_open(descriptor: int) -> bool:
    """Return whether this process has a file open under the descriptor."""
    try:
        os.fstat(descriptor)
    except OSError:
        return False
    return True


def reopen_closed() -> None:
    """Connect each standard stream that is closed to the null device.

    A newly opened file gets the lowest free descriptor. If stdout stayed closed, the next file to
    be opened would become stdout, and whatever is printed would land in that file.
    """
    for descriptor, name in _STANDARD_STREAMS.items():
        if not _is_open(descriptor):
            # All lower descriptors are open at this point, so the null device gets this one.
            null_descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(null_descriptor, True)
        if getattr(sys, name) is None:
            null_stream = open(os.devnull, "r+", encoding="utf-8")  # noqa: SIM115
            setattr(sys, name, null_stream)


class _ForgivingStream:
    """Wrap a text stream, and discard the output once the stream cannot be written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _ignoring_broken_stream(self) -> Iterator[None]:
        """Suppress the error of a broken or closed stream, and send the stream to the null device.

        Python flushes the stream once more when it exits. Without the null device, that would fail
        too.
        """
        try:
            yield
        except UnicodeError:
            # This kind of `ValueError` is a fault of the text, and not of the stream.
            raise
        except (OSError, ValueError):
            with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as null_device:
                os.dup2(null_device.fileno(), self._stream.fileno())

    def write(self, text: str) -> int:
        with self._ignoring_broken_stream():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._ignoring_broken_stream():
            self._stream.flush()

    def isatty(self) -> bool:
        with self._ignoring_broken_stream():
            return self._stream.isatty()
        return False


@contextlib.contextmanager
def forgiving_streams() -> Iterator[None]:
    """Make sure that a closed stdout or stderr raises no error inside the `with` statement."""
    reopen_closed()
    stdout = _ForgivingStream(sys.stdout)
    stderr = _ForgivingStream(sys.stderr)
    try:
        with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):  # type: ignore[type-var]
            yield
    finally:
        stdout.flush()
        stderr.flush()
