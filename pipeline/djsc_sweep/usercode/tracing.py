"""This module notes which files a user's function reads and writes.

The files that a function reads, such as a trained model, decide its results as much as its source
does. A run therefore keeps them, ships them to a cluster, and notices when one of them is edited.

Python announces each file that it opens as an *audit event* (see `sys.addaudithook`). A file that
a native library or another program opens raises no such event. Do not add rules for those: the
package `repeats` notices their edits by the function's answers.
"""

import contextlib
import itertools
import os
import re
import shlex
import stat
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from .code import file_digest
from .libraries import is_library

# A file that is opened with one of these flags counts as written.
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR

# The clock that stamps files can be this far behind the one that Python reads.
_CLOCK_LAG_NS = 20_000_000

_IS_WINDOWS = os.name == "nt"

# On Windows, `shell=True` puts the user's line between quotation marks, without escaping its own.
_WINDOWS_SHELL_LINE = re.compile(r'.*? /c "(.*)"', re.DOTALL)
_WINDOWS_WORD = re.compile(r'(?:"[^"]*"|[^\s"])+')


class _FileVersion(NamedTuple):
    """What tells that a file has changed, without reading the file."""

    modified_ns: int
    size: int


def _add_path(paths: set[str], candidate: object) -> None:
    """Add `candidate` to `paths` if it is a path, and not a file descriptor or None."""
    if isinstance(candidate, str | bytes | os.PathLike):
        paths.add(os.path.abspath(os.fsdecode(candidate)))


def _split(line: str) -> list[str]:
    """Return the words of a command line without their quotation marks, by the system's rules."""
    if _IS_WINDOWS:
        return [word.replace('"', "") for word in _WINDOWS_WORD.findall(line)]
    try:
        return shlex.split(line)
    except ValueError:  # A quotation mark is not closed.
        return []


def _words_of(command: Any) -> list[str]:
    """Return the words of a command that may name an input, also inside a line for a shell."""
    parts = command if isinstance(command, list | tuple) else [command]
    words = [os.fsdecode(part) for part in parts if isinstance(part, str | bytes | os.PathLike)]
    if _IS_WINDOWS and isinstance(command, str):
        # `Popen` has joined the user's list into one line before it announces the command.
        shell_line = _WINDOWS_SHELL_LINE.fullmatch(command)
        words = [shell_line[1]] if shell_line else _split(command)
    for line in list(words):
        words += _split(line)
    # A word after `>` names a file that is written.
    return [word for before, word in itertools.pairwise(["", *words]) if not before.endswith(">")]


class FileTracer:
    """Collects the files of the code in this process, from the moment the tracer is made.

    An *input* is a file of the user's that the code reads. A file that the code writes, or that
    appears while the code runs, is an *output*. A *scratch file* is an output that is read back or
    handed to another program, under the same name in more than one call. All paths are absolute.
    """

    def __init__(self, known_inputs: set[str]) -> None:
        """Start tracing. `known_inputs` are the files that the run already counts as inputs."""
        self._known_inputs = known_inputs
        self._outputs: set[str] = set()
        self._checked_versions: dict[str, _FileVersion] = {}
        self._used_outputs: set[str] = set()  # Read back or handed on, in any call so far.
        self._scratch_files: set[str] = set()

        # These are about the current call, which lasts from one check to the next.
        self._call_start_ns = time.time_ns()
        self._opened: set[str] = set()
        self._rewritten: set[str] = set()  # Written from the start, unlike a log.
        self._handed_on: set[str] = set()
        sys.addaudithook(self._on_audit_event)

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note the files that an audit event names. Each kind of event has its own arguments."""
        if event == "open":
            path = arguments[0]
            flags = arguments[2]
            _add_path(self._outputs if flags & _WRITE_FLAGS else self._opened, path)
            if flags & os.O_TRUNC:
                _add_path(self._rewritten, path)
        elif event == "os.rename":
            destination = arguments[1]
            _add_path(self._outputs, destination)
        elif event in ("ctypes.dlopen", "sqlite3.connect"):
            path = arguments[0]
            _add_path(self._opened, path)
        elif event == "import":
            compiled_module_file = arguments[1]  # It is None for any other module.
            _add_path(self._opened, compiled_module_file)
        elif event in ("subprocess.Popen", "os.system"):
            command = arguments[1] if event == "subprocess.Popen" else arguments[0]
            folder = arguments[2] if event == "subprocess.Popen" else None
            for word in _words_of(command):  # Any word may name a file that the program reads.
                _add_path(self._opened, os.path.join(os.fsdecode(folder or ""), word))
            self._handed_on |= self._rewritten

    def take_overwritten_inputs(self) -> set[str]:
        """Return the scratch files, and the files that counted as inputs but were then written.

        The latter stop counting as inputs.
        """
        overwritten = self._outputs & self._known_inputs
        self._known_inputs -= overwritten
        return overwritten | self._scratch_files

    def take_new_inputs(self) -> dict[str, str]:
        """End the current call, and return the digest of each new or changed input that it read."""
        opened = self._opened
        self._opened = set()
        digests = {}
        for path in opened - self._outputs:
            with contextlib.suppress(OSError, ValueError):
                digest = self._digest_if_new_input(path)
                if digest:
                    digests[path] = digest
        self._known_inputs.update(digests)

        used_outputs = (opened & self._outputs) | self._handed_on
        used_again = (used_outputs & self._used_outputs) - self._scratch_files
        self._scratch_files.update(path for path in used_again if not is_library(path))
        self._used_outputs |= used_outputs

        self._opened.clear()  # Computing the digests opened the files, which was traced too.
        self._rewritten.clear()
        self._handed_on.clear()
        self._call_start_ns = time.time_ns()
        return digests

    def _digest_if_new_input(self, path: str) -> str | None:
        """Return the digest of a file, or None if it is no input or was already checked as is."""
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return None
        # A time stamp in the future says nothing. It comes from another machine's clock.
        is_new = self._call_start_ns - _CLOCK_LAG_NS <= status.st_mtime_ns <= time.time_ns()
        if is_new and path not in self._known_inputs:
            self._outputs.add(path)
            return None

        version = _FileVersion(modified_ns=status.st_mtime_ns, size=status.st_size)
        if self._checked_versions.get(path) == version:
            return None
        self._checked_versions[path] = version
        return None if is_library(path) else file_digest(Path(path))
