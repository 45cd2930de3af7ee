"""This module runs one task: it takes chunks in, and gives one encoded shard back.

The driver cannot know how long a row will take, so it gives a task a length of time as well as its
chunks. The task solves the chunks in short steps until that time is up, and hands back the trials
that it has not reached.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from djsc_kernel.backend import Features, compile_ahead, parts_for

from ..inputs.drops import DropRows, Drops
from ..plan.backlog import Chunk
from ..spec.document import DEFAULT_FEASIBILITY_TOLERANCE
from ..spec.grid_point import GridPoint
from ..spec.method import Method
from ..store.schema import FAILED_STATUSES, grid_point_columns, row_id_prefix
from ..store.shard import Shard, encode_shard
from ..usercode.messages import Failure
from ..usercode.process import UserProcesses
from .activity import Activity
from .batch_solver import reference_settings
from .fan_out import has_pieces
from .rows import to_table
from .solved_rows import GridPointRows
from .solving import SolveContext, solve_chunk

# A step should take about this long. The task looks at the clock only between steps.
STEP_S = 0.1

# The most failures of one task that are written to the log with their tracebacks.
MAX_LOGGED_FAILURES = 20

# A shard is built in memory, so a task ends early once its traces hold this many numbers.
MAX_SHARD_TRACE_STEPS = 2_000_000


@dataclass(frozen=True)
class Task:
    """The chunks that a worker gets at once, with all that it needs to compute their rows.

    Attributes:
        chunks: The rows to compute. They all belong to the same table.
        seed: The seed of the sweep.
        extra_columns: The columns that this run has in addition to the usual ones.
        time_budget_s: How long the task may go on. What is not done by then is handed back.
        timeout_s: The time limit for each row.
        feasibility_tolerance: The share by which an allocation may be off and still be repaired.
        fail_fast: Whether the task ends after the first step in which a row fails.
        fan_out_workers: The number of Ray workers over which a heavy instance is spread, or 0.
        losses: How often a worker has died while it ran this task.
        forced_failure: If it is given, nothing is solved, and every row records this failure.
        drops: The parts of node tables that hold the task's trials, by the digest of the table.
    """

    chunks: list[Chunk]
    seed: int
    extra_columns: tuple[str, ...]
    time_budget_s: float
    timeout_s: float | None = None
    feasibility_tolerance: float = DEFAULT_FEASIBILITY_TOLERANCE
    fail_fast: bool = False
    fan_out_workers: int = 0
    losses: int = 0
    forced_failure: Failure | None = None
    drops: dict[str, list[DropRows]] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        """Return the number of rows in all the chunks."""
        return sum(chunk.rows for chunk in self.chunks)

    def drops_for(self, chunk: Chunk) -> DropRows | None:
        """Return the part of a node table that holds a chunk's trials, if the task carries one."""
        table = chunk.grid_points[0].setup.system.table
        if not isinstance(table, Drops):
            return None
        for drop_rows in self.drops.get(table.digest, []):
            if drop_rows.covers(chunk.trials):
                return drop_rows
        return None


class TaskOutcome(NamedTuple):
    """What a task gives back to the driver.

    Attributes:
        shard: The rows that were computed.
        leftover: The trials that were not reached, each with the index of its chunk in the task.
        seconds: How long the rows took to compute and encode, without the time for compiling.
        first_failure: A line about the first row that failed, if any did.
        log: The text to add to the run's log.
        files_read: For each function of a user, the digest of each input file that it has read, by
            path.
        files_written: For each function of a user, the files that counted as inputs until it wrote
            them.
    """

    shard: Shard
    leftover: list[tuple[int, range]]
    seconds: float
    first_failure: str | None
    log: str
    files_read: dict[str, dict[str, str]]
    files_written: dict[str, set[str]]


def kernel_parts_needed(grid_points: Iterable[GridPoint]) -> list[str]:
    """Return the parts of the kernel that the grid points use, as `compile_ahead` names them.

    They are compiled before the first row, so that the time of no row includes compiling.
    """
    parts = {"rows"}
    for grid_point in grid_points:
        features = grid_point.setup.system.features
        parts |= _parts_for(grid_point.method, features)
        if features.has_ceiling:  # A trial may draw no node that has one, and is then solved so.
            parts |= _parts_for(grid_point.method, features._replace(has_ceiling=False))
    return sorted(parts)


def _parts_for(method: Method, features: Features) -> set[str]:
    """Return the parts of the kernel that compute a method and its references."""
    parts = parts_for(reference_settings(method.settings.alpha, method.settings.p), features)
    if method.is_frontier:
        return parts | {"pieces"} if has_pieces(features) else parts
    return parts if method.user_code else parts | parts_for(method.settings, features)


class _PendingChunk(NamedTuple):
    """Some rows that are still to do, and the index in the task of the chunk that they are from."""

    chunk_index: int
    chunk: Chunk


class _LoggedFailure(NamedTuple):
    """A failed row as the log shows it. `line` names the row and the error."""

    line: str
    traceback: str


