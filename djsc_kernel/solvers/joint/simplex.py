"""Solves the linear program that suggests a region's prices, by the revised simplex method.

The program mixes each node's corners, with weights that sum to 1, and chooses the floor's reach.
It maximises the mixed profits plus the floor's profit, under the rows that `prices.py` lists. One
more row for each node holds the sum of its weights.

The accuracy of this module affects only the speed of the search, because `relaxation.py` computes
the bound again from the prices. A library's solver cannot be called from compiled code, and would
take longer to start than most of these programs take in all.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.datatypes import Floats, Ints
from ...runtime.deadline import must_stop
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip
from . import tuning
from .corners import Corner, Corners
from .prices import (
    BAND_ROW,
    POWER_ROW,
    find_best_corners,
    floor_gain,
    floor_row,
    gain_of,
    has_tag,
    number_of_counts,
    tagged_row,
    untagged_row,
)
from .state import Region, Search

# A column of the basis is named by the index of its corner, or by one of these.
FLOOR_COLUMN = -1
SLACK_COLUMN = -2  # A slack, or an overdraft, which is the amount by which a row is exceeded.

SMALLEST_PIVOT = 1e-10
VALUE_TOLERANCE = 1e-13
SMALLEST_WEIGHT = 1e-12
# The rows whose limit is 0 get limits of this size that all differ, so that no steps repeat.
PERTURBATION = 1e-11


class Basis(NamedTuple):
    """The state of the simplex method. A *position* is a place of a column in the basis."""

    inverse: Floats  # The inverse of the basis, as [row, position].
    columns: Ints  # [position]
    values: Floats  # [position]
    duals: Floats  # [row] The prices come first, and then a value for each node.
    prices: Floats  # The first part of `duals`.
    direction: Floats  # [position] How much each value falls as the entering column rises by 1.


class Mixture(NamedTuple):
    """The solution of the linear program."""

    corners: Ints  # The indices of the corners that have a weight.
    weights: Floats
    floor_reach: float


@leaf
def _clear_direction(basis: Basis) -> None:
    for position in range(len(basis.direction)):
        basis.direction[position] = 0.0


@leaf
def _add_to_direction(basis: Basis, row: int, coefficient: float) -> None:
    """Take account of one coefficient of the entering column."""
    if coefficient != 0.0:
        inverse = basis.inverse[row]
        for position in range(np.uint64(len(inverse))):
            basis.direction[position] += coefficient * inverse[position]


@leaf
def _set_corner_direction(basis: Basis, node_count: int, corner: Corner) -> None:
    """Set the direction for the column of a corner."""
    _clear_direction(basis)
    _add_to_direction(basis, BAND_ROW, corner.band_share)
    _add_to_direction(basis, POWER_ROW, corner.power_share)
    _add_to_direction(basis, floor_row(corner.node), -corner.reach)
    _add_to_direction(basis, len(basis.prices) + corner.node, 1.0)
    for count in range(number_of_counts(basis.prices, node_count)):
        if has_tag(corner.tags, count):
            _add_to_direction(basis, tagged_row(node_count, count), 1.0)
        else:
            _add_to_direction(basis, untagged_row(node_count, count), -corner.reach)


@leaf
def _leaving_position(basis: Basis) -> int:
    """Return the position whose value falls to 0 first, or −1 if none does.

    Among those that do so within the tolerance, it takes the largest pivot, as Harris proposed.
    """
    longest_step = np.inf
    for position in range(len(basis.values)):
        fall = basis.direction[position]
        room = basis.values[position] + VALUE_TOLERANCE
        if fall > SMALLEST_PIVOT and room < longest_step * fall:
            longest_step = room / fall
    leaving = -1
    largest_fall = SMALLEST_PIVOT
    for position in range(len(basis.values)):
        fall = basis.direction[position]
        if fall > largest_fall and basis.values[position] <= longest_step * fall:
            leaving = position
            largest_fall = fall
    return leaving


@leaf
def _pivot(basis: Basis, leaving: int, column: int, gain: float) -> int:
    """Put a column in the place of another. Return how many entries of the inverse have changed.

    The direction must be that of the column, and `gain` is what a unit of it gains at the duals.
    """
    direction = basis.direction
    size = np.uint64(len(direction))
    reciprocal = 1.0 / direction[leaving]
    step = basis.values[leaving] * reciprocal
    for position in range(size):
        basis.values[position] = max(basis.values[position] - step * direction[position], 0.0)
    basis.values[leaving] = step
    basis.columns[leaving] = column
    changed_rows = 0
    for row in range(size):
        inverse = basis.inverse[row]
        factor = inverse[leaving] * reciprocal
        if factor != 0.0:
            for position in range(size):
                inverse[position] -= factor * direction[position]
            inverse[leaving] = factor
            basis.duals[row] += gain * factor
            changed_rows += 1
    return changed_rows * len(direction)


@leaf
def _enter(basis: Basis, column: int, gain: float) -> int:
    """Bring the column whose direction is set into the basis. Return the entries that changed."""
    leaving = _leaving_position(basis)
    return _pivot(basis, leaving, column, gain) if leaving >= 0 else 0


@leaf
def _can_be_exceeded(row: int, node_count: int) -> bool:
    """Return whether a row has an overdraft. The others always hold if the floor's reach is 0."""
    first_count_row = tagged_row(node_count, 0)
    return row <= POWER_ROW or (row >= first_count_row and (row - first_count_row) % 2 == 0)


