"""Tables of utilities, which describe an instance on resource blocks.

Entry [i, k] of a table is the utility of node i with k blocks. It is NaN if that number of blocks
is forbidden. The last column is for all blocks of the band. The entries come from the model's
formula or from a user.
"""

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, LimitError
from ..runtime.datatypes import Floats, Ints
from ..runtime.jit import entry
from .blocks import Blocks
from .curve import ceiling_of, utility_curve, value_under
from .limits import LARGEST_UTILITY, MAX_TABLE_ENTRIES, MAX_TABLE_STEPS
from .nodes import Nodes
from .rate_floors import FLOOR_TOLERANCE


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


@entry
def _tabulate_model(nodes: Nodes, block_hz: float, utilities: Floats) -> None:
    """Fill utilities[node, blocks] from the model, with NaN outside each node's bounds."""
    for i in range(len(nodes)):
        curve = utility_curve(nodes[i], 1.0)
        ceiling = ceiling_of(nodes[i])
        low_hz = nodes[i].low_hz
        high_hz = nodes[i].high_hz
        row = utilities[i]
        for count in range(np.uint64(len(row))):  # An unsigned index lets the loop vectorise.
            x = np.int32(count) * block_hz
            utility = value_under(ceiling, curve, x)
            row[count] = utility if (x >= low_hz) & (x <= high_hz) else np.nan


def tabulate(nodes: np.ndarray, blocks: Blocks, users_utilities: Floats | None = None) -> Table:
    """Return the table of one instance, in which all that breaks a node's bounds is forbidden.

    The utilities are those of the model, unless a user's table takes their place.
    """
    if users_utilities is None:
        utilities = np.empty((len(nodes), blocks.count + 1))
        # Numba would compile again for a read-only array, as one from another process can be.
        writable: Any = nodes if nodes.flags.writeable else nodes.copy()
        _tabulate_model(writable, blocks.hz, utilities)
    else:
        bandwidth_hz = np.arange(blocks.count + 1, dtype=np.float64) * blocks.hz
        column = nodes[:, None]  # It broadcasts against the bandwidths, to [node, blocks].
        allowed = (bandwidth_hz >= column["low_hz"]) & (bandwidth_hz <= column["high_hz"])
        allowed &= users_utilities >= column["min_utility"] * (1.0 - FLOOR_TOLERANCE)
        utilities = np.ascontiguousarray(np.where(allowed, users_utilities, np.nan))
    return Table(utilities, nodes["priority"].copy())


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
        casting: Any = "unsafe" if table.dtype == object else "same_kind"
        return table.astype(float, order="C", casting=casting)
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
