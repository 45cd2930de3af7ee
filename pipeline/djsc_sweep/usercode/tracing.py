"""Notes the files that a user's code reads, by Python's audit events."""

import contextlib
import os
import site
import stat
import sys
import time
from pathlib import Path
from typing import Any

from .code import file_digest

_OURS = [Path(__file__).parent.parent, *(Path(p) / "djsc_kernel" for p in sys.path if p)]
_SYSTEM = ["/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/lib", "/System"]
_PYTHON = [os.path.dirname(os.__file__), *site.getsitepackages(), site.getusersitepackages()]
_LIBRARIES = tuple(
    os.path.join(os.path.realpath(str(path)), "") for path in (*_OURS, *_SYSTEM, *_PYTHON)
)
_CACHES = {"__pycache__", "site-packages", "dist-packages", ".cache", ".config", ".matplotlib"}
_WRITING = os.O_WRONLY | os.O_RDWR


def is_library(path: str) -> bool:
    """Whether a file belongs to the system or to an installed package, and not to the user."""
    real = os.path.join(os.path.realpath(path), "")
    return real.startswith(_LIBRARIES) or bool(_CACHES.intersection(Path(path).parts))


class Tracer:
    """A file that the code writes, or that appears while it runs, is not one of its inputs."""

    def __init__(self, known: set[str]) -> None:
        self._known, self._opened, self.written = known, set[str](), set[str]()
        self._seen: dict[str, tuple[int, int]] = {}
        self._since_ns = time.time_ns()
        sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            self._note(arguments[0], self.written if arguments[2] & _WRITING else self._opened)
        elif event == "os.rename":
            self._note(arguments[1], self.written)
        elif event in ("ctypes.dlopen", "sqlite3.connect"):
            self._note(arguments[0], self._opened)
        elif event == "import":  # Of a compiled module, this names the file.
            self._note(arguments[1], self._opened)
        elif event == "subprocess.Popen" and isinstance(arguments[1], list | tuple):
            for word in arguments[1]:
                self._note(word, self._opened)

    @staticmethod
    def _note(path: Any, paths: set[str]) -> None:
        if isinstance(path, str | bytes | os.PathLike):
            paths.add(os.path.abspath(os.fsdecode(path)))

    def take_written(self) -> set[str]:
        """The files that it has newly written, of those that were taken for its inputs."""
        written = self.written & self._known
        self._known -= written
        return written

    def news(self) -> dict[str, str]:
        """The digest of each input that was read since the last call, and is new or changed."""
        opened, self._opened = self._opened - self.written, set()
        found, since_ns = {}, self._since_ns
        for path in opened:
            with contextlib.suppress(OSError, ValueError):
                state = os.stat(path)
                mark = state.st_mtime_ns, state.st_size
                is_input = state.st_mtime_ns < since_ns or path in self._known
                if self._seen.get(path) != mark and stat.S_ISREG(state.st_mode) and is_input:
                    self._seen[path] = mark
                    if not is_library(path) and (digest := file_digest(Path(path))):
                        found[path] = digest
        self._known.update(found)
        self._opened.clear()  # Our own reading of them.
        self._since_ns = time.time_ns()
        return found
