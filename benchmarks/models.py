"""Weights and blocks beside SCIP and CVXPY, and `solve_many` beside the compiled loop."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from djsc_kernel import Instance, metrics, solve, solve_many
from djsc_kernel.backend import Batch, Settings, batch_of, solve_batch
from djsc_sweep.number_text import format_ratio, with_unit

from .common import ALPHA, FAMILIES, P, instances, print_head, print_row, stacked, timed
from .peers import conic, scip
from .peers.scaling import feasible

ROUNDS = 5
FOR_A_PEER = 5  # Instances.


def _changed(instance: Instance, **more: Any) -> Instance:
    bounds = instance.total_bandwidth_hz, instance.min_hz, instance.max_hz
    return Instance(instance.tau, instance.nu, instance.t_pri_s, *bounds, **more)


def _weighted(cases: Sequence[Instance]) -> list[Instance]:
    rng, names = np.random.default_rng(0), ("data_weight", "sensing_weight", "priority")
    return [_changed(one, **{k: rng.uniform(0.5, 2.0, len(one)) for k in names}) for one in cases]


def _median_s(cases: Sequence[Instance], solver: str = "exact", p: float = P) -> float:
    rounds = [[timed(solve, one, solver, ALPHA, p)[0] for one in cases] for _ in range(ROUNDS)]
    return float(np.median(np.min(rounds, axis=0)))


def _against(name: str, prepare: Callable[..., Any], cases: Sequence[Instance], p: float) -> None:
    seconds, shares = [], []
    for instance in cases[:FOR_A_PEER]:
        took, x = timed(prepare(instance))
        value = metrics.objective(
            instance.utilities(feasible(instance, x)), ALPHA, p, instance.priority
        )
        best = solve(instance, "exact", ALPHA, p)
        assert best.upper_bound and value <= best.upper_bound, "a peer beats our bound"
        seconds.append(took)
        shares.append(value / best.objective)
    ours, theirs = _median_s(cases, p=p), float(np.median(seconds))
    shown = (with_unit(one, "s", 2) for one in (ours, theirs))
    print_row([name, *shown, format_ratio(theirs / ours), f"{min(shares):.6f}"])


def _many(family: str) -> None:
    cases = instances(family, 10, 500) * 20
    nodes = np.concatenate([batch_of(one).nodes for one in cases])
    calls: tuple[Callable[[], Any], ...] = (
        partial(
            solve_batch, Batch(nodes, cases[0].total_bandwidth_hz), Settings.of("exact", ALPHA, P)
        ),
        *(partial(solve_many, *stacked(cases), threads=threads) for threads in (1, 2)),
    )
    loop, one, two = np.min([[timed(call)[0] for call in calls] for _ in range(3)], axis=0)
    print_row([family, f"{len(cases) / one:,.0f}", f"{loop / one:.0%}", format_ratio(one / two)])


def main() -> None:
    print_head(["Time with weights / without, N = 10", "`exact`", "`fptas`"])
    for family in FAMILIES:
        plain = instances(family, 10, 100)
        ratios = (_median_s(_weighted(plain), s) / _median_s(plain, s) for s in ("exact", "fptas"))
        print_row([family, *map(format_ratio, ratios)])
    print_head(["Problem and peer", "`exact`", "Peer", "Ratio", "Lowest peer's objective / ours"])
    weighted = _weighted(instances("capped", 10, 50))
    _against("Weights, N = 10: SCIP", scip.prepare, weighted, P)
    _against("Weights, N = 10, p = 1: CVXPY with Clarabel", conic.prepare, weighted, 1.0)
    for family in FAMILIES[1:]:
        blocks = [_changed(one, blocks=273) for one in instances(family, 16, 30)]
        _against(f"16 nodes, 273 blocks, {family}: SCIP", scip.prepare_blocks, blocks, P)
    print_head(
        [
            "`solve_many`, N = 10",
            "Solves/s, one thread",
            "Speed / compiled loop",
            "Speed-up on two threads",
        ]
    )
    for family in FAMILIES:
        _many(family)
