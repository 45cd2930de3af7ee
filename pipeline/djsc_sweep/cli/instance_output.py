"""How `solve` and `frontier` show their answers."""

import dataclasses
import io
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from djsc_kernel import FrontierPoint, Instance, Solution, metrics
from djsc_kernel.backend import batch_of

from ..files import replacing
from ..number_text import percent, with_unit
from .terminal import print_table, say, write_csv


def _blocks(instance: Instance, solution: Solution) -> dict[str, list[int]]:
    blocks = batch_of(instance).blocks
    return {"blocks": blocks.in_blocks(solution.allocation_hz).tolist()} if blocks else {}


def _node_columns(instance: Instance, names: Sequence[str], solution: Solution) -> dict[str, Any]:
    x = solution.allocation_hz
    return {
        "name": names,
        "bandwidth_hz": x.tolist(),
        "share": (x / instance.total_bandwidth_hz).tolist(),
        "data_rate_bps": instance.data_rates(x).tolist(),
        "estimation_rate_bps": instance.estimation_rates(x).tolist(),
        "utility_bps": solution.utilities.tolist(),
        **_blocks(instance, solution),
    }


def utility_unit(instance: Instance) -> str:
    return "bit/s" if batch_of(instance).tables is None else ""


def _print_json(document: Any) -> None:
    print(json.dumps(document, default=lambda array: array.tolist()))


def show_solution(
    instance: Instance,
    names: Sequence[str],
    solution: Solution,
    settings: Mapping[str, Any],
    extras: Mapping[str, Any],
    as_json: bool,
) -> None:
    total = batch_of(instance).budget
    unspent = float(metrics.unspent_hz(solution.allocation_hz, total))
    if as_json:
        used = {key: settings[key] for key in ("solver", "alpha", "p")}
        more: dict[str, Any] = {"gap": solution.gap, "unspent_hz": unspent, "names": names}
        more |= {"extras": extras} if extras else {}
        more |= {"runtime_s": None} if math.isnan(solution.runtime_s) else {}
        more |= _blocks(instance, solution)
        _print_json(dataclasses.asdict(solution) | more | used)
        return
    columns, unit = _node_columns(instance, names, solution), utility_unit(instance)
    shown = {
        "Node": names,
        **({"Blocks": list(map(str, columns["blocks"]))} if instance.blocks else {}),
        "Bandwidth": [with_unit(x, "Hz", 5) for x in columns["bandwidth_hz"]],
        "Share": list(map(percent, columns["share"])),
        "Data rate": [with_unit(rate, "bit/s", 5) for rate in columns["data_rate_bps"]],
        "Estimation rate": [with_unit(rate, "bit/s", 5) for rate in columns["estimation_rate_bps"]],
        "Utility": [with_unit(utility, unit, 5) for utility in columns["utility_bps"]],
    }
    print_table(list(shown), zip(*shown.values(), strict=True))
    left = f", of which {with_unit(unspent, 'Hz', 5)} ({percent(unspent / total)}) is unspent"
    divided = f" in {instance.blocks} blocks" if instance.blocks else ""
    say(f"\nBandwidth   {with_unit(total, 'Hz')}{divided}{left if unspent else ''}")
    say(
        f"Objective   {with_unit(solution.objective, unit, 7)}"
        f" (α = {settings['alpha']:g}, p = {settings['p']:g})"
    )
    say(f"Efficiency  {with_unit(solution.efficiency, unit, 7)}")
    say(f"Fairness    {with_unit(solution.fairness, unit, 7)}")
    gap = "none: this solver proves no bound" if solution.gap is None else f"{solution.gap:.2g}"
    say(f"Proven gap  {gap}\nStatus      {solution.status} ({settings['solver']})")
    for name, value in extras.items():
        say(f"{name:<11} {value}")


def save_solution_csv(
    instance: Instance, names: Sequence[str], solution: Solution, path: Path
) -> None:
    columns = _node_columns(instance, names, solution)
    # The byte-order mark makes Excel read the names as UTF-8.
    with replacing(path) as binary, io.TextIOWrapper(binary, "utf-8-sig", newline="") as file:
        write_csv(file, list(columns), zip(*columns.values(), strict=True))


def show_frontier(instance: Instance, points: Sequence[FrontierPoint], as_json: bool) -> None:
    allocations = [point.allocation_hz for point in points]
    unspent = metrics.unspent_hz(allocations, batch_of(instance).budget).tolist()
    if as_json:
        pairs = zip(points, unspent, strict=True)
        _print_json([dataclasses.asdict(point) | {"unspent_hz": hz} for point, hz in pairs])
        return
    rows = [
        [
            *(
                with_unit(rate, utility_unit(instance))
                for rate in (point.fairness, point.efficiency)
            ),
            percent(float(metrics.price_of_fairness(point.efficiency, points[0].efficiency))),
            percent(float(metrics.price_of_efficiency(point.fairness, points[-1].fairness))),
        ]
        for point in points
    ]
    headings = ["Fairness", "Efficiency", "POF", "POE"]
    if any(unspent):
        headings.append("Unspent")
        for row, hz in zip(rows, unspent, strict=True):
            row.append(with_unit(hz, "Hz", 4))
    print_table(headings, rows, left=0)
    say("\n--json gives each point's allocation; solve --min-utility proves the best at any floor.")
