"""The missing rows, handed out lazily in blocks."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..spec.sweep import GridPoint, Sweep
from ..usercode.code import Needs
from .coverage import Coverage

# A shard is built in memory. A row weighs its nodes plus ROW_WEIGHT for its other columns.
MAX_SHARD_WEIGHT = 1_000_000
ROW_WEIGHT = 10
MANY_WORKERS = 200  # These get shards of twice the weight, to spare the driver.
FRONTIER_POINTS = 50
MAX_CHUNKS = 256


class Chunk(NamedTuple):
    """Some trials of some cells of one system and one table. They share their instances."""

    grid_points: tuple[GridPoint, ...]
    trials: range

    @property
    def rows(self) -> int:
        return len(self.grid_points) * len(self.trials)

    @property
    def table(self) -> str:
        return self.grid_points[0].method.table

    @property
    def needs(self) -> Needs:
        return self.grid_points[0].needs

    @property
    def row_weight(self) -> int:
        points = FRONTIER_POINTS if self.grid_points[0].method.is_frontier else 1
        return points * (self.grid_points[0].setup.system.nodes + ROW_WEIGHT)

    def split(self, rows: int) -> tuple["Chunk", list["Chunk"]]:
        """A block of at most `rows` rows, and the rest."""
        trials = max(rows // len(self.grid_points), 1)
        head = Chunk(self.grid_points[:rows], self.trials[:trials])
        rest = (
            Chunk(self.grid_points[rows:], head.trials),
            Chunk(self.grid_points, self.trials[trials:]),
        )
        return head, [chunk for chunk in rest if chunk.rows]


def _missing_chunks(sweep: Sweep, done: Coverage) -> Iterator[Chunk]:
    setups: dict[tuple[str, Needs, int], list[GridPoint]] = defaultdict(list)
    for grid_point in sweep.grid_points.values():
        setups[grid_point.method.table, grid_point.needs, grid_point.setup.id].append(grid_point)
    for key in sorted(setups, key=lambda key: (key[0] != "frontier", key[1])):
        alike: dict[tuple[range, ...], list[GridPoint]] = defaultdict(list)
        for grid_point in setups[key]:
            alike[done.missing(grid_point.id, grid_point.trials)].append(grid_point)
        for gaps, grid_points in alike.items():
            yield from (Chunk(tuple(grid_points), gap) for gap in gaps)


class Backlog:
    def __init__(self, sweep: Sweep, done: Coverage) -> None:
        self.rows = sweep.rows() - done.rows
        self._source = _missing_chunks(sweep, done)
        self._front: deque[Chunk] = deque()

    def take(self, rows: int, workers: int = 1) -> list[Chunk]:
        """Up to `rows` rows of one table and one need, and no more than fit a shard."""
        chunks: list[Chunk] = []
        weight = MAX_SHARD_WEIGHT * (2 if workers >= MANY_WORKERS else 1)
        while rows > 0 and len(chunks) < MAX_CHUNKS:
            self._front.extend(itertools.islice(self._source, 0 if self._front else 1))
            if not self._front:
                break
            chunk = self._front[0]
            room = min(rows, weight // chunk.row_weight)
            if chunks and (
                chunk.table != chunks[0].table
                or chunk.needs != chunks[0].needs
                or room < len(chunk.grid_points)
            ):
                break
            head, rest = self._front.popleft().split(max(room, 1))
            self._front.extendleft(reversed(rest))
            chunks.append(head)
            rows, weight = rows - head.rows, weight - head.rows * head.row_weight
            self.rows -= head.rows
        return chunks

    def give_back(self, chunks: Sequence[Chunk]) -> None:
        self._front.extendleft(reversed(chunks))
        self.rows += sum(chunk.rows for chunk in chunks)
