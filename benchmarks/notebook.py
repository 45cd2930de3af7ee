"""How long a notebook waits for a short sweep of its own function, beside `workers=0`."""

import statistics
import tempfile
from typing import Any

import djsc_sweep
from djsc_sweep.number_text import format_ratio

from .common import print_head, print_row, timed

ROWS = 200
ROUNDS = 7
TARGET_RATIO = 1.5

# The functions are defined as in a notebook, in `__main__` and without a file.
NOTEBOOK_CELL = """
import numpy as np

def random_search(instance, alpha, p, *, rng):
    spare_hz = instance.total_bandwidth_hz - instance.min_hz.sum()
    candidates = instance.min_hz + spare_hz * rng.dirichlet(np.ones(len(instance)), size=20)
    return max(candidates, key=lambda allocation: instance.utilities(allocation).min())

def data_rate(instance, bandwidth_hz):
    return bandwidth_hz * np.log2(1 + instance.tau / np.maximum(bandwidth_hz, 1.0))
"""


def _specs() -> dict[str, dict[str, Any]]:
    """Return a spec for each kind of function, by its name in the table."""
    names: dict[str, Any] = {"__name__": "__main__"}
    exec(NOTEBOOK_CELL, names)
    return {
        "A solver": {"trials": ROWS, "grid": {"solver": [names["random_search"]]}},
        "A utility": {"trials": ROWS, "system": {"blocks": 20, "utility": names["data_rate"]}},
    }


def _launch_seconds(spec: dict[str, Any], workers: int | None) -> float:
    """Return how long it takes to launch the spec into a new directory."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, result = timed(
            lambda: djsc_sweep.launch(spec, folder, workers=workers, report=False, progress=False)
        )
    assert result.rows == ROWS and result.failed == 0
    return seconds


def main() -> None:
    print_head([f"{ROWS} rows", "`workers=0`", "Default", "Ratio", "Target"])
    for name, spec in _specs().items():
        _launch_seconds(spec, workers=0)  # The first launch of a process imports the libraries.
        # The two alternate, so that a change in the machine's load affects both alike.
        rounds = [(_launch_seconds(spec, 0), _launch_seconds(spec, None)) for _ in range(ROUNDS)]
        without_ray_s = statistics.median(without for without, _ in rounds)
        default_s = statistics.median(default for _, default in rounds)
        ratio = statistics.median(default / without for without, default in rounds)
        times = [f"{without_ray_s:.2f} s", f"{default_s:.2f} s"]
        print_row([name, *times, format_ratio(ratio), format_ratio(TARGET_RATIO)])
