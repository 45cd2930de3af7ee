"""Describes a band that is divided into equal resource blocks."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.datatypes import Floats, Ints
from .limits import SMALLEST
from .nodes import NodeRows
from .number_checks import is_number

# A number of blocks that is this close to a whole number counts as that number.
WHOLE_TOLERANCE = 1e-9
# The same for a node's bounds, relative to the number.
BOUND_TOLERANCE = 1e-3 * WHOLE_TOLERANCE


@functools.lru_cache(maxsize=256)
def _width_that_fits(total_hz: float, stated_hz: float, count: int) -> float:
    """Return a width with which the exact sum of any allocation of the blocks is within the band.

    A node's bandwidth is its blocks times this width, rounded to a float. Where the blocks fill the
    band and that product can round up, the width is less than stated in its last digits.
    """
    width = Fraction(stated_hz)
    significand = width.numerator // (width.numerator & -width.numerator)  # Without factors of 2.
    products_are_exact = significand * count < 2**53
    if products_are_exact and width * count <= total_hz:
        return stated_hz
    widest = Fraction(total_hz) / count / (1 + Fraction(1, 2**53))
    nearest = float(widest)
    return min(stated_hz, nearest if nearest <= widest else math.nextafter(nearest, 0.0))


class Blocks(NamedTuple):
    """The resource blocks of a band. Guard bands can make them less than the whole bandwidth."""

    hz: float  # The width of one block. See `_width_that_fits`.
    count: int  # type: ignore[assignment]  # It hides the method of tuples that has this name.
    stated_hz: float | None = None  # The width that the user meant, if `hz` is a little less.

    @classmethod
    def of(cls, total_hz: float, block_hz: object, blocks: object) -> "Blocks | None":
        """Return the blocks that a user has stated by their width, their number, or both.

        If neither is stated, the band is not divided, and the result is None.
        """
        count = None
        if blocks is not None:
            if not (is_number(blocks) and blocks >= 1 and blocks % 1 == 0):
                raise InputError(f"blocks must be a whole number of at least 1, not {blocks!r}")
            count = int(blocks)
        if block_hz is None:
            return None if count is None else cls._within(total_hz, total_hz / count, count)
        if not (is_number(block_hz) and SMALLEST <= block_hz <= total_hz):
            raise InputError(
                f"block_hz must be positive and at most the total of {total_hz:g} Hz, "
                f"not {block_hz!r}"
            )
        fitting = math.floor(total_hz / block_hz + WHOLE_TOLERANCE)
        if count is not None and count > fitting:
            raise InputError(
                f"{count:g} blocks of {block_hz:g} Hz do not fit into {total_hz:g} Hz; {fitting} do"
            )
        return cls._within(total_hz, float(block_hz), fitting if count is None else count)

    @classmethod
    def _within(cls, total_hz: float, stated_hz: float, count: int) -> "Blocks":
        hz = _width_that_fits(float(total_hz), stated_hz, count)
        return cls(hz, count, None if hz == stated_hz else stated_hz)

    @property
    def total_hz(self) -> float:
        """The bandwidth of all blocks together."""
        return self.hz * self.count

    def in_blocks(self, bandwidth_hz: Floats) -> Ints:
        """Return the nearest whole number of blocks for each bandwidth."""
        return np.rint(bandwidth_hz / self.hz).astype(np.int64)

    def round_bounds(self, node_rows: NodeRows) -> None:
        """Round each node's minimum up, and its cap down, to whole blocks."""
        stated_hz = self.stated_hz or self.hz
        fewest = np.ceil(node_rows["loose_low_hz"] / stated_hz * (1.0 - BOUND_TOLERANCE))
        most = np.floor(node_rows["high_hz"] / stated_hz * (1.0 + BOUND_TOLERANCE))
        node_rows["low_hz"] = node_rows["loose_low_hz"] = fewest * self.hz
        node_rows["high_hz"] = most * self.hz
