"""This module starts, watches and ends the process in which a user's function runs.

It deals with the operating system: the environment, the pipe, time limits and crashes. What is sent
through the pipe, and when, is decided in `process.py`. The process itself runs `serving.py`.
"""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO

import psutil

from .libraries import is_library
from .messages import Failure, Loaded, LoadRequest, RowReply, RowsRequest, timeout_failure
from .output_log import send_log

# While the parent waits for a reply, it looks this often whether the child has ended or is late.
POLL_INTERVAL_S = 0.2

# The parent waits this much longer than a timeout, so that the reply has time to arrive.
REPLY_GRACE_S = 0.2

# A child that is about to end gets this long to do so by itself, before it is killed.
EXIT_WAIT_S = 1.0

# Each of these limits the threads of a library that would otherwise take every core.
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",  # Also read by PyTorch, scikit-learn and Arrow.
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate.
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "POLARS_MAX_THREADS",
    "RAYON_NUM_THREADS",  # Libraries that are written in Rust.
    "TF_NUM_INTRAOP_THREADS",
    "TF_NUM_INTEROP_THREADS",
    "JULIA_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",  # The processes of joblib.
    "PYTHON_CPU_COUNT",  # Python's own pools, from version 3.13.
)

_MAIN_MODULE = f"{__package__}.serving"
_STDERR_DESCRIPTOR = 2


class ChildProcess:
    """One operating-system process that runs `serving.py`, together with the pipe to it.

    The process is started when this object is made. Once `has_ended` is true, the object is of no
    further use.

    Attributes:
        replies_due: How many replies to the latest request have not been read.
    """

    def __init__(self, cpus: float, log: IO[bytes] | None, environment: Mapping[str, str]) -> None:
        """Start the process.

        Args:
            cpus: The number of CPUs that are reserved for the process, which limits its threads.
            log: The file for its output. With None, it shares our terminal.
            environment: The environment variables that it inherits.
        """
        self.has_ended = False
        self.replies_due = 0
        self._pipe, child_end = multiprocessing.Pipe()
        with child_end:
            handle = child_end.fileno()
            self._process = psutil.Popen(
                # With -P, Python does not put the current directory on `sys.path`.
                [sys.executable, "-P", "-m", _MAIN_MODULE, str(os.getpid()), str(handle)],
                stdin=subprocess.DEVNULL if log else None,
                stdout=log or _STDERR_DESCRIPTOR,
                stderr=log or _STDERR_DESCRIPTOR,
                env=_child_environment(environment, cpus, has_terminal=not log),
                **_options_to_inherit(handle),
            )

    def exchange(
        self,
        request: LoadRequest | RowsRequest | None,
        timeout_s: float | None,
        while_waiting: Callable[[], None],
    ) -> Loaded | RowReply | Failure:
        """Send the request, if there is one, and return the next message from the process.

        If the process crashes or runs past `timeout_s`, it is ended and a `Failure` is returned.
        `while_waiting` is called several times a second, and may raise to stop the wait.
        """
        try:
            if request is not None:
                self.replies_due = len(request.trials) if isinstance(request, RowsRequest) else 1
                self._pipe.send(request)
            reply = self._receive(timeout_s, while_waiting)
            self.replies_due -= 1
            return reply
        except (EOFError, ConnectionError):
            return self._end_after_crash()
        except BaseException:
            # What the process would send next belongs to a request that nobody waits for.
            self.kill()
            raise

    def send_output_to(self, log: IO[bytes]) -> None:
        """Make the process write to `log` from here on, and no longer use our terminal."""
        self.kill_if_busy()
        if self.has_ended:
            return
        try:
            send_log(self._pipe, log, self._process.pid)
        except (OSError, RuntimeError):  # The process has ended while it had nothing to do.
            self.kill()

    def _receive(
        self, timeout_s: float | None, while_waiting: Callable[[], None]
    ) -> Loaded | RowReply | Failure:
        """Wait for the next message, and raise EOFError if the process ends without sending one."""
        deadline = time.monotonic() + (timeout_s or float("inf")) + REPLY_GRACE_S
        while not self._pipe.poll(POLL_INTERVAL_S):
            while_waiting()
            if time.monotonic() > deadline:
                self.kill()
                return timeout_failure(timeout_s)
            has_exited = self._process.poll() is not None
            if has_exited and not self._pipe.poll():
                raise EOFError
        return self._pipe.recv()

    def _end_after_crash(self) -> Failure:
        """Clean up after a process that stopped answering, and return how it ended."""
        self._wait_for_exit()
        exit_code = int(self._process.poll() or 0)
        self.kill()
        if exit_code < 0:
            signal_number = -exit_code
            cause = f"signal {signal_number} ({signal.strsignal(signal_number)})"
        else:
            cause = f"exit code {exit_code}"
        return Failure("crashed", f"the solver ended its process with {cause}")

    def _wait_for_exit(self) -> None:
        """Give the process a moment to end by itself."""
        with contextlib.suppress(psutil.TimeoutExpired):
            self._process.wait(EXIT_WAIT_S)

    def kill(self) -> None:
        """End the process at once, together with all the processes that it has started."""
        if self.has_ended:
            return
        self.has_ended = True
        processes: list[psutil.Process] = [self._process]
        with contextlib.suppress(psutil.Error):
            processes += self._process.children(recursive=True)
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        self._pipe.close()

    def kill_if_busy(self) -> None:
        """End the process if it has replies that were not read, because its caller has given up."""
        if self.replies_due:
            self.kill()

    def close(self) -> None:
        """End the process. An idle one first gets a moment to flush its files and end by itself."""
        self.kill_if_busy()
        if self.has_ended:
            return
        self._pipe.close()  # This tells the process that there is no more work.
        self._wait_for_exit()
        self.kill()


def _child_environment(
    inherited: Mapping[str, str], cpus: float, has_terminal: bool
) -> dict[str, str]:
    """Return the environment variables of a child process."""
    environment = dict(inherited)
    environment["PYTHONPATH"] = _child_python_path()
    environment["PYTHONUNBUFFERED"] = "1"
    environment |= dict.fromkeys(THREAD_VARIABLES, str(max(int(cpus), 1)))
    if not has_terminal:  # Nobody could answer a debugger, so `breakpoint()` is switched off.
        environment["PYTHONBREAKPOINT"] = "0"
    return environment


def _child_python_path() -> str:
    """Return a PYTHONPATH with which the child finds the same installed packages as we do."""
    inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    installed = [entry for entry in sys.path if entry and is_library(entry)]
    sweep_package = Path(__file__).parents[1]
    kernel_package = Path(sys.modules["djsc_kernel"].__path__[0])
    entries = [*inherited, *installed, str(sweep_package.parent), str(kernel_package.parent)]
    unique_entries = dict.fromkeys(entry for entry in entries if entry)
    return os.pathsep.join(unique_entries)


def _options_to_inherit(handle: int) -> dict[str, object]:
    """Return the options of `Popen` with which the child inherits its end of the pipe."""
    if sys.platform != "win32":
        return {"pass_fds": [handle]}
    os.set_handle_inheritable(handle, True)
    return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
