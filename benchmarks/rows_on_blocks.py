"""What a row of a sweep costs on 273 resource blocks, beside the same row without blocks.

The time is that of a whole launch in this process, less that of a launch of one trial. So it covers
the draws, the row's own solve, its three reference solves, the shard and the summaries.
"""

import tempfile

import djsc_sweep
from djsc_sweep.number_text import format_ratio, with_unit

from .common import print_head, print_row, timed

TRIALS = 5000
ROUNDS = 3
BLOCKS = {"block_hz": "360 kHz", "blocks": 273}
SYSTEMS: dict[str, dict[str, object]] = {
    "Table I": {},
    "Urban macro cell": {
        "path_loss": "uma",
        "cell_radius_m": 300,
        "carrier_hz": "3.5 GHz",
        "comm_power_dbm": 23,
        "comm_gain_db": 0,
        "noise_figure_db": 5,
        "comm_channel": "rayleigh",
    },
}


def _launch_s(system: dict[str, object], trials: int) -> float:
    spec = {"trials": trials, "system": system, "grid": {"solver": "exact"}}
    with tempfile.TemporaryDirectory() as directory:
        seconds, _ = timed(
            lambda: djsc_sweep.launch(spec, directory, workers=0, report=False, progress=False)
        )
    return seconds


def _row_s(system: dict[str, object]) -> float:
    whole = min(_launch_s(system, TRIALS + 1) for _ in range(ROUNDS))
    fixed = min(_launch_s(system, 1) for _ in range(ROUNDS))
    return (whole - fixed) / TRIALS


def main() -> None:
    print_head(["A row of `exact`, 16 nodes", "Without blocks", "On 273 blocks", "Ratio"])
    for name, stated in SYSTEMS.items():
        for cap in ("none", "25 %"):
            system = {"nodes": 16, "total_bandwidth_hz": "100 MHz", "max_hz": cap} | stated
            continuous_s = _row_s(system)
            on_blocks_s = _row_s(system | BLOCKS)
            times = (with_unit(seconds, "s", 2) for seconds in (continuous_s, on_blocks_s))
            print_row([f"{name}, cap {cap}", *times, format_ratio(on_blocks_s / continuous_s)])
