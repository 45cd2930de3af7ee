"""Solves rows one at a time in a child process, so that a crash can be pinned on its row."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

from djsc_kernel.batch import Batch

from ..spec.method import Method
from .attempt import Answer, Failure, attempt, timed_out, warm_up_for


class Child:
    """Started when first needed, and again after each crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def attempt(self, method: Method, batch: Batch, timeout_s: float | None) -> Answer:
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
        process = self._process
        assert process.stdin and process.stdout
        pickle.dump((method, batch, timeout_s), process.stdin)
        process.stdin.flush()
        pickle.load(process.stdout)  # It is warm. A death before this is not the row's doing.
        start = time.monotonic()
        try:
            return pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            code = process.wait()
            self.close()
        if timeout_s is not None and time.monotonic() - start > timeout_s:
            return timed_out(timeout_s)
        how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        return Failure("crashed", f"the solver ended its process with {how}")

    def close(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError), self._process as process:
                process.kill()
            self._process = None


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # A solver's input and print stay off the pipes.
    os.dup2(2, 1)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    while requests.peek(1):
        method, batch, timeout_s = pickle.load(requests)
        warm_up_for(method)
        pickle.dump("warm", replies)
        replies.flush()
        pickle.dump(attempt(method, batch, timeout_s, expendable=True), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
