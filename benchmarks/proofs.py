"""How often `exact` ends without its proof, at the default settings."""

from collections.abc import Callable
from typing import Any

import numpy as np

from djsc_kernel import solve
from djsc_sweep.number_text import with_unit

from . import cells
from .common import print_head, print_row

SEEDS = {200: 100, 500: 60, 1000: 60}
NEAR_SEEDS = {6: 2000, 20: 2000, 40: 1000}
MAX_P = 100


def _table_entry(family: Callable[..., Any], n: int, seeds: int) -> str:
    cases = (cells.make(family, n, seed) for seed in range(seeds))
    found = [solve(instance, "exact", alpha, p) for instance, alpha, p in cases if p <= MAX_P]
    gaps = [one.gap or 0.0 for one in found if one.status != "optimal"]
    median = with_unit(float(np.median([one.runtime_s for one in found])), "s", 2)
    return f"{median} · {len(gaps)} of {len(found)}" + (f", gap {max(gaps):.0e}" if gaps else "")


def main() -> None:
    for families, sizes in (cells.CELLS, SEEDS), ((cells.near,), NEAR_SEEDS):
        print_head(["Median time · not proven", *(f"N = {n}" for n in sizes)])
        for family in families:
            print_row(
                [f"`{family.__name__}`", *(_table_entry(family, *size) for size in sizes.items())]
            )
