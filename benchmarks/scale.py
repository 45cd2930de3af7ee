"""A million and ten million cheap rows through the command, and how fast one driver commits."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from djsc_sweep.placement.opening import open_pool
from djsc_sweep.worker.attempt import warm_up

from djsc_sweep.plan.backlog import Backlog
from djsc_sweep.plan.coverage import Coverage
from djsc_sweep.store.manifest import Manifest
from djsc_sweep.store.writer import Writer
from djsc_sweep.worker.task import Task, run_task

from .common import print_head, print_row, timed
from .driving import fptas_sweep

SPEC = """
[system]
link_budget = "paper"
[grid]
nodes = [2, 3]
solver = ["greedy", "equal", "maxmin", "fptas", "exact"]
"""
CELLS = 10


def _launch(folder: Path, rows: int) -> tuple[float, float, float]:
    """Seconds, and the peak resident MB of the driver and of its largest other process."""
    (folder / "spec.toml").write_text(SPEC)
    command = [sys.executable, "-m", "djsc_sweep", "launch", "spec.toml", "--out", "run"]
    start, peaks = time.perf_counter(), [0, 0]
    quiet = subprocess.DEVNULL
    driver = psutil.Popen(
        [*command, f"--trials={rows // CELLS}"], cwd=folder, stdout=quiet, stderr=quiet
    )
    while driver.poll() is None:
        with contextlib.suppress(psutil.Error):
            peaks[0] = max(peaks[0], driver.memory_info().rss)
            peaks[1] = max(
                [peaks[1], *(c.memory_info().rss for c in driver.children(recursive=True))]
            )
        time.sleep(0.1)
    assert driver.returncode == 0
    return time.perf_counter() - start, peaks[0] / 1e6, peaks[1] / 1e6


def _commit_rate() -> None:
    """The driver's own time to submit a task, fetch its shard and commit it to disk."""
    sweep = fptas_sweep("physical", 10**6)
    task = Task(Backlog(sweep, Coverage()).take(10**6), 0, sweep.extra_columns, 0.5)
    outcome, repeats = run_task(task, expendable=False), 300
    with open_pool(1, None, ["exact"]), tempfile.TemporaryDirectory() as directory:
        import ray

        writer = Writer(Path(directory), Manifest(sweep, sweep.extra_columns, "", []))
        writer.mend()
        echo: Any = ray.remote(lambda task, shared: ray.get(shared[0]))
        shared = [ray.put(outcome)]

        def commit(reference: Any) -> None:
            returned: Any = ray.get(reference)
            writer.commit("results", returned.shard)

        busy_s = 0.0
        for _ in range(repeats):
            submit_s, reference = timed(echo.remote, task, shared)
            ray.wait([reference])
            busy_s += submit_s + timed(commit, reference)[0]
        rate = repeats / busy_s
    shard = outcome.shard
    print_head(["Shards/s", "Rows/s", "MB/s", "Workers it can feed"])
    counts = (
        rate,
        rate * shard.contents.rows,
        rate * len(shard.encoded) / 1e6,
        rate * outcome.seconds,
    )
    print_row(f"{count:,.0f}" for count in counts)


def main() -> None:
    for solver in ("exact", "fptas", "greedy", "equal", "maxmin"):
        warm_up(solver)
    print_head(
        ["Rows", "Time", "Driver peak", "Largest worker", "Shards", "On disk", "Resume check"]
    )
    for rows in (10**3, 10**6, 10**7):
        with tempfile.TemporaryDirectory() as name:
            seconds, driver, worker = _launch(Path(name), rows)
            sizes = [path.stat().st_size for path in Path(name, "run/results").iterdir()]
            memory = (f"{megabytes:,.0f} MB" for megabytes in (driver, worker))
            disk, again = f"{sum(sizes) / 1e6:,.0f} MB", _launch(Path(name), rows)[0]
            print_row(
                [f"{rows:,}", f"{seconds:.0f} s", *memory, len(sizes), disk, f"{again:.1f} s"]
            )
    _commit_rate()
