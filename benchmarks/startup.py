"""What a user waits for, beside bare Ray: starting it, running one task, and stopping it."""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from djsc_sweep.number_text import format_ratio
from djsc_sweep.spec.presets import PRESET_FOLDER

from .common import print_head, print_row, timed

COMMAND = str(Path(sys.executable).with_name("djsc-sweep"))
SOLVE = [COMMAND, "solve", str(PRESET_FOLDER / "nodes.csv")]
BARE_RAY = """
import contextlib
from djsc_sweep.placement import ray_internals
from djsc_sweep.placement.ray_session import ray_session
ray_internals.without_api_server = contextlib.nullcontext
with ray_session(2, None):
    import ray
    ray.get(ray.remote(lambda: 1).remote())
"""
SMALL = "trials = 125\n[grid]\nnodes = [5, 10]\nsolver = ['exact', 'fptas', 'greedy', 'equal']"
WIDE = """trials = 1
[grid]
comm_range_m = { from = 50, to = 1045, count = 200 }
target_range_m = { from = 1000, to = 5980, count = 250 }
"""
_numbers = itertools.count()


def _launch(spec: str, *more: str) -> list[str]:
    return [COMMAND, "launch", spec, "--out", f"run-{next(_numbers)}", *more]


def _seconds(folder: str, command: list[str], cache: str | None = None) -> float:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    env |= {"NUMBA_CACHE_DIR": f"{folder}/{cache}"} if cache else {}
    return timed(
        lambda: subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
    )[0]


def _until_first_row(folder: str) -> float:
    command, start = _launch("wide.toml"), time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        while not Path(folder, command[-1], "results/part-0000001.parquet").exists():
            assert process.poll() is None
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        process.terminate()
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "small.toml").write_text(SMALL)
        Path(folder, "wide.toml").write_text(WIDE)
        cases = {
            "Bare Ray": lambda: _seconds(folder, [sys.executable, "-c", BARE_RAY]),
            "`solve`, warm": lambda: _seconds(folder, SOLVE),
            "`solve`, first ever": lambda: _seconds(folder, SOLVE, f"cache-{next(_numbers)}"),
            "`launch` of 1,000 rows, with its report": lambda: _seconds(
                folder, _launch("small.toml")
            ),
            "The same with `--workers 2`": lambda: _seconds(
                folder, _launch("small.toml", "--workers=2")
            ),
            "`launch demo --workers 2`, with its report": lambda: _seconds(
                folder, _launch("demo", "--workers=2")
            ),
            "50,000 systems, until the first row": lambda: _until_first_row(folder),
        }
        rounds = [[case() for case in cases.values()] for _ in range(3)]
        medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
        print_head(["Command", "Time", "Time / bare Ray"])
        for name, seconds in zip(cases, medians, strict=True):
            print_row([name, f"{seconds:.2f} s", format_ratio(seconds / medians[0])])
        cold, warm = (_seconds(folder, _launch("paper"), "cache") for _ in range(2))
        print_head(["`launch paper`, first ever", "Warm", "Ratio"])
        print_row([f"{cold:.0f} s", f"{warm:.0f} s", format_ratio(cold / warm)])
