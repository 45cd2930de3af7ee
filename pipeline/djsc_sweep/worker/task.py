"""What a worker does: blocks in, one encoded shard out."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from djsc_kernel.backend import compile_ahead

from ..inputs.drops import Drops, Slice
from ..plan.backlog import Chunk
from ..spec.sweep import GridPoint
from ..store.schema import FAILED, grid_point_columns, row_id_prefix
from ..store.shard import Shard, encode
from ..usercode.messages import Failure
from ..usercode.process import Processes
from .activity import Activity
from .rows import to_table
from .solving import Conditions, Solved, solve_chunk

SLICE_S = 0.1  # The clock is read about this often.
MAX_TRACEBACKS = 20  # Of one task.


@dataclass(frozen=True)
class Task:
    chunks: list[Chunk]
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
        return sum(chunk.rows for chunk in self.chunks)

    def drops_for(self, chunk: Chunk) -> Slice | None:
        table = chunk.grid_points[0].setup.system.table
        slices = self.drops.get(table.digest, ()) if isinstance(table, Drops) else ()
        return next((one for one in slices if one.covers(chunk.trials)), None)


class Outcome(NamedTuple):
    shard: Shard
    leftover: list[tuple[int, range]]  # The trials not done, by their block's place in the task.
    seconds: float
    first_failure: str | None
    log: str
    read: dict[str, dict[str, str]]  # The files that each function of a user has read,
    written: dict[str, set[str]]  # and those it has written.


def parts_needed(grid_points: Iterable[GridPoint]) -> list[str]:
    """What has to be compiled for these cells, so that no row's time includes that."""
    needed = {"rows": None}
    for grid_point in grid_points:
        method, values = grid_point.method, grid_point.setup.system.values
        on_blocks = values["block_hz"] or values["blocks"]
        needed["blocks" if on_blocks else "exact"] = None
        if method.is_frontier and not on_blocks:
            needed["pieces"] = None
        elif not (method.custom or (on_blocks and method.settings.solver in ("exact", "fptas"))):
            needed[method.solver] = None
    return list(needed)


def _failures(grid_point: GridPoint, parts: list[Solved]) -> Iterator[tuple[str, Failure]]:
    for part in parts:
        for row, failure in part.failures.items():
            if failure.status in FAILED:
                row_id = f"{row_id_prefix(grid_point.id)}{part.trials[row]}"
                yield f"row {row_id} ({grid_point.method.solver}): {failure.message}", failure


def run_task(task: Task, processes: Processes, activity: Activity) -> Outcome:
    conditions = Conditions(
        task.seed, processes, task.timeout_s, task.helpers, task.verdict, activity
    )
    pending, trials = deque(enumerate(task.chunks)), 1
    failures: list[tuple[str, Failure]] = []
    solved: dict[int, tuple[GridPoint, list[Solved]]] = {}
    if not task.verdict:
        activity.set("the solvers to be compiled, which takes under a minute, once per machine")
        compile_ahead(
            parts_needed(grid_point for chunk in task.chunks for grid_point in chunk.grid_points)
        )
    start = now = time.perf_counter()
    while pending and not (solved and now - start > task.seconds):
        place, whole = pending.popleft()
        chunk, rest = whole.split(trials * len(whole.grid_points))
        pending.extendleft((place, one) for one in rest)
        for grid_point, parts in zip(
            chunk.grid_points, solve_chunk(chunk, conditions, task.drops_for(chunk)), strict=True
        ):
            solved.setdefault(grid_point.id, (grid_point, []))[1].extend(parts)
            if len(failures) < MAX_TRACEBACKS:
                failures += _failures(grid_point, parts)
        if failures and task.fail_fast:
            break
        took, now = time.perf_counter() - now, time.perf_counter()
        trials = max(int(trials * SLICE_S / took), 1) if rest else 1
    activity.set("its rows to be encoded")
    repetitive = [
        "status",
        "error",
        *(column.name for column in grid_point_columns(task.extra_columns)),
    ]
    users = processes.by_name.items()
    return Outcome(
        encode(to_table(list(solved.values()), task.extra_columns), repetitive),
        [(place, chunk.trials) for place, chunk in pending],
        time.perf_counter() - start,
        failures[0][0] if failures else None,
        "".join(f"{line}\n{failure.traceback}" for line, failure in failures[:MAX_TRACEBACKS]),
        {name: dict(process.read) for name, process in users},
        {name: set(process.written) for name, process in users},
    )
