"""This module computes all the rows of one chunk.

A chunk is some trials of some grid points that have the same system, and therefore the same
instances. Each instance is drawn once. A trial that gives no valid instance becomes a row without a
result for every grid point, and `BatchSolver` solves the others. Tasks and `replay` both call
`solve_chunk`, which is why a replayed row matches the stored one.
"""

from dataclasses import dataclass, field

import numpy as np

from ..inputs.drops import DropRows
from ..plan.backlog import Chunk
from ..spec.document import DEFAULT_FEASIBILITY_TOLERANCE
from ..spec.draws import DrawnTrials, draw_trials
from ..spec.grid_point import GridPoint
from ..spec.system import System
from ..store.schema import row_id_prefix
from ..usercode.messages import Failure
from ..usercode.process import UserProcesses
from .activity import Activity
from .batch_solver import BatchSolver
from .solved_rows import GridPointRows, SolvedRows, failed_rows, failures_from_faults
from .user_rows import UserFunctionCaller


@dataclass
class SolveContext:
    """What solving a chunk needs, apart from the chunk itself.

    Attributes:
        seed: The seed of the sweep.
        processes: The processes of the users' functions.
        timeout_s: The time limit for each row.
        feasibility_tolerance: The share by which an allocation may be off and still be repaired.
        fan_out_workers: The number of Ray workers over which a heavy instance is spread, or 0.
        forced_failure: If it is given, nothing is solved, and every row records this failure.
        activity: Where the current step is reported.
    """

    seed: int
    processes: UserProcesses
    timeout_s: float | None = None
    feasibility_tolerance: float = DEFAULT_FEASIBILITY_TOLERANCE
    fan_out_workers: int = 0
    forced_failure: Failure | None = None
    activity: Activity = field(default_factory=Activity)


class _StepReporter:
    """Describes the current step of a chunk in an `Activity`, with the `row_id` that it is at.

    Attributes:
        grid_point: The grid point whose rows are named. A user's utility serves all the grid points
            of the chunk, so any one of them will do while it runs.
    """

    def __init__(self, activity: Activity, grid_point: GridPoint) -> None:
        self._activity = activity
        self.grid_point = grid_point

    def _row_id(self, trial: int) -> str:
        return f"{row_id_prefix(self.grid_point.id)}{trial}"

    def report_batch(self, first_trial: int) -> None:
        """Report that the grid point's method begins to solve a batch."""
        solver = self.grid_point.method.solver
        self._activity.set(f"{solver} or its references, from row {self._row_id(first_trial)}")

    def report_user_function(self, name: str, trial: int | None) -> None:
        """Report that a user's function works on a trial, or is loading if `trial` is None."""
        if trial is None:
            self._activity.set(f"{name} to be imported")
        else:
            self._activity.set(f"{name} in row {self._row_id(trial)}")


def solve_chunk(
    chunk: Chunk, context: SolveContext, drops: DropRows | None = None
) -> list[GridPointRows]:
    """Compute the rows of a chunk, and return them for each of its grid points in turn.

    If the system has a node table with a `trial` column, `drops` may hold the chunk's part of that
    table. Without `drops`, that part is taken from the system's table.
    """
    system = chunk.grid_points[0].setup.system
    if context.forced_failure:
        failures = [context.forced_failure] * len(chunk.trials)
        failed = failed_rows(np.array(chunk.trials), system.nodes, failures)
        return [GridPointRows(grid_point, groups=[failed]) for grid_point in chunk.grid_points]

    reporter = _StepReporter(context.activity, chunk.grid_points[0])
    caller = UserFunctionCaller(
        processes=context.processes,
        seed=context.seed,
        timeout_s=context.timeout_s,
        feasibility_tolerance=context.feasibility_tolerance,
        report_trial=reporter.report_user_function,
    )
    chunk_rows = [GridPointRows(grid_point, groups=[]) for grid_point in chunk.grid_points]
    # The trials come in one batch for each number of nodes.
    for drawn in draw_trials(system, context.seed, chunk.trials, drops):
        valid, invalid_rows = _separate_invalid_trials(system, drawn, caller)
        solver = BatchSolver(valid, caller, context.timeout_s, context.fan_out_workers)
        for rows in chunk_rows:
            reporter.grid_point = rows.grid_point
            if len(valid.trials) > 0:
                reporter.report_batch(first_trial=valid.trials[0])
                rows.groups.extend(solver.solve(rows.grid_point.method))
            rows.groups.extend(invalid_rows)
    return chunk_rows


def _separate_invalid_trials(
    system: System, drawn: DrawnTrials, caller: UserFunctionCaller
) -> tuple[DrawnTrials, list[SolvedRows]]:
    """Return the trials that can be solved, and rows without a result for the other trials.

    If the system has a utility of the user's, it is applied here, since it can make a trial fail.
    """
    valid, invalid_rows = _drop_failed_trials(drawn, failures_from_faults(drawn.faults))
    if system.utility:
        with_utility, utility_failures = caller.apply_utility(system, valid)
        valid, rows_failed_by_utility = _drop_failed_trials(with_utility, utility_failures)
        invalid_rows += rows_failed_by_utility
    return valid, invalid_rows


def _drop_failed_trials(
    drawn: DrawnTrials, failures: dict[int, Failure]
) -> tuple[DrawnTrials, list[SolvedRows]]:
    """Return `drawn` without the failed trials, and a row without a result for each of those.

    The keys of `failures` are rows of `drawn`.
    """
    if not failures:
        return drawn, []
    dropped_rows = list(failures)
    kept_rows = np.setdiff1d(np.arange(len(drawn.trials)), dropped_rows)
    failed = failed_rows(
        drawn.trials[dropped_rows], drawn.batch.node_count, list(failures.values())
    )
    return drawn.take(kept_rows), [failed]
