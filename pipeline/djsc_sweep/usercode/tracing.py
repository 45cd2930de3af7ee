"""This module notes which files a user's function reads and writes.

The files that a function reads, such as a trained model, decide its results as much as its source
does. A run therefore records their digests, and notices when one of them is edited.

Python announces each file that it opens as an *audit event* (see `sys.addaudithook`). A file that
a native library opens by itself raises no such event, so `file_search.py` looks for those.
"""

import contextlib
import os
import stat
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from .code import file_digest
from .libraries import is_library

# A file that is opened with one of these flags counts as written.
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR


class _FileVersion(NamedTuple):
    """What tells that a file has changed, without reading the file."""

    modified_ns: int
    size: int


def _add_path(paths: set[str], candidate: object) -> None:
    """Add `candidate` to `paths` if it is a path, and not a file descriptor or None."""
    if isinstance(candidate, str | bytes | os.PathLike):
        paths.add(os.path.abspath(os.fsdecode(candidate)))


class FileTracer:
    """Collects the input files of the code in this process, from the moment the tracer is made.

    An *input* is a file of the user's that the code reads. A file that the code writes, or that
    appears while the code runs, is not an input. All paths here are absolute.
    """

    def __init__(self, known_inputs: set[str]) -> None:
        """Start tracing. `known_inputs` are the files that the run already counts as inputs."""
        self._known_inputs = known_inputs
        self._opened: set[str] = set()  # Opened for reading since the last check.
        self._written: set[str] = set()  # Written at any time.
        self._checked_versions: dict[str, _FileVersion] = {}
        self._last_check_ns = time.time_ns()
        sys.addaudithook(self._on_audit_event)

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note the files that an audit event names. Each kind of event has its own arguments."""
        if event == "open":
            path = arguments[0]
            flags = arguments[2]
            _add_path(self._written if flags & _WRITE_FLAGS else self._opened, path)
        elif event == "os.rename":
            destination = arguments[1]
            _add_path(self._written, destination)
        elif event in ("ctypes.dlopen", "sqlite3.connect"):
            path = arguments[0]
            _add_path(self._opened, path)
        elif event == "import":
            compiled_module_file = arguments[1]  # It is None for any other module.
            _add_path(self._opened, compiled_module_file)
        elif event == "subprocess.Popen":
            command = arguments[1]
            if isinstance(command, list | tuple):
                for word in command:  # Any word may name a file that the other program reads.
                    _add_path(self._opened, word)

    def take_overwritten_inputs(self) -> set[str]:
        """Return the files that counted as inputs but were then written, and stop counting them."""
        overwritten = self._written & self._known_inputs
        self._known_inputs -= overwritten
        return overwritten

    def take_new_inputs(self) -> dict[str, str]:
        """Return the digest of each new or changed input that was read since the last call."""
        candidates = self._opened - self._written
        self._opened = set()
        digests = {}
        for path in candidates:
            with contextlib.suppress(OSError, ValueError):
                digest = self._digest_if_new_input(path)
                if digest:
                    digests[path] = digest
        self._known_inputs.update(digests)
        self._opened.clear()  # Computing the digests opened the files, which was traced too.
        self._last_check_ns = time.time_ns()
        return digests

    def _digest_if_new_input(self, path: str) -> str | None:
        """Return the digest of a file, or None if it is no input or was already checked as is."""
        status = os.stat(path)
        existed_before = status.st_mtime_ns < self._last_check_ns
        is_input = existed_before or path in self._known_inputs
        if not is_input or not stat.S_ISREG(status.st_mode):
            return None

        version = _FileVersion(modified_ns=status.st_mtime_ns, size=status.st_size)
        if self._checked_versions.get(path) == version:
            return None
        self._checked_versions[path] = version
        return None if is_library(path) else file_digest(Path(path))
