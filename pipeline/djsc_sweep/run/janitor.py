"""Outlives the driver to end a private Ray's processes and remove its files.

After `kill -9` of the driver, Ray's agents would stay for a minute or more, and its directory
for good. The janitor notes the processes that descend from that Ray, and ends only those.
"""

import contextlib
import os
import shutil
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
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield  # Leaving closes the pipe, as the driver's death does, and waits for the janitor.


def _rays_processes(driver: psutil.Process, scratch: str) -> Iterator[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        for child in driver.children():
            with contextlib.suppress(psutil.Error):
                if child.pid != os.getpid() and any(scratch in word for word in child.cmdline()):
                    yield child
                    yield from child.children(recursive=True)


def _keep_watch(driver: psutil.Process, scratch: str) -> None:
    pipe = threading.Thread(target=sys.stdin.read)
    pipe.start()
    known: set[psutil.Process] = set()  # A Process is safe against the reuse of its id.
    start = time.monotonic()
    while pipe.is_alive():
        known = {process for process in known if process.is_running()}
        known.update(_rays_processes(driver, scratch))
        pipe.join(EAGER_POLL_S if time.monotonic() - start < EAGER_S else POLL_S)
    for process in known:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(known, timeout=0.2)


if __name__ == "__main__":
    with contextlib.suppress(psutil.NoSuchProcess):
        _keep_watch(psutil.Process(int(sys.argv[1])), sys.argv[2])
    shutil.rmtree(sys.argv[2], ignore_errors=True)
