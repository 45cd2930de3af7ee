"""How long the command takes to start: warm, and with nothing compiled."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from djsc_sweep.spec.presets import FOLDER

from .common import print_head, print_row, timed

COMMAND = str(Path(sys.executable).with_name("djsc-sweep"))
SOLVE = [COMMAND, "solve", str(FOLDER / "nodes.csv")]


def _seconds(command: list[str], repeats: int, **changes: str) -> str:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def run() -> None:
        subprocess.run(command, env=env | changes, check=True, capture_output=True)

    return f"{statistics.median(timed(run)[0] for _ in range(repeats)):.2f} s"


def main() -> None:
    print_head(["Command", "Time"])
    print_row(
        [
            "`python -c 'import numba'`, for scale",
            _seconds([sys.executable, "-c", "import numba"], 9),
        ]
    )
    print_row(["`--help`", _seconds([COMMAND, "--help"], 9)])
    print_row(["`solve`, warm", _seconds(SOLVE, 9)])
    for solver in ("exact", "fptas"):
        with tempfile.TemporaryDirectory() as cache:
            cold = _seconds([*SOLVE, "--solver", solver], 1, NUMBA_CACHE_DIR=cache)
        print_row([f"`solve --solver {solver}`, first ever", cold])
    with tempfile.TemporaryDirectory() as folder:
        for state in ("first ever", "warm"):
            launch = [COMMAND, "launch", "paper", "--out", f"{folder}/{state}"]
            print_row(
                [f"`launch paper`, {state}", _seconds(launch, 1, NUMBA_CACHE_DIR=f"{folder}/cache")]
            )
