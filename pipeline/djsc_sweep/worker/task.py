"""What a worker does: blocks in, one encoded shard out."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from djsc_kernel.backend import compile_ahead

from ..inputs.drops import Drops, Slice
from ..plan.backlog import Block
from ..spec.sweep import Cell
from ..store.schema import FAILED, cell_columns, row_id_prefix
from ..store.shard import Shard, encode
from ..usercode.messages import Failure
from ..usercode.process import Processes
from .activity import Activity
from .blocks import Conditions, Solved, solve_block
from .rows import to_table

SLICE_S = 0.1  # The clock is read about this often.
MAX_TRACEBACKS = 20  # Of one task.


@dataclass(frozen=True)
class Task:
    blocks: list[Block]
    seed: int
    extra_columns: tuple[str, ...]
    seconds: float  # What is not done by then is handed back.
    timeout_s: float | None = None
    fail_fast: bool = False
    helpers: int = 0
    losses: int = 0  # How often a worker died on it.
    verdict: Failure | None = None
    drops: dict[str, list[Slice]] = field(default_factory=dict)  # Its trials, by table digest.

    @property
    def rows(self) -> int:
        return sum(block.rows for block in self.blocks)

    def drops_for(self, block: Block) -> Slice | None:
        table = block.cells[0].site.system.table
        slices = self.drops.get(table.digest, ()) if isinstance(table, Drops) else ()
        return next((one for one in slices if one.covers(block.trials)), None)


class Outcome(NamedTuple):
    shard: Shard
    leftover: list[tuple[int, range]]  # The trials not done, by their block's place in the task.
    seconds: float
    first_failure: str | None
    log: str
    read: dict[str, dict[str, str]]  # The files that each function of a user has read,
    written: dict[str, set[str]]  # and those it has written.


def parts_needed(cells: Iterable[Cell]) -> list[str]:
    """What has to be compiled for these cells, so that no row's time includes that."""
    needed = {"rows": None}
    for cell in cells:
        method, values = cell.method, cell.site.system.values
        on_blocks = values["block_hz"] or values["blocks"]
        needed["blocks" if on_blocks else "exact"] = None
        if method.is_frontier and not on_blocks:
            needed["pieces"] = None
        elif not (method.custom or (on_blocks and method.settings.solver in ("exact", "fptas"))):
            needed[method.solver] = None
    return list(needed)


def _failures(cell: Cell, parts: list[Solved]) -> Iterator[tuple[str, Failure]]:
    for part in parts:
        for row, failure in part.failures.items():
            if failure.status in FAILED:
                row_id = f"{row_id_prefix(cell.id)}{part.trials[row]}"
                yield f"row {row_id} ({cell.method.solver}): {failure.message}", failure


def run_task(task: Task, processes: Processes, activity: Activity) -> Outcome:
    conditions = Conditions(
        task.seed, processes, task.timeout_s, task.helpers, task.verdict, activity
    )
    pending, trials = deque(enumerate(task.blocks)), 1
    failures: list[tuple[str, Failure]] = []
    solved: dict[int, tuple[Cell, list[Solved]]] = {}
    if not task.verdict:
        activity.set("the solvers to be compiled, which takes under a minute, once per machine")
        compile_ahead(parts_needed(cell for block in task.blocks for cell in block.cells))
    start = now = time.perf_counter()
    while pending and not (solved and now - start > task.seconds):
        place, whole = pending.popleft()
        block, rest = whole.split(trials * len(whole.cells))
        pending.extendleft((place, one) for one in rest)
        for cell, parts in zip(
            block.cells, solve_block(block, conditions, task.drops_for(block)), strict=True
        ):
            solved.setdefault(cell.id, (cell, []))[1].extend(parts)
            if len(failures) < MAX_TRACEBACKS:
                failures += _failures(cell, parts)
        if failures and task.fail_fast:
            break
        took, now = time.perf_counter() - now, time.perf_counter()
        trials = max(int(trials * SLICE_S / took), 1) if rest else 1
    activity.set("its rows to be encoded")
    repetitive = ["status", "error", *(column.name for column in cell_columns(task.extra_columns))]
    users = processes.by_name.items()
    return Outcome(
        encode(to_table(list(solved.values()), task.extra_columns), repetitive),
        [(place, block.trials) for place, block in pending],
        time.perf_counter() - start,
        failures[0][0] if failures else None,
        "".join(f"{line}\n{failure.traceback}" for line, failure in failures[:MAX_TRACEBACKS]),
        {name: dict(process.read) for name, process in users},
        {name: set(process.written) for name, process in users},
    )
