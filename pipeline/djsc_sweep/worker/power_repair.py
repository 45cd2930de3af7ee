"""This module judges and repairs the answers of a user's solver that shares a power budget.

The rules are those of `repair.py`, for the powers as well as for the bandwidths. The budget,
`min_power_w` and `max_power_w` are limits. A guarantee depends on both of a node's amounts, so it
is judged by the node's rates, and a node that nearly meets it may be raised in either amount.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import FLOOR_TOLERANCE, ArrayRates, Batch, Floats, new_node_rows

from ..errors import BadInputError
from ..usercode.messages import Answer, Failure
from .repair import (
    FLOAT_NOISE,
    NEED_TOLERANCE_FACTOR,
    RepairedAllocations,
    checked_bandwidths,
    distance_moved,
    tolerance_advice,
)

# This many halvings find a node's least amounts to the last digit.
_BISECTIONS = 54

_RATE_FLOORS = ("min_data_rate_bps", "min_estimation_rate_bps", "min_utility")


class _Amounts(NamedTuple):
    """The nodes' bandwidths or their powers, with their limits. Each array is [row, node].

    Attributes:
        values: What the nodes have.
        low: The least that each node may have.
        high: The most that each node may have.
        budget: The most that the nodes of a row may have together.
        tolerance: The share of the budget by which a node may be raised to meet its guarantees.
    """

    values: Floats
    low: Floats
    high: Floats
    budget: float
    tolerance: float

    def moved(self, step: Floats | float) -> Floats:
        """Return the amounts after a step from −1, which takes all, to 1, which adds rounding."""
        values = np.maximum(self.values, 0.0)
        rounding = self.tolerance * np.minimum(self.budget, NEED_TOLERANCE_FACTOR * values)
        return np.minimum(values + step * np.where(step < 0.0, values, rounding), self.high)

    def fitted(self, least: Floats) -> Floats:
        """Return the amounts inside their limits and the budget, with none below `least`."""
        # The kernel fits only bandwidths, so any amounts are handed to it as such.
        row_count, node_count = self.values.shape
        batch = Batch(new_node_rows(row_count, node_count, {}), self.budget)
        batch.nodes["low_hz"] = least
        batch.nodes["high_hz"] = self.high
        fitted = np.clip(self.values, least, self.high)
        batch.make_feasible(fitted)
        return fitted

    def held(self) -> "_Amounts":
        """Return the amounts inside their limits, as amounts that can no longer be moved."""
        values = self.fitted(self.low)
        return self._replace(values=values, low=values, high=values)

    def has_room_for(self, least: Floats) -> np.ndarray:
        """Return for each row whether the budget is enough for these amounts."""
        return least.sum(axis=1) <= self.budget * (1.0 + FLOAT_NOISE)


class _Guarantees:
    """Measures how well the nodes of a batch with a power budget meet their guarantees."""

    def __init__(self, batch: Batch) -> None:
        assert batch.total_power_w
        self._nodes = batch.nodes
        self._total_w = batch.total_power_w
        self._rates = ArrayRates(batch.nodes)
        resolution_only = batch.copy()
        for name in ("min_hz", *_RATE_FLOORS):
            resolution_only.nodes[name] = 0.0
        resolution_only.derive_bounds()
        self._resolution_hz = resolution_only.nodes["low_hz"]

    def share_met(self, allocation_hz: Floats, power_w: Floats) -> Floats:
        """Return the share that each node gets of its worst met guarantee, which is at most 1."""
        rates = self._rates
        measures = (rates.data_rates, rates.estimation_rates, rates.utilities)
        pairs = [(allocation_hz, self._resolution_hz)]
        for name, measure in zip(_RATE_FLOORS, measures, strict=True):
            if self._nodes[name].any():
                pairs.append((measure(allocation_hz, power_w / self._total_w), self._nodes[name]))
        shares = [
            np.divide(value, floor, out=np.ones(floor.shape), where=value < floor)
            for value, floor in pairs
        ]
        return np.min(shares, axis=0)

    def are_missed(self, allocation_hz: Floats, power_w: Floats) -> np.ndarray:
        """Return whether each node misses a guarantee."""
        return self.share_met(allocation_hz, power_w) < 1.0 - FLOOR_TOLERANCE

    def least_amounts(
        self, band: _Amounts, power: _Amounts, is_below_floor: np.ndarray
    ) -> tuple[Floats, Floats]:
        """Return the least bandwidths and powers that meet the guarantees, in steps of `moved`.

        A node that is below its floor needs only its stated minima.
        """

        def amounts_at(step: Floats) -> tuple[Floats, Floats]:
            return np.maximum(band.moved(step), band.low), np.maximum(power.moved(step), power.low)

        too_short = np.full(is_below_floor.shape, -1.0)
        enough = np.where(is_below_floor, -1.0, 1.0)
        reachable = self.share_met(*amounts_at(enough))
        for _ in range(_BISECTIONS):
            middle = 0.5 * (too_short + enough)
            is_enough = self.share_met(*amounts_at(middle)) >= reachable
            enough = np.where(is_enough, middle, enough)
            too_short = np.where(is_enough, too_short, middle)
        return amounts_at(enough)


def repair_with_powers(
    batch: Batch, answers: Mapping[int, Answer], tolerance: float, is_flat: bool
) -> RepairedAllocations:
    """Judge and repair a solver's answers for some rows of a batch that has a power budget.

    If `is_flat`, the answers have no powers, and a node's share of the power is that of the band.
    """
    total_w = batch.total_power_w
    assert total_w
    watts_per_hz = total_w / batch.budget
    returned_by_row = {row: answer.values for row, answer in answers.items()}
    returned_hz, failures = checked_bandwidths(batch, returned_by_row, tolerance)

    nodes = batch.nodes
    returned_w = nodes["min_power_w"].copy()
    for row, answer in answers.items():
        power_w = returned_hz[row] * watts_per_hz if answer.power_w is None else answer.power_w
        try:
            _check_limits(power_w, nodes[row], total_w, tolerance)
        except BadInputError as error:
            what = "powers under power_rule = 'flat'" if is_flat else "powers"
            failures.setdefault(row, Failure("error", f"infeasible {what}: {error}"))
        else:
            returned_w[row] = power_w

    most_w = np.minimum(nodes["max_power_w"], total_w)
    power = _Amounts(returned_w, nodes["min_power_w"], most_w, total_w, tolerance)
    band = _Amounts(returned_hz, nodes["min_hz"], nodes["high_hz"], batch.budget, tolerance)
    if batch.blocks:
        whole_hz = batch.blocks.in_blocks(returned_hz).astype(np.float64) * batch.blocks.hz
        band = band._replace(values=whole_hz, low=whole_hz, high=whole_hz)
    if is_flat:
        band, power = _in_proportion(band, power, is_on_blocks=bool(batch.blocks))

    allocation_hz, power_w, is_below_floor = _repair(batch, band, power, is_flat)
    # Flat powers only follow the bandwidths, so they have no repair of their own.
    repaired_w = np.zeros(len(batch)) if is_flat else distance_moved(returned_w, power_w, total_w)
    return RepairedAllocations(
        allocation_hz=allocation_hz,
        repaired_hz=distance_moved(returned_hz, allocation_hz, batch.budget),
        is_below_floor=is_below_floor,
        failures=failures,
        power_w=power_w,
        repaired_w=repaired_w,
    )


def _check_limits(power_w: Floats, nodes: np.ndarray, total_w: float, tolerance: float) -> None:
    """Raise `BadInputError` if one row's powers break a limit by more than rounding does."""
    is_finite = np.isfinite(power_w)
    if not is_finite.all():
        node = int(np.argmin(is_finite))
        raise BadInputError(f"node {node} gets {power_w[node]} W")

    allowed_w = (tolerance + FLOAT_NOISE) * total_w
    most_w = np.minimum(nodes["max_power_w"], total_w)
    outside_w = np.maximum(nodes["min_power_w"] - power_w, power_w - most_w)
    node = int(np.argmax(outside_w))
    if outside_w[node] > allowed_w:
        raise BadInputError(
            f"node {node} gets {power_w[node]:.10g} W, outside min_power_w = "
            f"{nodes['min_power_w'][node]:.10g} to max_power_w = {most_w[node]:.10g}. "
            f"{tolerance_advice(outside_w[node], total_w, tolerance)}"
        )
    excess_w = power_w.sum() - total_w
    if excess_w > allowed_w:
        advice = tolerance_advice(excess_w, total_w, tolerance)
        raise BadInputError(f"they sum to {power_w.sum():.10g} W of {total_w:.10g}. {advice}")


