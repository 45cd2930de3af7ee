"""This module solves one batch of valid instances with each method that is asked for.

Every row is measured against three *references*, which the solver `exact` computes: the instance's
best efficiency, its best fairness, and its best objective. The grid points of a chunk share their
instances, so each distinct solve is done only once, whether a method or a reference asks for it.
With a power budget the references are joint optima, whatever the method's power rule is.
"""

import functools
import math
import time
import traceback

import numpy as np

from djsc_kernel import Status
from djsc_kernel.backend import (
    NO_ALLOCATION,
    STATUSES,
    Features,
    Floats,
    Results,
    Settings,
    instance_of,
    rule_faults,
    solve_batch,
)

from ..errors import is_input_error
from ..spec.draws import DrawnTrials
from ..spec.method import Method
from ..usercode.messages import MAX_ERROR_LENGTH, Failure, timeout_failure
from . import fan_out
from .solved_rows import MethodResults, SolvedRows, failed_rows, failures_from_faults, frontier_rows
from .user_rows import UserFunctionCaller

# The kernel's records hold a status as its position in `STATUSES`.
_OPTIMAL = STATUSES.index(Status.OPTIMAL)


@functools.lru_cache(maxsize=1024)
def reference_settings(alpha: float, p: float) -> Settings:
    """Return the settings with which a reference value is computed."""
    return Settings.of("exact", alpha, p)