class _Progress:
    """The rows that a task has computed so far, and the chunks that it has still to do.

    Attributes:
        pending: The rows that are still to do, in the order in which they will be taken.
        rows_by_grid_point: The computed rows, by the id of their grid point.
        failures: The first rows that failed. An infeasible row does not count as failed.
        trace_steps: How many numbers the traces of the computed rows hold.
    """

    def __init__(self, chunks: list[Chunk]) -> None:
        self.pending = deque(_PendingChunk(index, chunk) for index, chunk in enumerate(chunks))
        self.rows_by_grid_point: dict[int, GridPointRows] = {}
        self.failures: list[_LoggedFailure] = []
        self.trace_steps = 0

    def take_trials(self, trial_count: int) -> tuple[Chunk, bool]:
        """Take at most `trial_count` trials of the next pending chunk.

        Return those trials as a chunk, and whether more trials of the pending chunk are left.
        """
        pending = self.pending.popleft()
        taken, remaining = pending.chunk.split(trial_count * len(pending.chunk.grid_points))
        for chunk in remaining:
            self.pending.appendleft(_PendingChunk(pending.chunk_index, chunk))
        return taken, bool(remaining)

    def add(self, rows: GridPointRows) -> None:
        """Add newly computed rows of one grid point, and note their failures for the log."""
        grid_point = rows.grid_point
        if grid_point.id not in self.rows_by_grid_point:
            self.rows_by_grid_point[grid_point.id] = GridPointRows(grid_point, groups=[])
        self.rows_by_grid_point[grid_point.id].groups.extend(rows.groups)
        self.trace_steps += sum(group.trace_steps for group in rows.groups)
        if len(self.failures) < MAX_LOGGED_FAILURES:
            self.failures += _failures_to_log(rows)


def _failures_to_log(rows: GridPointRows) -> Iterator[_LoggedFailure]:
    """Yield an entry for the log for each row that failed, apart from the infeasible rows."""
    grid_point = rows.grid_point
    for group in rows.groups:
        for row, failure in group.failures.items():
            if failure.status in FAILED_STATUSES:
                row_id = f"{row_id_prefix(grid_point.id)}{group.trials[row]}"
                line = f"row {row_id} ({grid_point.method.solver}): {failure.message}"
                yield _LoggedFailure(line, failure.traceback)


def run_task(task: Task, processes: UserProcesses, activity: Activity) -> TaskOutcome:
    """Compute as many rows of a task as fit into its time, and return them as one shard.

    Args:
        task: The task. At least one trial of it is computed, however long that takes.
        processes: The processes of the users' functions, which outlive the task.
        activity: Where the task reports its current step.
    """
    if not task.forced_failure:
        activity.set("the solvers to be compiled, which takes a minute or two, once per machine")
        grid_points = (grid_point for chunk in task.chunks for grid_point in chunk.grid_points)
        compile_ahead(kernel_parts_needed(grid_points))

    context = SolveContext(
        seed=task.seed,
        processes=processes,
        timeout_s=task.timeout_s,
        feasibility_tolerance=task.feasibility_tolerance,
        fan_out_workers=task.fan_out_workers,
        forced_failure=task.forced_failure,
        activity=activity,
    )
    start = time.perf_counter()
    progress = _solve_in_steps(task, context)
    activity.set("its rows to be encoded")
    shard = _encode_rows(list(progress.rows_by_grid_point.values()), task.extra_columns)
    seconds = time.perf_counter() - start

    failures = progress.failures[:MAX_LOGGED_FAILURES]
    return TaskOutcome(
        shard=shard,
        leftover=[(pending.chunk_index, pending.chunk.trials) for pending in progress.pending],
        seconds=seconds,
        first_failure=failures[0].line if failures else None,
        log="".join(f"{failure.line}\n{failure.traceback}" for failure in failures),
        files_read={name: dict(process.files_read) for name, process in processes.by_name.items()},
        files_written={
            name: set(process.files_written) for name, process in processes.by_name.items()
        },
    )


def _solve_in_steps(task: Task, context: SolveContext) -> _Progress:
    """Solve the task's chunks, some trials at a time, until all are done or the time is up.

    The first step in each chunk is a single trial, since nothing is known of the chunk's speed.
    Each later step gets as many trials as should take `STEP_S`, to judge by the step before.
    """
    progress = _Progress(task.chunks)
    trial_count = 1
    task_start = time.perf_counter()
    while progress.pending:
        step_start = time.perf_counter()
        chunk, has_more_trials = progress.take_trials(trial_count)
        for rows in solve_chunk(chunk, context, task.drops_for(chunk)):
            progress.add(rows)
        step_end = time.perf_counter()

        is_time_up = step_end - task_start > task.time_budget_s
        is_shard_full = progress.trace_steps >= MAX_SHARD_TRACE_STEPS
        if is_time_up or is_shard_full or (task.fail_fast and progress.failures):
            break
        if has_more_trials:
            trial_count = max(int(trial_count * STEP_S / (step_end - step_start)), 1)
        else:
            trial_count = 1
    return progress


def _encode_rows(solved: list[GridPointRows], extra_columns: tuple[str, ...]) -> Shard:
    """Encode the rows as a shard, in which the columns with few distinct values are compact."""
    repetitive_columns = ["status", "error"]
    repetitive_columns += [column.name for column in grid_point_columns(extra_columns)]
    return encode_shard(to_table(solved, extra_columns), repetitive_columns)
