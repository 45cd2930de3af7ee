"""Describes a band that is divided into equal resource blocks."""

import math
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


class Blocks(NamedTuple):
    """The resource blocks of a band. Guard bands can make them less than the whole bandwidth."""

    hz: float  # The width of one block.
    count: int  # type: ignore[assignment]  # It hides the method of tuples that has this name.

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
            return None if count is None else cls(total_hz / count, count)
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
        return cls(float(block_hz), fitting if count is None else count)

    @property
    def total_hz(self) -> float:
        """The bandwidth of all blocks together."""
        return self.hz * self.count

    def in_blocks(self, bandwidth_hz: Floats) -> Ints:
        """Return the nearest whole number of blocks for each bandwidth."""
        return np.rint(bandwidth_hz / self.hz).astype(np.int64)

    def round_bounds(self, node_rows: NodeRows) -> None:
        """Round each node's minimum up, and its cap down, to whole blocks."""
        fewest = np.ceil(node_rows["loose_low_hz"] / self.hz * (1.0 - BOUND_TOLERANCE))
        most = np.floor(node_rows["high_hz"] / self.hz * (1.0 + BOUND_TOLERANCE))
        node_rows["low_hz"] = node_rows["loose_low_hz"] = fewest * self.hz
        node_rows["high_hz"] = most * self.hz
