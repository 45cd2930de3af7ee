"""Ends the processes of a private Ray and removes its files, even if the driver is killed.

After `kill -9` of the driver, Ray's agents would stay for a minute or more, and its directory would
stay for good. The driver therefore runs this file as a script, in a cleanup process that outlives
the driver. That process notes which processes descend from the private Ray, and ends only those.

The standard input of the cleanup process is a pipe from the driver. The pipe closes when the driver
is done with Ray or dies, and that is the signal to clean up.

Because this file runs as a script, it cannot use relative imports.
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

# Ray starts most of its processes in its first seconds, so new ones are looked for more often then.
STARTUP_S = 20.0
STARTUP_POLL_S = 0.25
POLL_S = 2.0
# How long the killed processes get to disappear before Ray's directory is removed.
EXIT_WAIT_S = 0.2


@contextlib.contextmanager
def cleaning_up(ray_directory: str) -> Iterator[None]:
    """Clean up after the Ray in `ray_directory` when the `with` statement or the driver ends."""
    command = [sys.executable, "-P", __file__, str(os.getpid()), ray_directory]
    try:
        # Leaving this statement closes the pipe, and waits for the cleanup process to finish.
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
            yield
    finally:
        # The cleanup process does this too, unless somebody has ended it early.
        shutil.rmtree(ray_directory, ignore_errors=True)


class _RayProcesses:
    """The processes of one private Ray that have been seen so far."""

    def __init__(self, driver: psutil.Process, ray_directory: str) -> None:
        self._driver = driver
        self._ray_directory = ray_directory
        # A psutil.Process is never confused with a later process that gets the same id.
        self._by_pid: dict[int, psutil.Process] = {}

    def update(self) -> None:
        """Forget the processes that have ended, and note the new ones."""
        self._by_pid = {
            pid: process for pid, process in self._by_pid.items() if process.is_running()
        }
        try:
            descendants = self._driver.children(recursive=True)
        except psutil.Error:
            return
        # In a virtual environment on Windows, our parent is a launcher with our own arguments.
        own_ids = (os.getpid(), os.getppid())
        for process in descendants:  # Parents come before their children.
            if process.pid in self._by_pid or process.pid in own_ids:
                continue
            with contextlib.suppress(psutil.Error):
                if self._belongs_to_ray(process):
                    self._by_pid[process.pid] = process

    def kill_all(self) -> None:
        """Kill the processes, and wait briefly for them to disappear."""
        for process in self._by_pid.values():
            with contextlib.suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(list(self._by_pid.values()), timeout=EXIT_WAIT_S)

    def _belongs_to_ray(self, process: psutil.Process) -> bool:
        """Return whether a process is one of Ray's daemons, or the child of a process of Ray."""
        parent_pid = process.ppid()
        if parent_pid == self._driver.pid:
            # The driver has other children too, but only Ray's daemons name Ray's directory.
            return any(self._ray_directory in word for word in process.cmdline())
        return parent_pid in self._by_pid and self._by_pid[parent_pid].is_running()


def _track_until_pipe_closes(ray_processes: _RayProcesses) -> None:
    """Keep `ray_processes` up to date until the driver closes the pipe or dies."""
    reader = threading.Thread(target=sys.stdin.read)  # The read returns when the pipe closes.
    reader.start()
    started = time.monotonic()
    while reader.is_alive():
        ray_processes.update()
        is_starting = time.monotonic() - started < STARTUP_S
        reader.join(STARTUP_POLL_S if is_starting else POLL_S)


def _main(driver_pid: int, ray_directory: str) -> None:
    """Do the work of the cleanup process."""
    # Slurm and systemd signal every process of a job, and this one must survive that.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with contextlib.suppress(psutil.NoSuchProcess):
        ray_processes = _RayProcesses(psutil.Process(driver_pid), ray_directory)
        _track_until_pipe_closes(ray_processes)
        ray_processes.kill_all()
    shutil.rmtree(ray_directory, ignore_errors=True)


if __name__ == "__main__":
    _main(driver_pid=int(sys.argv[1]), ray_directory=sys.argv[2])
