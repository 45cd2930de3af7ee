"""Tables of utilities, which describe an instance on resource blocks.

Entry [i, k] of a table is the utility of node i with k blocks. It is NaN if that number of blocks
is forbidden. The last column is for all blocks of the band. The entries come from the model's
formula or from a user.
"""

from typing import NamedTuple

import numpy as np

from ..errors import InputError, LimitError
from ..runtime.datatypes import Floats, Ints
from . import array_rates
from .blocks import Blocks
from .limits import LARGEST_UTILITY, MAX_TABLE_ENTRIES, MAX_TABLE_STEPS


class Table(NamedTuple):
    """All that a solver needs to know about one instance on resource blocks."""

    utilities: Floats  # [node, blocks]
    priority: Floats  # [node]

    @property
    def budget(self) -> int:
        """The number of blocks to share."""
        return self.utilities.shape[1] - 1

    def allowed_range(self) -> tuple[Ints, Ints]:
        """Return the fewest and the most blocks that each node may get."""
        allowed = ~np.isnan(self.utilities)
        fewest = allowed.argmax(axis=1)
        most = self.budget - allowed[:, ::-1].argmax(axis=1)
        return fewest, most


def tabulate(nodes: np.ndarray, blocks: Blocks, users_utilities: Floats | None = None) -> Table:
    """Return the table of one instance, in which all that breaks a node's bounds is forbidden.

    The utilities are those of the model, unless a user's table takes their place.
    """
    bandwidth_hz = np.arange(blocks.count + 1, dtype=np.float64) * blocks.hz
    column = nodes[:, None]  # It broadcasts against the bandwidths, to [node, blocks].
    allowed = (bandwidth_hz >= column["low_hz"]) & (bandwidth_hz <= column["high_hz"])
    if users_utilities is None:
        utilities = array_rates.utilities(column, bandwidth_hz)
    else:
        utilities = users_utilities
        allowed &= utilities >= column["min_utility"]
    return Table(np.where(allowed, utilities, np.nan), nodes["priority"].copy())


def check_table_size(nodes: int, blocks: int) -> None:
    """Raise LimitError if a table of this size would take too much memory or time."""
    if nodes * blocks > MAX_TABLE_ENTRIES or nodes * float(blocks) ** 2 > MAX_TABLE_STEPS:
        raise LimitError(
            f"{nodes:,} nodes with {blocks:,} blocks are past the limits: nodes × blocks may be "
            f"{MAX_TABLE_ENTRIES:,}, and nodes × blocks² {MAX_TABLE_STEPS:g}. "
            "Use fewer, wider blocks"
        )


def _as_floats(utilities: object) -> Floats:
    """Return a user's table as floats. One that is too large is refused before it is copied."""
    try:
        table = np.asarray(utilities)
        if table.ndim == 2:
            check_table_size(len(table), table.shape[1] - 1)
        return table.astype(float, casting="unsafe" if table.dtype == object else "same_kind")
    except LimitError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"the utilities must be a table of real numbers, not {utilities!r:.80}"
        ) from None


def checked_table(utilities: object, shape: tuple[int, int] | None = None) -> Floats:
    """Return a user's table as an array [node, blocks], or raise InputError if it is not valid."""
    table = _as_floats(utilities)
    if table.ndim != 2 or table.size == 0 or (shape is not None and table.shape != shape):
        wanted = f"the shape {shape}" if shape else "two dimensions"
        raise InputError(
            f"the utilities must have {wanted}, a row for each node and a column for each number "
            f"of blocks from 0, not the shape {table.shape}"
        )
    out_of_range = (table < 0.0) | (table > LARGEST_UTILITY)
    if out_of_range.any():
        node, count = np.argwhere(out_of_range)[0]
        raise InputError(
            f"node {node} with {count} blocks: a utility must be from 0 to {LARGEST_UTILITY:g}, "
            f"or NaN if forbidden, not {table[node, count]:g}"
        )
    return table
