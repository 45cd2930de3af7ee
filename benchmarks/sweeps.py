"""What the pipeline costs over a bare loop, and what a second worker gains."""

import multiprocessing
from collections.abc import Sequence

import numpy as np

from djsc_kernel import Instance, solve
from djsc_kernel.backend import Settings
from djsc_sweep.number_text import format_ratio
from djsc_sweep.placement.ray_session import ray_session
from djsc_sweep.worker.fan_out import trace_frontier

from .common import FAMILIES, instances, print_head, print_row, timed
from .driving import first_instances, fptas_sweep, private_ray_pool, rows_per_second

TRIALS = 60_000
ROUNDS = 3


def _bare_rate(cases: Sequence[Instance], with_references: bool) -> float:
    def loop() -> None:
        for instance in cases:
            solve(instance, "fptas")
            if with_references:
                solve(instance, alpha=1.0)
                solve(instance, alpha=0.0, p=1.0)
                solve(instance)

    return len(cases) / timed(loop)[0]


def _machine_speed_up(cases: Sequence[Instance]) -> float:
    """What two independent processes gain on this machine: the most that two workers can."""
    context = multiprocessing.get_context("fork")

    def together(count: int) -> None:
        children = [context.Process(target=_bare_rate, args=(cases, True)) for _ in range(count)]
        for child in children:
            child.start()
        for child in children:
            child.join()

    one, two = np.median([[timed(together, n)[0] for n in (1, 2)] for _ in range(ROUNDS)], axis=0)
    return 2.0 * one / two


def _row_rates(budget: str) -> list[object]:
    sweep = fptas_sweep(budget, TRIALS)
    cases = first_instances(sweep, TRIALS // 3)
    _bare_rate(cases[:9], True)
    machine, rounds = _machine_speed_up(cases), []
    for _ in range(ROUNDS):
        rates = []
        for workers in (1, 2):
            with private_ray_pool(workers) as pool:
                rows_per_second(pool, fptas_sweep(budget, TRIALS // 3))
                rates.append(rows_per_second(pool, fptas_sweep(budget, TRIALS * workers)))
                if workers == 1:
                    rates += [_bare_rate(cases, True), _bare_rate(cases, False)]
        rounds.append(rates)
    one, same, alone, two = np.median(rounds, axis=0)
    return [
        budget,
        f"{one:,.0f}",
        f"{one / same:.0%}",
        f"{one / alone:.0%}",
        format_ratio(two / one),
        format_ratio(machine),
    ]


def _frontier_speed_up() -> None:
    print_head(["Frontier, N = 100, ε = 0.01", "One worker", "Two workers", "Speed-up"])
    settings = Settings.of("fptas", 1.0, 2.0, epsilon=0.01)
    with ray_session(2, None):
        for family in FAMILIES:
            (instance,) = instances(family, 100, 1)
            seconds = [
                [timed(trace_frontier, instance, settings, count)[0] for count in (1, 2)]
                for _ in range(2 + 2 * ROUNDS)
            ]
            one, two = np.median(seconds[2:], axis=0)
            print_row([family, f"{one:.3f} s", f"{two:.3f} s", format_ratio(one / two)])


def main() -> None:
    headings = [
        "`fptas` rows, N = 10",
        "Rows/s, one worker",
        "Speed / bare loop with the same solves",
    ]
    print_head(
        [
            *headings,
            "Speed / bare loop with only `fptas`",
            "Two workers",
            "Speed-up of two bare loops",
        ]
    )
    for budget in ("paper", "physical"):
        print_row(_row_rates(budget))
    _frontier_speed_up()