class BatchSolver:
    """Solves a chunk's valid instances of one size, and remembers the results of each solve."""

    def __init__(
        self,
        drawn: DrawnTrials,
        caller: UserFunctionCaller,
        timeout_s: float | None,
        fan_out_workers: int,
    ) -> None:
        """Prepare to solve the trials of `drawn`.

        Args:
            drawn: The trials, which must all be valid instances.
            caller: What calls a user's solver.
            timeout_s: The time limit for each row. It does not apply to the references.
            fan_out_workers: The number of Ray workers over which a heavy instance is spread, or 0.
        """
        self._drawn = drawn
        self._batch = drawn.batch
        self._caller = caller
        self._timeout_s = timeout_s
        self._fan_out_workers = fan_out_workers
        self._results_by_settings: dict[Settings, Results] = {}

    def solve(self, method: Method) -> list[SolvedRows]:
        """Return the method's rows: one group of them, or for the frontier a group per trial."""
        if method.is_frontier:
            return self._trace_frontiers(method)
        if method.user_code:
            solved = self._caller.solve(method, self._drawn)
        else:
            solved = self._solve_built_in(method)
        rows = SolvedRows(
            trials=self._drawn.trials,
            results=solved.results,
            references=self._references(method),
            failures=solved.failures,
            user_outcomes=solved.user_outcomes,
        )
        return [rows]

    def _solve_once(self, settings: Settings) -> Results:
        """Solve the whole batch, or return the results of an earlier solve with these settings."""
        if settings not in self._results_by_settings:
            self._results_by_settings[settings] = solve_batch(self._batch, settings)
        return self._results_by_settings[settings]

    def _references(self, method: Method) -> Floats:
        """Return the reference values as [row, column], in the order of `REFERENCE_COLUMNS`."""
        alpha = method.settings.alpha
        p = method.settings.p
        most_efficient = self._solve_once(reference_settings(1.0, p)).records
        # At α = 0 the objective does not depend on p, so all methods share this solve.
        fairest = self._solve_once(reference_settings(0.0, 1.0)).records
        optimal = self._solve_once(reference_settings(alpha, p)).records
        is_certified = (
            (most_efficient["status"] == _OPTIMAL)
            & (fairest["status"] == _OPTIMAL)
            & (optimal["status"] == _OPTIMAL)
        )
        return np.column_stack(
            [most_efficient["objective"], fairest["objective"], optimal["objective"], is_certified]
        )

    def _should_spread(self, method: Method) -> bool:
        """Return whether each instance is to be spread over several Ray workers."""
        return self._fan_out_workers > 0 and fan_out.is_heavy(method, Features.of(self._batch))

    def _solve_built_in(self, method: Method) -> MethodResults:
        """Solve the batch with one of the kernel's solvers, and fail the rows that were late."""
        settings = method.settings
        if self._timeout_s:
            settings = settings.with_time_limit(self._timeout_s)
        if self._should_spread(method):
            return MethodResults(
                results=self._solve_spread(settings), failures={}, user_outcomes={}
            )

        errors: dict[int, Failure] = {}
        try:
            results = self._solve_once(settings)
        except Exception:  # When the rows are solved one by one, the fault costs only its own row.
            results, errors = self._solve_one_by_one(settings)

        if (results.records["status"] == NO_ALLOCATION).any():
            errors |= failures_from_faults(rule_faults(self._batch, settings.power_rule))

        is_late = results.records["runtime_s"] > (self._timeout_s or math.inf)
        late_rows = np.flatnonzero(is_late).tolist()
        timeouts = {row: timeout_failure(self._timeout_s) for row in late_rows}
        return MethodResults(results=results, failures=timeouts | errors, user_outcomes={})

    def _solve_one_by_one(self, settings: Settings) -> tuple[Results, dict[int, Failure]]:
        """Solve each row by itself. Return the results, and the failure of each row that raised."""
        has_powers = self._batch.total_power_w is not None
        results = Results.missing(len(self._batch), self._batch.node_count, has_powers)
        failures: dict[int, Failure] = {}
        for row in range(len(self._batch)):
            single_row = self._batch.take(slice(row, row + 1))
            try:
                results.put(row, solve_batch(single_row, settings))
            except Exception as error:
                failures[row] = _failure_from(error)
        return results, failures

    def _solve_spread(self, settings: Settings) -> Results:
        """Run the FPTAS on one row after another, with each row spread over the Ray workers.

        An error may come from Ray and not from the row. It is therefore not caught, and the driver
        runs the task again.
        """
        results = Results.missing(len(self._batch), self._batch.node_count)
        for row in range(len(self._batch)):
            single_row = self._batch.take(slice(row, row + 1))
            instance = instance_of(single_row, 0)
            results.put(row, fan_out.solve_fptas(instance, settings, self._fan_out_workers))
        return results

    def _trace_frontiers(self, method: Method) -> list[SolvedRows]:
        """Return the frontier of each trial, or one failed row for a trial that has none."""
        workers = self._fan_out_workers if self._should_spread(method) else 0
        groups = []
        for row, references in enumerate(self._references(method)):
            try:
                groups.append(self._trace_frontier(row, method.settings, workers, references))
            except Exception as error:
                if workers:  # The error may come from Ray, so the driver runs the task again.
                    raise
                groups.append(self._failed_frontier(row, error))
        return groups

    def _trace_frontier(
        self, row: int, settings: Settings, workers: int, references: Floats
    ) -> SolvedRows:
        """Return the frontier of one instance, or raise TimeoutError if it takes too long."""
        deadline = time.perf_counter() + (self._timeout_s or math.inf)
        instance = instance_of(self._batch, row)
        frontier = fan_out.trace_frontier(instance, settings, workers, deadline)
        trial = int(self._drawn.trials[row])
        return frontier_rows(trial, frontier.points, frontier.runtime_s, references)

    def _failed_frontier(self, row: int, error: Exception) -> SolvedRows:
        """Return the one failed row that stands for a frontier whose computation raised."""
        if isinstance(error, TimeoutError):
            failure = timeout_failure(self._timeout_s)
        else:
            failure = _failure_from(error)
        return failed_rows(self._drawn.trials[row : row + 1], self._batch.node_count, [failure])


def _failure_from(error: Exception) -> Failure:
    """Describe an error that the kernel raised for one row.

    It is either a limit that only this row meets, or a bug of ours. Only a bug gets a traceback.
    """
    message = f"{type(error).__name__}: {error}"[:MAX_ERROR_LENGTH]
    traceback_text = "" if is_input_error(error) else "".join(traceback.format_exception(error))
    return Failure(status="error", message=message, traceback=traceback_text)
