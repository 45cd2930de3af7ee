"""A million and ten million cheap rows through the command."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from .common import print_head, print_row

SPEC = """
[system]
link_budget = "paper"
[grid]
nodes = [2, 3]
solver = ["greedy", "equal", "maxmin", "fptas", "exact"]
"""
GRID_POINTS = 10


def _launch(folder: Path, rows: int) -> tuple[float, float, float]:
    """Seconds, and the peak resident MB of the driver and of its largest other process."""
    (folder / "spec.toml").write_text(SPEC)
    command = [sys.executable, "-m", "djsc_sweep", "launch", "spec.toml", "--out", "run"]
    start, peaks = time.perf_counter(), [0, 0]
    quiet = subprocess.DEVNULL
    driver = psutil.Popen(
        [*command, f"--trials={rows // GRID_POINTS}"], cwd=folder, stdout=quiet, stderr=quiet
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


def main() -> None:
    print_head(
        [
            "Rows",
            "Time",
            "Driver's memory",
            "A worker's memory",
            "Shards",
            "On disk",
            "Resume check",
        ]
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
