"""Outlives the driver to end a private Ray's processes and remove its files.

After `kill -9` of the driver, Ray's agents would stay for a minute or more, and its directory
for good. The janitor notes the processes that descend from that Ray, and ends only those.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

import psutil

# Ray starts most of its processes in its first seconds.
EAGER_S, EAGER_POLL_S, POLL_S = 20.0, 0.25, 2.0


@contextlib.contextmanager
def watching(scratch: str) -> Iterator[None]:
    """`scratch` is Ray's directory, which the command line of each of its daemons names."""
    command = [sys.executable, "-P", __file__, str(os.getpid()), scratch]
    try:
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
            yield  # Leaving closes the pipe, as the driver's death does, and waits for the janitor.
    finally:
        shutil.rmtree(scratch, ignore_errors=True)  # In case the janitor was ended early.


def _note_new(driver: psutil.Process, scratch: str, known: dict[int, psutil.Process]) -> None:
    """Add the driver's children that name `scratch`, and the children of all that are known."""
    with contextlib.suppress(psutil.Error):
        for process in driver.children(recursive=True):  # Parents come before their children.
            if process.pid in known or process.pid == os.getpid():
                continue
            with contextlib.suppress(psutil.Error):
                parent = process.ppid()
                named = parent == driver.pid and any(scratch in word for word in process.cmdline())
                if named or (parent in known and known[parent].is_running()):
                    known[process.pid] = process


def _keep_watch(driver: psutil.Process, scratch: str) -> None:
    pipe = threading.Thread(target=sys.stdin.read)
    pipe.start()
    known: dict[int, psutil.Process] = {}  # A Process is safe against the reuse of its id.
    start = time.monotonic()
    while pipe.is_alive():
        known = {pid: process for pid, process in known.items() if process.is_running()}
        _note_new(driver, scratch, known)
        pipe.join(EAGER_POLL_S if time.monotonic() - start < EAGER_S else POLL_S)
    for process in known.values():
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(list(known.values()), timeout=0.2)


if __name__ == "__main__":
    for ending in (signal.SIGINT, signal.SIGTERM):  # Slurm and systemd signal every process.
        signal.signal(ending, signal.SIG_IGN)
    with contextlib.suppress(psutil.NoSuchProcess):
        _keep_watch(psutil.Process(int(sys.argv[1])), sys.argv[2])
    shutil.rmtree(sys.argv[2], ignore_errors=True)
