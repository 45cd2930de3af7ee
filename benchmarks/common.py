"""Seeded instances, timing, and Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from djsc_kernel import Instance, tau_and_nu

FAMILIES = ("paper", "physical", "capped")
ALPHA, P = 0.5, 2.0


def instances(family: str, nodes: int, count: int) -> list[Instance]:
    """Table I, with 1 MHz a node above N = 10. `capped` is `physical` with caps of 1–3 shares."""
    rng = np.random.default_rng([FAMILIES.index(family), nodes])
    total, made = max(1e7, 1e6 * nodes), []
    for _ in range(count):
        comm, radar = rng.uniform(0.5, 1.0, (2, nodes))
        budget = "paper" if family == "paper" else "physical"
        tau, nu = tau_and_nu(budget, comm_channel=comm, radar_channel=radar)
        caps = rng.uniform(1.0, 3.0, nodes) * total / nodes if family == "capped" else total
        made.append(Instance(tau, nu, 1e-5, total, 1e4, caps))
    return made


def stacked(cases: Sequence[Instance]) -> tuple[Any, Any, float, float, Any, Any]:
    """As the arguments of `solve_many`."""
    names = "tau", "nu", "min_hz", "max_hz"
    tau, nu, low, high = (np.array([getattr(one, name) for one in cases]) for name in names)
    return tau, nu, float(cases[0].t_pri_s), cases[0].total_bandwidth_hz, low, high


def timed(call: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call(*arguments)
    return time.perf_counter() - start, result


def print_row(entries: Iterable[object]) -> None:
    print(f"| {' | '.join(map(str, entries))} |", flush=True)


def print_head(headings: Sequence[str]) -> None:
    print()
    print_row(headings)
    print("|---" * len(headings) + "|")
