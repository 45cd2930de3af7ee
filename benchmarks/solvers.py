"""Every solver and peer on the same instances: median time, and mean objective over the optimum."""

import multiprocessing
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from djsc_kernel import Instance, metrics, solve, solve_many
from djsc_sweep.number_text import format_ratio, with_unit

from .common import ALPHA, FAMILIES, P, instances, print_head, print_row, stacked, timed
from .peers import casadi_nlp, plain_fptas, scip
from .peers.scaling import feasible

COUNTS = {2: 50, 5: 50, 10: 100, 100: 10, 1000: 3}
ROUNDS = 5
BUDGET_S = 3.0  # A slow contender is given fewer of the instances.
DEADLINE_S = 25.0

Prepare = Callable[[Instance], Callable[[], Any]]


def _ours(solver: str, epsilon: float, instance: Instance) -> Callable[[], Any]:
    return lambda: solve(instance, solver, ALPHA, P, epsilon).allocation_hz


CONTENDERS: dict[str, Prepare] = {
    "`exact`": partial(_ours, "exact", 0.1),
    "`fptas`, ε = 0.1": partial(_ours, "fptas", 0.1),
    "`fptas`, ε = 0.01": partial(_ours, "fptas", 0.01),
    "`greedy`": partial(_ours, "greedy", 0.1),
    "SLSQP": partial(_ours, "sqp", 0.1),
    "qpOASES SQP": partial(casadi_nlp.prepare, "sqpmethod"),
    "IPOPT": partial(casadi_nlp.prepare, "ipopt"),
    "SCIP": scip.prepare,
    "NumPy, ε = 0.1": partial(plain_fptas.prepare, 0.1),
    "NumPy, ε = 0.01": partial(plain_fptas.prepare, 0.01),
}


def _one_round(prepare: Prepare, cases: list[Instance]) -> list[tuple[float, float]]:
    found: list[tuple[float, float]] = []
    for instance in cases:
        seconds, x = timed(prepare(instance))
        utilities = instance.utilities(feasible(instance, x))
        found.append((seconds, float(metrics.objective(utilities, ALPHA, P))))
        if sum(seconds for seconds, _ in found) > BUDGET_S:
            break
    return found


def _in_child(prepare: Prepare, cases: list[Instance]) -> list[tuple[float, float]]:
    """A child can be stopped at the deadline, and can be kept from printing."""

    def work() -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sender.send(_one_round(prepare, cases))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(DEADLINE_S) else []
    finally:
        child.kill()
        child.join()


def _measure(cases: list[Instance]) -> dict[str, tuple[float, float]]:
    """Contenders take turns, and each keeps its best round, so that noise falls on all alike."""
    best = np.array([solve(instance, "exact", ALPHA, P).objective for instance in cases])
    for solver in ("exact", "fptas", "greedy") * 2:  # Else each child would repeat the first calls.
        solve(cases[0], solver, ALPHA, P)
    measured: dict[str, tuple[float, float]] = {}
    again = list(CONTENDERS)
    for _ in range(ROUNDS):
        for name in list(again):
            found = np.array(_in_child(CONTENDERS[name], cases)).reshape(-1, 2)
            if not len(found) or found[:, 0].sum() > BUDGET_S / 2:
                again.remove(name)
            if len(found):
                result = (
                    float(np.median(found[:, 0])),
                    float(np.mean(found[:, 1] / best[: len(found)])),
                )
                measured[name] = min(measured.get(name, result), result)
    return measured


def _greedy_in_a_sweep(cases: list[Instance]) -> float:
    """As a sweep runs them: SLSQP's mean runtime_s over GREEDY's."""
    means = [
        [
            solve_many(*stacked(cases), name, threads=1).runtime_s.mean()
            for name in ("sqp", "greedy")
        ]
        for _ in range(ROUNDS)
    ]
    slow, fast = np.min(means, axis=0)
    return slow / fast


def _table_entry(result: tuple[float, float] | None) -> str:
    return f"{with_unit(result[0], 's', 2)} · {result[1]:.4f}" if result else f"> {DEADLINE_S:g} s"


def main() -> None:
    ratios = []
    for family in FAMILIES:
        cases = {n: instances(family, n, count) for n, count in COUNTS.items()}
        by_size = {n: _measure(cases[n]) for n in COUNTS}
        print_head([f"`{family}`", *(f"N = {n}" for n in COUNTS)])
        for name in CONTENDERS:
            print_row([name, *(_table_entry(by_size[n].get(name)) for n in COUNTS)])
        at_ten = {name: seconds for name, (seconds, _) in by_size[10].items()}
        exact, fptas = at_ten["`exact`"], at_ten["`fptas`, ε = 0.1"]
        rival = min(
            seconds for name, seconds in at_ten.items() if "`" not in name and name != "SLSQP"
        )
        found = (
            at_ten["SLSQP"] / fptas,
            rival / fptas,
            at_ten["SLSQP"] / exact,
            at_ten["SCIP"] / exact,
        )
        ratios.append([family, *map(format_ratio, (*found, _greedy_in_a_sweep(cases[10])))])
    print_head(
        [
            "N = 10",
            "SLSQP / fptas",
            "Best other peer / fptas",
            "SLSQP / exact",
            "SCIP / exact",
            "SLSQP / greedy in a sweep",
        ]
    )
    for row in ratios:
        print_row(row)
