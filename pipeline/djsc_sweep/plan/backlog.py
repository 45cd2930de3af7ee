"""Hands out the missing rows of a sweep in chunks.

The driver takes a few chunks for each task, and gives back what a worker did not finish in time.
Chunks are made only when they are needed, and a chunk holds a range of trials, so the backlog of a
huge sweep needs little memory.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..spec.grid_point import GridPoint
from ..spec.sweep import Sweep
from ..usercode.code import Resources
from .coverage import Coverage

# A shard is built in memory, so the rows of a task are limited by their "weight". The weight of a
# row is its number of nodes, plus ROW_WEIGHT for its other columns.
MAX_SHARD_WEIGHT = 1_000_000
ROW_WEIGHT = 10
# The number of points that a frontier is assumed to have. Each point weighs as much as a row.
FRONTIER_POINTS = 50
# From this many workers on, a shard may weigh twice as much, so that the driver has fewer to store.
MANY_WORKERS = 200
# The largest number of chunks in one task.
MAX_CHUNKS = 256


class Chunk(NamedTuple):
    """Some trials of some grid points. It has one row for each grid point and each trial.

    The grid points have the same setup, so an instance is drawn once and solved for all of them.
    They also write to the same table and need the same CPUs and GPUs.
    """

    grid_points: tuple[GridPoint, ...]
    trials: range

    @property
    def rows(self) -> int:
        return len(self.grid_points) * len(self.trials)

    @property
    def table_name(self) -> str:
        """Return the name of the table that the rows go to, `results` or `frontier`."""
        return self.grid_points[0].method.table_name

    @property
    def needs(self) -> Resources:
        """Return the CPUs and GPUs that Ray must reserve to compute the rows."""
        return self.grid_points[0].needs

    @property
    def row_weight(self) -> int:
        """Return how much one row counts towards MAX_SHARD_WEIGHT."""
        grid_point = self.grid_points[0]
        points = FRONTIER_POINTS if grid_point.method.is_frontier else 1
        return points * (grid_point.setup.system.nodes + ROW_WEIGHT)

    def split(self, rows: int) -> tuple["Chunk", list["Chunk"]]:
        """Return a first chunk of at most `rows` rows, and the chunks that hold the other rows.

        The first chunk gets whole trials if it can. If `rows` is less than the number of grid
        points, it gets the first trial of only that many grid points.
        """
        trial_count = max(rows // len(self.grid_points), 1)
        first = Chunk(self.grid_points[:rows], self.trials[:trial_count])
        other_grid_points = Chunk(self.grid_points[rows:], first.trials)
        later_trials = Chunk(self.grid_points, self.trials[trial_count:])
        return first, [chunk for chunk in (other_grid_points, later_trials) if chunk.rows > 0]


class _Group(NamedTuple):
    """What grid points must have in common to be in one chunk."""

    table_name: str
    needs: Resources
    setup_id: int


def _missing_chunks(sweep: Sweep, done: Coverage) -> Iterator[Chunk]:
    """Yield the rows that `done` lacks, in chunks that are as large as possible.

    Frontiers come first. Chunks that can share a task, because they have the same table and the
    same needs, follow each other.
    """
    groups: dict[_Group, list[GridPoint]] = defaultdict(list)
    for grid_point in sweep.grid_points.values():
        group = _Group(grid_point.method.table_name, grid_point.needs, grid_point.setup.id)
        groups[group].append(grid_point)

    for group in sorted(groups, key=lambda group: (group.table_name != "frontier", group.needs)):
        # Grid points share a chunk only if they lack the same trials.
        by_gaps: dict[tuple[range, ...], list[GridPoint]] = defaultdict(list)
        for grid_point in groups[group]:
            gaps = done.missing(grid_point.id, grid_point.trials)
            by_gaps[gaps].append(grid_point)
        for gaps, grid_points in by_gaps.items():
            for gap in gaps:
                yield Chunk(tuple(grid_points), gap)


def _can_share_task(first: Chunk, other: Chunk) -> bool:
    """Return whether two chunks fit one task, which makes one shard and one reservation on Ray."""
    return first.table_name == other.table_name and first.needs == other.needs


class Backlog:
    """The queue of the rows that are missing and that no task holds."""

    def __init__(self, sweep: Sweep, done: Coverage) -> None:
        self.rows = sweep.row_count() - done.rows  # The number of rows in the queue.
        # The front of the queue holds the chunks that were split or given back.
        self._front: deque[Chunk] = deque()
        self._untouched = _missing_chunks(sweep, done)

    def take(self, rows: int, workers: int = 1) -> list[Chunk]:
        """Remove the chunks for one task from the queue, and return them.

        Together they have at most `rows` rows, and no more than fit into a shard. A single row is
        handed out even if it is too heavy for a shard. `workers` is the number of workers at work.
        """
        taken: list[Chunk] = []
        rows_left = rows
        weight_left = MAX_SHARD_WEIGHT * (2 if workers >= MANY_WORKERS else 1)
        while rows_left > 0 and len(taken) < MAX_CHUNKS:
            candidate = self._peek()
            if candidate is None:
                break
            rows_that_fit = min(rows_left, weight_left // candidate.row_weight)
            whole_trial_fits = rows_that_fit >= len(candidate.grid_points)
            if taken and not (whole_trial_fits and _can_share_task(taken[0], candidate)):
                break
            chunk = self._pop(max(rows_that_fit, 1))
            taken.append(chunk)
            rows_left -= chunk.rows
            weight_left -= chunk.rows * chunk.row_weight
        return taken

    def give_back(self, chunks: Sequence[Chunk]) -> None:
        """Put chunks that were not computed at the front of the queue, in the order given."""
        self._front.extendleft(reversed(chunks))
        self.rows += sum(chunk.rows for chunk in chunks)

    def _peek(self) -> Chunk | None:
        """Return the next chunk and leave it at the front, or return None if there is none."""
        if not self._front:
            chunk = next(self._untouched, None)
            if chunk is None:
                return None
            self._front.append(chunk)
        return self._front[0]

    def _pop(self, rows: int) -> Chunk:
        """Remove at most `rows` rows of the chunk that `_peek` has returned, and return them."""
        chunk, remainder = self._front.popleft().split(rows)
        self._front.extendleft(reversed(remainder))
        self.rows -= chunk.rows
        return chunk
