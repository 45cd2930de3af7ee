"""What a worker does: blocks in, one encoded shard out."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..plan.backlog import Block
from ..spec.sweep import Cell
from ..store.schema import FAILED, cell_columns, row_id_prefix
from ..store.shard import Shard, encode
from .attempt import Failure, warm_up
from .blocks import Conditions, Solved, solve_block
from .isolation import Child
from .rows import to_table

# Compiled code cannot be interrupted, so it is called for about this long at a time.
SLICE_S = 0.1


@dataclass(frozen=True)
class Task:
    blocks: list[Block]
    seed: int
    extra_columns: tuple[str, ...]
    seconds: float  # What is not done by then is handed back.
    timeout_s: float | None = None
    fail_fast: bool = False
    helpers: Sequence[str] = ()
    losses: int = 0  # How often a worker died on it. From then on its solves run in a child.
    verdict: Failure | None = None

    @property
    def rows(self) -> int:
        return sum(block.rows for block in self.blocks)


class Outcome(NamedTuple):
    shard: Shard
    leftover: list[Block]
    seconds: float
    first_failure: str | None


def _first_failure(cell: Cell, parts: list[Solved]) -> str | None:
    for part in parts:
        for row, failure in part.failures.items():
            if failure.status in FAILED:
                row_id = f"{row_id_prefix(cell.id)}{part.trials[row]}"
                return f"row {row_id} ({cell.method.solver}): {failure.message}"
    return None


def run_task(task: Task, expendable: bool = True) -> Outcome:
    """`expendable` says that this process is a worker, which a watchdog may end."""
    child = Child() if task.losses else None
    conditions = Conditions(task.timeout_s, expendable, child, task.helpers, task.verdict)
    pending, first_failure, trials = deque(task.blocks), None, 1
    solved: dict[int, tuple[Cell, list[Solved]]] = {}
    if not task.verdict:
        for name in {"exact", *(cell.method.solver for block in pending for cell in block.cells)}:
            warm_up(name)
    start = now = time.perf_counter()
    try:
        while pending and not (solved and now - start > task.seconds):
            block, rest = pending[0].split(trials * len(pending[0].cells))
            pending.popleft()
            pending.extendleft(rest)
            for cell, parts in zip(
                block.cells, solve_block(block, task.seed, conditions), strict=True
            ):
                solved.setdefault(cell.id, (cell, []))[1].extend(parts)
                first_failure = first_failure or _first_failure(cell, parts)
            if first_failure and task.fail_fast:
                break
            took, now = time.perf_counter() - now, time.perf_counter()
            trials = max(int(trials * SLICE_S / took), 1) if rest else 1
    finally:
        if child:
            child.close()
    repetitive = ["status", "error", *(column.name for column in cell_columns(task.extra_columns))]
    shard = encode(to_table(list(solved.values()), task.extra_columns), repetitive)
    return Outcome(shard, list(pending), time.perf_counter() - start, first_failure)
