"""Standard streams that may be closed: a pipe whose reader has gone, or `>&-`."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any


def reopen_closed() -> None:
    """Otherwise the next file opened would become stdout, and what is printed would land in it."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+", encoding="utf-8"))  # noqa: SIM115


class _Forgiving:
    """A stream that discards what can no longer be written."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _try(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self._stream, method)(*arguments)
        except (OSError, ValueError) as error:
            if isinstance(error, UnicodeError):
                raise
            # Python flushes once more at its exit, and would fail there too.
            with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            return False

    def write(self, text: str) -> int:
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def isatty(self) -> bool:
        return self._try("isatty")


@contextlib.contextmanager
def forgiving_streams() -> Iterator[None]:
    """Inside the block, printing cannot fail."""
    reopen_closed()
    out, err = _Forgiving(sys.stdout), _Forgiving(sys.stderr)
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):  # type: ignore[type-var]
            yield
    finally:
        out.flush()
        err.flush()
