"""How `fptas` grows with N and 1/ε, and what it needs at N = 1000."""

import subprocess
import sys

import numpy as np

from djsc_kernel import solve
from djsc_sweep.number_text import with_unit

from .common import ALPHA, FAMILIES, instances, print_head, print_row

SIZES = (10, 30, 100, 300, 1000)
EPSILONS = (0.1, 0.03, 0.01, 0.003)
_PEAK = """
from benchmarks.common import instances
from djsc_kernel import solve
for instance in instances({!r}, 1000, 5):
    solve(instance, "fptas")
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""


def _seconds(family: str, nodes: int, epsilon: float) -> list[float]:
    return [
        min(solve(instance, "fptas", ALPHA, epsilon=epsilon).runtime_s for _ in range(2))
        for instance in instances(family, nodes, 7)
    ]


def main() -> None:
    print_head(["Family", "Exponent of N", "Exponent of 1/ε", "Slowest at N = 1000", "Peak memory"])
    for family in FAMILIES:
        by_size = [_seconds(family, nodes, 0.1) for nodes in SIZES]
        by_epsilon = [_seconds(family, 100, epsilon) for epsilon in EPSILONS]
        in_n = np.polyfit(np.log(SIZES), np.log(np.median(by_size, axis=1)), 1)[0]
        in_epsilon = np.polyfit(-np.log(EPSILONS), np.log(np.median(by_epsilon, axis=1)), 1)[0]
        peak = float(subprocess.check_output([sys.executable, "-c", _PEAK.format(family)]))
        slowest = with_unit(max(by_size[-1]), "s", 2)
        print_row([family, f"{in_n:.2f}", f"{in_epsilon:.2f}", slowest, f"{peak:.0f} MB"])
