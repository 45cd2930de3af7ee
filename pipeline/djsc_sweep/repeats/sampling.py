"""This module chooses the stored rows that are solved again, and reads them.

The rows are spread over the grid points and over the trials. Only the shards that hold them are
read, so choosing takes about as long in a large run as in a small one.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..spec.grid_point import GridPoint
from ..store.backfill import ShardReader
from ..store.manifest import Manifest
from ..store.shard import read_contents

# The columns that `comparing.py` needs.
_COLUMNS = (
    *("row_id", "cell_id", "trial", "error", "runtime_s"),
    *("allocation_hz", "power_w", "extras", "traces"),
    *("utilities", "optimum", "reference_certified"),
)

# The multiples of this number have fractional parts that are spread evenly and never coincide.
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

# If the chosen rows have no result, the search for others ends after this many tries for each.
_TRIES_PER_ROW = 5


class SampledRow(NamedTuple):
    """A stored row that has a result. `columns` has its values by the name of their column."""

    grid_point: GridPoint
    columns: dict[str, Any]


class _Piece(NamedTuple):
    """Consecutive trials of one grid point, and the shard that holds them."""

    trials: range
    shard: Path


class StoredRows:
    """The rows of the table `results` that some shards of a run hold."""

    def __init__(self, directory: Path, manifest: Manifest, shard_names: Iterable[str]) -> None:
        """Read the footers of the shards, which must be intact."""
        self._reader = ShardReader(manifest, "results", _COLUMNS)
        self._pieces: dict[int, list[_Piece]] = defaultdict(list)  # By the id of the grid point.
        for name in sorted(shard_names):
            contents = read_contents(directory / name) if name.startswith("results/") else None
            for grid_point_id, start, stop in contents.spans if contents else ():
                self._pieces[grid_point_id].append(_Piece(range(start, stop), directory / name))

    def count(self, grid_point: GridPoint) -> int:
        """Return how many rows of a grid point there are, with or without a result."""
        return sum(len(piece.trials) for piece in self._pieces[grid_point.id])

    def sample(self, grid_points: list[GridPoint], count: int) -> Iterator[SampledRow]:
        """Yield at most `count` different rows that have a result, of grid points that have rows.

        No grid point is tried a second time before all have been tried once.
        """
        spread = sorted(range(len(grid_points)), key=lambda index: index * _GOLDEN_RATIO % 1)
        taken: dict[int, list[int]] = defaultdict(list)  # The trials, by the id of the grid point.
        found_count = 0
        for attempt in range(count * _TRIES_PER_ROW if grid_points else 0):
            grid_point = grid_points[spread[attempt % len(spread)]]
            position = (attempt + 1) * _GOLDEN_RATIO % 1
            row = self._row_near(grid_point, position, taken[grid_point.id])
            if row is None:
                continue
            taken[grid_point.id].append(row.columns["trial"])
            yield row
            found_count += 1
            if found_count == count:
                return

    def _row_near(
        self, grid_point: GridPoint, position: float, taken_trials: list[int]
    ) -> SampledRow | None:
        """Return a row near a position from 0 to 1 among the trials, unless its shard has none."""
        index = int(position * self.count(grid_point))
        for piece in sorted(self._pieces[grid_point.id], key=lambda piece: piece.trials.start):
            if index < len(piece.trials):
                break
            index -= len(piece.trials)

        is_wanted = (pc.field("cell_id") == grid_point.id) & pc.field("error").is_null()
        for trial in taken_trials:
            is_wanted &= pc.field("trial") != trial
        rows = self._reader.read(piece.shard).filter(is_wanted)
        if not len(rows):
            return None
        nearest = int(np.abs(rows["trial"].to_numpy() - piece.trials[index]).argmin())
        (columns,) = rows.slice(nearest, 1).to_pylist(maps_as_pydicts="strict")
        return SampledRow(grid_point, columns)