def _in_proportion(
    band: _Amounts, power: _Amounts, is_on_blocks: bool
) -> tuple[_Amounts, _Amounts]:
    """Return the amounts under the rule "flat", in which each has the limits of the other too."""
    watts_per_hz = power.budget / band.budget
    if not is_on_blocks:
        high_hz = np.minimum(band.high, power.high / watts_per_hz)
        low_hz = np.clip(power.low / watts_per_hz, band.low, high_hz)
        band = band._replace(low=low_hz, high=high_hz)
    return band, power._replace(
        values=band.values * watts_per_hz,
        low=np.clip(band.low * watts_per_hz, power.low, power.high),
        high=np.clip(band.high * watts_per_hz, power.low, power.high),
    )


def _repair(
    batch: Batch, band: _Amounts, power: _Amounts, is_flat: bool
) -> tuple[Floats, Floats, np.ndarray]:
    """Return the bandwidths and the powers inside their limits, and the nodes below their floor.

    A node that nearly meets its guarantees is raised to them, from what is unspent and from what
    other nodes have to spare. One of the two budgets may have nothing to spare, so a row is tried
    with its bandwidths held, then with its powers held, and then with neither. If all of that
    fails, the node is below its floor.
    """
    guarantees = _Guarantees(batch)
    is_below_floor = guarantees.are_missed(band.moved(1.0), power.moved(1.0))
    held_band = band.held()
    held_power = power.held()
    allocation_hz = held_band.values.copy()
    power_w = held_power.values.copy()

    def rows_that_fall_short(bandwidths_hz: Floats, powers_w: Floats) -> np.ndarray:
        return (guarantees.are_missed(bandwidths_hz, powers_w) & ~is_below_floor).any(axis=1)

    one_held = [] if is_flat else [(held_band, power), (band, held_power)]
    for tried_band, tried_power in [*one_held, (band, power)]:
        is_open = rows_that_fall_short(allocation_hz, power_w)
        if not is_open.any():
            break
        least_hz, least_w = guarantees.least_amounts(tried_band, tried_power, is_below_floor)
        is_solved = is_open & ~rows_that_fall_short(least_hz, least_w)
        is_solved &= band.has_room_for(least_hz) & power.has_room_for(least_w)
        if is_solved.any():
            solved = is_solved[:, None]
            fitted_hz = tried_band.fitted(np.where(solved, least_hz, tried_band.low))
            fitted_w = tried_power.fitted(np.where(solved, least_w, tried_power.low))
            allocation_hz[is_solved] = fitted_hz[is_solved]
            power_w[is_solved] = fitted_w[is_solved]
    return allocation_hz, power_w, is_below_floor | guarantees.are_missed(allocation_hz, power_w)
