"""Print the answer of `frontier` as text or JSON."""

import dataclasses
from collections.abc import Sequence

from djsc_kernel import FrontierPoint, Instance, metrics
from djsc_kernel.backend import batch_of

from ..number_text import percent, with_unit
from .instance_values import print_json, unspent_power_w
from .terminal import MEANING_OF_PRICES, print_table, say


def print_frontier(instance: Instance, points: Sequence[FrontierPoint], unit: str) -> None:
    """Print a table with a row for each point, which go from most efficient to max-min fair.

    POF is the price of fairness, and POE is the price of efficiency. `unit` is the unit of the
    utilities.
    """
    unspent_per_point = _unspent_hz_per_point(instance, points)
    has_unspent = any(unspent_per_point)
    best_efficiency = points[0].efficiency
    best_fairness = points[-1].fairness

    headings = ["Fairness", "Efficiency", "POF", "POE"]
    if has_unspent:
        headings.append("Unspent")
    unspent_w_per_point = [unspent_power_w(instance, point.power_w) for point in points]
    has_unspent_power = any(unspent_w_per_point)
    if has_unspent_power:
        headings.append("Unspent power")
    rows = []
    for point, unspent_hz, unspent_w in zip(
        points, unspent_per_point, unspent_w_per_point, strict=True
    ):
        row = [
            with_unit(point.fairness, unit),
            with_unit(point.efficiency, unit),
            percent(float(metrics.price_of_fairness(point.efficiency, best_efficiency))),
            percent(float(metrics.price_of_efficiency(point.fairness, best_fairness))),
        ]
        if has_unspent:
            row.append(with_unit(unspent_hz, "Hz", digits=4))
        if has_unspent_power:
            row.append(with_unit(unspent_w, "W", digits=4))
        rows.append(row)
    print_table(headings, rows, text_columns=0)
    say(f"\n{MEANING_OF_PRICES}")
    say("--json gives each point's allocation; solve --min-utility proves the best at any floor.")


def print_frontier_json(instance: Instance, points: Sequence[FrontierPoint]) -> None:
    """Print a JSON list with an object for each point."""
    unspent_per_point = _unspent_hz_per_point(instance, points)
    document = [
        dataclasses.asdict(point) | {"unspent_hz": unspent_hz}
        for point, unspent_hz in zip(points, unspent_per_point, strict=True)
    ]
    if instance.total_power_w:
        for entry, point in zip(document, points, strict=True):
            entry["unspent_w"] = unspent_power_w(instance, point.power_w)
    print_json(document)


def _unspent_hz_per_point(instance: Instance, points: Sequence[FrontierPoint]) -> list[float]:
    """Return the bandwidth that each point of a frontier gives to no node."""
    allocations = [point.allocation_hz for point in points]
    return metrics.unspent_hz(allocations, batch_of(instance).budget).tolist()
