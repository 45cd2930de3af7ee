"""Is the DP's inner loop vectorised, and how near is it to a plain copy of the same entries?

A copy loads and stores each entry once, which the DP cannot avoid, so it is the machine's limit.
"""

import re

import numba
import numpy as np

from djsc_kernel.backend import Floats
from djsc_kernel.solvers.fptas.mckp import min_plus

from .common import print_head, print_row, timed

ENTRIES = 200_000_000
SHIFTS = 8  # As in the DP, the row and its predecessor are seldom aligned.


@numba.njit
def _sweep(row: Floats, previous: Floats, repeats: int) -> None:
    for k in range(repeats):
        min_plus(row[k % SHIFTS : k % SHIFTS + len(previous)], previous, 1.0 / (k + 1))


@numba.njit
def _copy(row: Floats, previous: Floats, repeats: int) -> None:
    for k in range(repeats):
        target = row[k % SHIFTS :]
        for a in range(np.uint64(len(previous))):
            target[a] = previous[a]


def main() -> None:
    print_head(["Columns", "DP, entries/ns", "Copy, entries/ns", "DP / copy"])
    for columns in (200, 1000, 20_000):
        arguments = np.full(columns + SHIFTS, np.inf), np.ones(columns), ENTRIES // columns
        seconds = [[timed(loop, *arguments)[0] for loop in (_sweep, _copy)] for _ in range(7)]
        dp, copy = ENTRIES * 1e-9 / np.min(seconds, axis=0)
        print_row([columns, f"{dp:.1f}", f"{copy:.1f}", f"{dp / copy:.0%}"])
    assembly = _sweep.inspect_asm(_sweep.signatures[0])  # type: ignore[attr-defined]
    packed = {*re.findall(r"\b(v?(?:min|add|cmp\w*)pd)\s[^\n]*%([xyz]mm)", assembly)}
    print("\nPacked instructions:", ", ".join(sorted(map(" on ".join, packed))) or "none found")
