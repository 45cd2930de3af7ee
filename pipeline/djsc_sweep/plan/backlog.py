"""The missing rows, handed out lazily in blocks."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..spec.sweep import Cell, Sweep
from ..usercode.code import Needs
from .coverage import Coverage

# A shard is built in memory. A row weighs its nodes plus ROW_WEIGHT for its other columns.
MAX_SHARD_WEIGHT = 1_000_000
ROW_WEIGHT = 10
MANY_WORKERS = 200  # These get shards of twice the weight, to spare the driver.
FRONTIER_POINTS = 50
MAX_BLOCKS = 256


class Block(NamedTuple):
    """Some trials of some cells of one system and one table. They share their instances."""

    cells: tuple[Cell, ...]
    trials: range

    @property
    def rows(self) -> int:
        return len(self.cells) * len(self.trials)

    @property
    def table(self) -> str:
        return self.cells[0].method.table

    @property
    def needs(self) -> Needs:
        return self.cells[0].needs

    @property
    def row_weight(self) -> int:
        points = FRONTIER_POINTS if self.cells[0].method.is_frontier else 1
        return points * (self.cells[0].site.system.nodes + ROW_WEIGHT)

    def split(self, rows: int) -> tuple["Block", list["Block"]]:
        """A block of at most `rows` rows, and the rest."""
        trials = max(rows // len(self.cells), 1)
        head = Block(self.cells[:rows], self.trials[:trials])
        rest = Block(self.cells[rows:], head.trials), Block(self.cells, self.trials[trials:])
        return head, [block for block in rest if block.rows]


def _missing_blocks(sweep: Sweep, done: Coverage) -> Iterator[Block]:
    sites: dict[tuple[str, Needs, int], list[Cell]] = defaultdict(list)
    for cell in sweep.cells.values():
        sites[cell.method.table, cell.needs, cell.site.id].append(cell)
    for key in sorted(sites, key=lambda key: (key[0] != "frontier", key[1])):
        alike: dict[tuple[range, ...], list[Cell]] = defaultdict(list)
        for cell in sites[key]:
            alike[done.missing(cell.id, cell.trials)].append(cell)
        for gaps, cells in alike.items():
            yield from (Block(tuple(cells), gap) for gap in gaps)


class Backlog:
    def __init__(self, sweep: Sweep, done: Coverage) -> None:
        self.rows = sweep.rows() - done.rows
        self._source = _missing_blocks(sweep, done)
        self._front: deque[Block] = deque()

    def take(self, rows: int, workers: int = 1) -> list[Block]:
        """Up to `rows` rows of one table and one need, and no more than fit a shard."""
        blocks: list[Block] = []
        weight = MAX_SHARD_WEIGHT * (2 if workers >= MANY_WORKERS else 1)
        while rows > 0 and len(blocks) < MAX_BLOCKS:
            self._front.extend(itertools.islice(self._source, 0 if self._front else 1))
            if not self._front:
                break
            block = self._front[0]
            room = min(rows, weight // block.row_weight)
            if blocks and (
                block.table != blocks[0].table
                or block.needs != blocks[0].needs
                or room < len(block.cells)
            ):
                break
            head, rest = self._front.popleft().split(max(room, 1))
            self._front.extendleft(reversed(rest))
            blocks.append(head)
            rows, weight = rows - head.rows, weight - head.rows * head.row_weight
            self.rows -= head.rows
        return blocks

    def give_back(self, blocks: Sequence[Block]) -> None:
        self._front.extendleft(reversed(blocks))
        self.rows += sum(block.rows for block in blocks)