@inner
def _first_basis(region: Region, corners: Corners, best: Ints, overdraft_price: float) -> Basis:
    """Return the basis of the `best` corner of each node, and a slack or overdraft for each row."""
    node_count = len(best)
    price_count = len(region.prices)
    size = price_count + node_count
    duals = np.zeros(size)
    columns = np.full(size, SLACK_COLUMN)
    inverse = np.zeros((size, size))
    values = np.empty(size)
    basis = Basis(inverse, columns, values, duals, duals[:price_count], np.empty(size))
    for row in range(size):
        inverse[row, row] = 1.0
        values[row] = PERTURBATION * (1.0 + row / size) if POWER_ROW < row < price_count else 1.0
    for count in range(len(region.count_limits)):
        values[tagged_row(node_count, count)] += region.count_limits[count]

    for i in range(node_count):
        row = price_count + i
        _set_corner_direction(basis, node_count, corners[best[i]])
        for position in range(price_count):
            inverse[row, position] = -basis.direction[position]
            values[position] -= basis.direction[position]
        columns[row] = best[i]
        duals[row] = corners[best[i]].profit

    for position in range(price_count):
        if values[position] < 0.0:  # The row is exceeded, so its slack becomes an overdraft.
            values[position] = -values[position]
            for row in range(size):
                inverse[row, position] = -inverse[row, position]
                duals[row] -= overdraft_price * inverse[row, position]
    return basis


@leaf
def _enter_slacks(basis: Basis, node_count: int, overdraft_price: float, least_gain: float) -> int:
    """Bring in each slack and each overdraft that gains. Return the entries that changed."""
    changed = 0
    for row in range(len(basis.prices)):
        sign = 1.0
        gain = -basis.prices[row]
        if gain <= least_gain and _can_be_exceeded(row, node_count):
            sign = -1.0
            gain = basis.prices[row] - overdraft_price
        if gain > least_gain:
            _clear_direction(basis)
            _add_to_direction(basis, row, sign)
            changed += _enter(basis, SLACK_COLUMN, gain)
    return changed


@leaf
def _enter_floor(basis: Basis, node_count: int, count_limits: Floats, gain: float) -> int:
    """Bring in the floor's reach. Return the entries that changed."""
    _clear_direction(basis)
    for i in range(node_count):
        _add_to_direction(basis, floor_row(i), 1.0)
    for count in range(len(count_limits)):
        _add_to_direction(basis, untagged_row(node_count, count), node_count - count_limits[count])
    return _enter(basis, FLOOR_COLUMN, gain)


@leaf
def _enter_corners(basis: Basis, corners: Corners, best: Ints, least_gain: float) -> int:
    """Bring in those of the `best` corners that still gain. Return the entries that changed."""
    node_count = len(best)
    changed = 0
    for i in range(node_count):
        corner: Corner = corners[best[i]]
        gain = gain_of(basis.prices, node_count, corner) - basis.duals[len(basis.prices) + i]
        if gain > least_gain:
            _set_corner_direction(basis, node_count, corner)
            changed += _enter(basis, best[i], gain)
    return changed


@inner
def _mixture_of(basis: Basis) -> Mixture:
    """Return the solution that a basis stands for."""
    corners = np.empty(len(basis.values), np.int64)
    weights = np.empty(len(basis.values))
    floor_reach = 0.0
    count = 0
    for position in range(len(basis.values)):
        if basis.columns[position] == FLOOR_COLUMN:
            floor_reach = clip(basis.values[position], 0.0, 1.0)
        elif basis.columns[position] >= 0 and basis.values[position] > SMALLEST_WEIGHT:
            corners[count] = basis.columns[position]
            weights[count] = basis.values[position]
            count += 1
    return Mixture(corners[:count], weights[:count], floor_reach)


@inner
def solve_program(
    search: Search, region: Region, corners: Corners, starts: Ints, floor_profit: float
) -> tuple[Floats, Mixture]:
    """Return prices that are not negative, and the mixture that is best at those prices."""
    node_count = len(search.worth)
    progress = search.progress[0]
    least_gain = tuning.LEAST_GAIN * progress.scale
    highest_profit = progress.scale
    for index in range(len(corners)):
        highest_profit = max(highest_profit, corners[index].profit)
    overdraft_price = tuning.OVERDRAFT_PRICE * highest_profit

    best = np.empty(node_count, np.int64)
    find_best_corners(corners, starts, region.prices, best)
    basis = _first_basis(region, corners, best, overdraft_price)
    for _ in range(tuning.MAX_PASSES):
        find_best_corners(corners, starts, basis.prices, best)
        changed = _enter_corners(basis, corners, best, least_gain)
        gain = floor_gain(basis.prices, node_count, region.count_limits, floor_profit)
        if gain > least_gain:
            changed += _enter_floor(basis, node_count, region.count_limits, gain)
        changed += _enter_slacks(basis, node_count, overdraft_price, least_gain)
        progress.work += tuning.WORK_PER_PRICED_CORNER * len(corners)
        progress.work += tuning.WORK_PER_MATRIX_ENTRY * changed
        if changed == 0 or must_stop(search.deadline):
            break

    prices = np.empty(len(basis.prices))
    for row in range(len(prices)):
        prices[row] = basis.prices[row] if 0.0 < basis.prices[row] < np.inf else 0.0
    return prices, _mixture_of(basis)
