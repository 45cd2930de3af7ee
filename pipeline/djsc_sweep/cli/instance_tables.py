"""How `solve` and `frontier` show their answers."""

import dataclasses
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from djsc_kernel import FrontierPoint, Instance, Solution, metrics

from ..files import replacing
from ..number_text import percent, with_unit
from .terminal import print_table, say, write_csv


def _node_columns(instance: Instance, names: Sequence[str], solution: Solution) -> dict[str, Any]:
    x = solution.allocation_hz
    return {
        "name": names,
        "bandwidth_hz": x.tolist(),
        "share": (x / instance.total_bandwidth_hz).tolist(),
        "data_rate_bps": instance.data_rates(x).tolist(),
        "estimation_rate_bps": instance.estimation_rates(x).tolist(),
        "utility_bps": solution.utilities.tolist(),
    }


def _print_json(document: Any) -> None:
    print(json.dumps(document, default=lambda array: array.tolist()))


def show_solution(
    instance: Instance,
    names: Sequence[str],
    solution: Solution,
    settings: Mapping[str, Any],
    as_json: bool,
) -> None:
    total = instance.total_bandwidth_hz
    unspent = float(metrics.unspent_hz(solution.allocation_hz, total))
    if as_json:
        used = {key: settings[key] for key in ("solver", "alpha", "p")}
        more = {"gap": solution.gap, "unspent_hz": unspent, "names": names}
        _print_json(dataclasses.asdict(solution) | more | used)
        return
    rows = [
        [name, with_unit(x, "Hz", 5), percent(share), *(with_unit(r, "bit/s", 5) for r in rates)]
        for name, x, share, *rates in zip(
            *_node_columns(instance, names, solution).values(), strict=True
        )
    ]
    print_table(["Node", "Bandwidth", "Share", "Data rate", "Estimation rate", "Utility"], rows)
    left = f", of which {with_unit(unspent, 'Hz', 5)} ({percent(unspent / total)}) is unspent"
    say(f"\nBandwidth   {with_unit(total, 'Hz')}{left if unspent else ''}")
    say(
        f"Objective   {with_unit(solution.objective, 'bit/s', 7)}"
        f" (α = {settings['alpha']:g}, p = {settings['p']:g})"
    )
    say(f"Efficiency  {with_unit(solution.efficiency, 'bit/s', 7)}")
    say(f"Fairness    {with_unit(solution.fairness, 'bit/s', 7)}")
    gap = "none: this solver proves no bound" if solution.gap is None else f"{solution.gap:.2g}"
    say(f"Proven gap  {gap}\nStatus      {solution.status} ({settings['solver']})")


def save_solution_csv(
    instance: Instance, names: Sequence[str], solution: Solution, path: Path
) -> None:
    columns = _node_columns(instance, names, solution)
    # The byte-order mark makes Excel read the names as UTF-8.
    with replacing(path) as binary, io.TextIOWrapper(binary, "utf-8-sig", newline="") as file:
        write_csv(file, list(columns), zip(*columns.values(), strict=True))


def show_frontier(instance: Instance, points: Sequence[FrontierPoint], as_json: bool) -> None:
    allocations = [point.allocation_hz for point in points]
    unspent = metrics.unspent_hz(allocations, instance.total_bandwidth_hz).tolist()
    if as_json:
        pairs = zip(points, unspent, strict=True)
        _print_json([dataclasses.asdict(point) | {"unspent_hz": hz} for point, hz in pairs])
        return
    rows = [
        [
            *(with_unit(rate, "bit/s") for rate in (point.fairness, point.efficiency)),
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
