"""A band divided into equal resource blocks, and tables of utilities over them."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import InfeasibleError, InputError, LimitError
from ..runtime.jit import Floats, Ints, Nodes
from ..solvers.common.on_blocks import WHOLE
from .curve import utilities
from .limits import SMALLEST, is_number

MAX_ENTRIES = 4_000_000  # Nodes × blocks.
MAX_STEPS = 4e10  # Nodes × blocks². One floor's DP takes half of that at worst.
LARGEST_UTILITY = 1e100


class Blocks(NamedTuple):
    hz: float
    count: int  # type: ignore[assignment]

    @classmethod
    def of(cls, total_hz: float, block_hz: Any, blocks: Any) -> "Blocks | None":
        """From either or both of a block's width and their number."""
        if block_hz is None and blocks is None:
            return None
        if blocks is not None and not (is_number(blocks) and blocks >= 1 and blocks % 1 == 0):
            raise InputError(f"blocks must be a whole number of at least 1, not {blocks!r}")
        if block_hz is None:
            return cls(total_hz / blocks, int(blocks))
        if not (is_number(block_hz) and SMALLEST <= block_hz <= total_hz):
            raise InputError(
                f"block_hz must be positive and at most the total of {total_hz:g} Hz, "
                f"not {block_hz!r}"
            )
        fitting = math.floor(total_hz / block_hz + WHOLE)
        if blocks is not None and blocks > fitting:
            raise InputError(
                f"{blocks:g} blocks of {block_hz:g} Hz do not fit into {total_hz:g} Hz; "
                f"{fitting} do"
            )
        return cls(float(block_hz), fitting if blocks is None else int(blocks))

    @property
    def total_hz(self) -> float:
        return self.hz * self.count

    def in_blocks(self, hz: Floats) -> Ints:
        return np.rint(hz / self.hz).astype(np.int64)

    def round_bounds(self, nodes: Nodes) -> None:
        """Minima round up, and caps down. A minimum that is not 0 takes a block."""
        low = nodes["loose_low_hz"] / self.hz
        nodes["low_hz"] = nodes["loose_low_hz"] = np.ceil(low * (1.0 - 1e-3 * WHOLE)) * self.hz
        high = np.floor(nodes["high_hz"] / self.hz * (1.0 + 1e-3 * WHOLE))
        nodes["high_hz"] = high * self.hz

    def tabulate(self, nodes: Nodes, own: Floats | None = None) -> Floats:
        """[node, blocks]: one row's utilities, the model's or `own`, and NaN outside its bounds."""
        x, column = np.arange(self.count + 1, dtype=np.float64) * self.hz, nodes[:, None]
        inside = (x >= column["low_hz"]) & (x <= column["high_hz"])
        if own is None:
            return np.where(inside, utilities(column, x), np.nan)
        return np.where(inside & (own >= column["min_utility"]), own, np.nan)


def check_table_size(nodes: int, blocks: int) -> None:
    if nodes * blocks > MAX_ENTRIES or nodes * float(blocks) ** 2 > MAX_STEPS:
        raise LimitError(
            f"{nodes:,} nodes with {blocks:,} blocks are past the limits: nodes × blocks may be "
            f"{MAX_ENTRIES:,}, and nodes × blocks² {MAX_STEPS:g}. Use fewer, wider blocks"
        )


def checked_table(given: Any, shape: tuple[int, int] | None = None) -> Floats:
    """A user's table of utilities, [node, blocks]."""
    try:
        table = np.asarray(given)
        if table.ndim == 2:
            check_table_size(len(table), table.shape[1] - 1)
        table = table.astype(float, casting="unsafe" if table.dtype == object else "same_kind")
    except LimitError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"the utilities must be a table of real numbers, not {given!r:.80}"
        ) from None
    if table.ndim != 2 or table.size == 0 or table.shape != (shape or table.shape):
        wanted = f"the shape {shape}" if shape else "two dimensions"
        raise InputError(
            f"the utilities must have {wanted}, a row for each node and a column for each number "
            f"of blocks from 0, not the shape {table.shape}"
        )
    if (wrong := (table < 0.0) | (table > LARGEST_UTILITY)).any():
        node, count = np.argwhere(wrong)[0]
        raise InputError(
            f"node {node} with {count} blocks: a utility must be from 0 to {LARGEST_UTILITY:g}, "
            f"or NaN if forbidden, not {table[node, count]:g}"
        )
    return table


def table_shortage(table: Floats) -> InfeasibleError | None:
    allowed = ~np.isnan(table)
    if not (possible := allowed.any(axis=1)).all():
        nodes = ", ".join(map(str, np.flatnonzero(~possible)[:20]))
        return InfeasibleError(f"no number of blocks is allowed for node {nodes}")
    fewest, budget = allowed.argmax(axis=1), table.shape[1] - 1
    if fewest.sum() <= budget:
        return None
    needs = "; ".join(f"node {i} needs {fewest[i]}" for i in np.argsort(-fewest, kind="stable")[:8])
    return InfeasibleError(f"the nodes need {fewest.sum()} blocks of {budget}: {needs}")
