"""Runs one function of a user in a process that no other shares, and stops it when it hangs."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import psutil

from ..errors import BadInputError
from .code import UserCode, relative
from .messages import Failure, Load, Loaded, Reply, Request, timed_out
from .placing import Fetch, is_in_place, unpack
from .tracing import is_library

POLL_S = 0.2
GRACE_S = 0.2  # Past a timeout, for the reply to arrive.
EXIT_WAIT_S = 1.0


def _passing(handle: int) -> dict[str, Any]:
    if sys.platform != "win32":
        return {"pass_fds": [handle]}
    os.set_handle_inheritable(handle, True)
    return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}


class UserProcess:
    """It is started when first needed, and again after each crash or timeout.

    Its output goes to `log`. Without one it shares our terminal, so that `breakpoint()` works.
    """

    def __init__(
        self, code: UserCode, positional: int, fetch: Fetch, log: IO[bytes] | None
    ) -> None:
        self._code, self._positional, self._fetch, self._log = code, positional, fetch, log
        self._process: psutil.Popen | None = None
        self._copy: tempfile.TemporaryDirectory[str] | None = None
        self._folder = code.folder
        self.read: dict[str, str] = {}  # The inputs that it has read, by relative path.
        self.written: set[str] = set()

    def _environment(self) -> dict[str, str]:
        ours = (
            str(Path(__file__).parents[2]),
            str(Path(sys.modules["djsc_kernel"].__path__[0]).parent),
        )
        inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        installed = [entry for entry in sys.path if entry and is_library(entry)]
        paths = dict.fromkeys(filter(None, [*inherited, *installed, *ours]))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "PYTHONUNBUFFERED": "1"}
        environment["OMP_NUM_THREADS"] = str(max(int(self._code.cpus), 1))
        return environment | ({"PYTHONBREAKPOINT": "0"} if self._log else {})

    def _load_message(self) -> Load:
        code = self._code
        if code.shipped and self._copy is None and not is_in_place(code):
            self._copy = tempfile.TemporaryDirectory(
                prefix="djsc-code-", ignore_cleanup_errors=True
            )
            self._folder = str(unpack(code, self._fetch, Path(self._copy.name).resolve()))

        def whole(name: str) -> str:
            return os.path.normpath(Path(self._folder, name))

        # In place, the code extends sys.path by itself. The copy of a helper needs our help.
        more = code.import_paths if self._copy or code.pickled else []
        return Load(
            code.module,
            code.function,
            (self._fetch(code.pickled) or b"") if code.pickled else b"",
            [whole(name) for name in (".", *more) if code.shipped or Path(whole(name)).is_dir()],
            whole(code.cwd) if Path(whole(code.cwd)).is_dir() else os.getcwd(),
            list(map(whole, code.files)),
            self._positional,
        )

    def start(self, waiting: Callable[[], None] = lambda: None) -> Loaded | Failure:
        """`waiting` is called several times a second, and may raise."""
        load, (self._pipe, theirs) = self._load_message(), multiprocessing.Pipe()
        with theirs:
            self._process = psutil.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.serving", str(theirs.fileno())],
                stdin=subprocess.DEVNULL if self._log else None,
                stdout=self._log or 2,
                stderr=self._log or 2,
                env=self._environment(),
                **_passing(theirs.fileno()),
            )
        loaded = self._exchange(load, None, waiting)
        if isinstance(loaded, Failure):
            self._kill()
            return loaded._replace(message=f"cannot load {self.name}: {loaded.message}")
        self.read |= {self._relative(path): digest for path, digest in loaded.files.items()}
        return loaded

    @property
    def name(self) -> str:
        return ":".join(filter(None, (self._code.module, self._code.function)))

    def _relative(self, path: str) -> str:
        inside = self._copy is not None and Path(path).is_relative_to(
            Path(self._copy.name).resolve()
        )
        return relative(path, self._folder if inside else self._code.folder)

    def _exchange(self, message: Any, timeout_s: float | None, waiting: Callable[[], None]) -> Any:
        """Send the message, if any, and wait for the next one."""
        assert self._process
        try:
            if message is not None:
                self._pipe.send(message)
            deadline = time.monotonic() + (timeout_s or float("inf")) + GRACE_S
            while not self._pipe.poll(POLL_S):
                waiting()
                if time.monotonic() > deadline:
                    self._kill()
                    return timed_out(timeout_s)
                if self._process.poll() is not None and not self._pipe.poll():
                    raise EOFError
            return self._pipe.recv()
        except (EOFError, ConnectionError):
            with contextlib.suppress(psutil.TimeoutExpired):
                self._process.wait(EXIT_WAIT_S)
            code = int(self._process.poll() or 0)
            self._kill()
        except BaseException:  # What it would send next belongs to a request that is over.
            self._kill()
            raise
        how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        return Failure("crashed", f"the solver ended its process with {how}")

    def answers(
        self, request: Request, timeout_s: float | None, at_row: Callable[[int], None]
    ) -> Iterator[Reply | Failure]:
        """One for each row. `at_row` is told which row is being waited for, −1 while loading."""
        sent, retried = False, -1
        row = 0
        while row < len(request.trials):
            if self._process is None:
                at_row(-1)
                if isinstance(loaded := self.start(lambda: at_row(-1)), Failure):
                    yield from [loaded] * (len(request.trials) - row)
                    return
                sent = False
            at_row(row)
            message, sent = None if sent else _from_row(request, row), True
            answer = self._exchange(message, timeout_s, lambda row=row: at_row(row))  # type: ignore[misc]
            if not isinstance(answer, Failure):
                answer, read, written = answer
                self.read |= {self._relative(path): digest for path, digest in read.items()}
                self.written.update(map(self._relative, written))
            elif answer.status == "crashed" and retried < row:  # The system may have killed it.
                retried = row
                continue
            late = isinstance(answer, Reply) and timeout_s and answer.runtime_s > timeout_s
            yield timed_out(timeout_s) if late else answer
            row += 1

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        family = [process]
        with contextlib.suppress(psutil.Error):
            family += process.children(recursive=True)
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        process.wait()
        self._pipe.close()

    def close(self) -> None:
        """It gets a moment to end by itself, so that its own files are flushed."""
        if self._process:
            self._pipe.close()
            with contextlib.suppress(psutil.TimeoutExpired):
                self._process.wait(EXIT_WAIT_S)
        self._kill()
        if self._copy:
            self._copy.cleanup()


def _from_row(request: Request, row: int) -> Request:
    rest = slice(row, None)
    nodes = {name: values[rest] for name, values in request.nodes.items()}
    return request._replace(
        batch=request.batch.take(rest), trials=request.trials[rest], nodes=nodes
    )


def refusal(failure: Failure) -> BadInputError:
    """With where it happened in the user's own code."""
    frames = failure.traceback.partition("\n")[2].rstrip()
    return BadInputError(f"{failure.message}\n{frames}" if frames else failure.message)


class Processes:
    """The user processes of one launch, on one worker."""

    def __init__(self, fetch: Fetch, log: IO[bytes] | None = None) -> None:
        self.fetch, self._log = fetch, log
        self.by_name: dict[str, UserProcess] = {}

    def of(self, name: str, code: UserCode, is_utility: bool = False) -> UserProcess:
        if name not in self.by_name:
            self.by_name[name] = UserProcess(
                code, 2 if is_utility else 3, lambda d: self.fetch(d), self._log
            )
        return self.by_name[name]

    def close(self) -> None:
        while self.by_name:
            self.by_name.popitem()[1].close()
