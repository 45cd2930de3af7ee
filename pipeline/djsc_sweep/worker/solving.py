"""All the solves of one block: each cell's own, and the references they are measured against."""

import time
import traceback
from dataclasses import dataclass, field

import numpy as np

from djsc_kernel import FrontierPoint, Status
from djsc_kernel.backend import STATUSES, Batch, Floats, Results, Settings, instance_of

from ..errors import is_input_error
from ..inputs.drops import Slice
from ..plan.backlog import Chunk
from ..spec.draws import DrawnTrials, draw_trials
from ..spec.method import Method
from ..spec.sweep import GridPoint
from ..store.schema import row_id_prefix
from ..usercode.messages import Failure, timed_out
from ..usercode.process import Processes
from . import fan_out
from .activity import Activity
from .user_rows import Caller, Extras, as_failures

_OPTIMAL, _APPROXIMATE = STATUSES.index(Status.OPTIMAL), STATUSES.index(Status.APPROXIMATE)
REFERENCES = ("best_efficiency", "max_min_utility", "optimum", "reference_certified")
PROVEN = 1.0 + 1e-6  # A frontier's point this close to its bound is an optimum.


@dataclass
class Conditions:
    """How rows are to be solved here."""

    seed: int
    processes: Processes
    timeout_s: float | None = None
    helpers: int = 0  # Idle Ray workers, over which a heavy instance may be spread.
    verdict: Failure | None = None  # Recorded in place of solving.
    activity: Activity = field(default_factory=Activity)


@dataclass
class Solved:
    """Rows of one cell that have equally many nodes. A failed row's values mean nothing."""

    trials: np.ndarray
    results: Results
    references: Floats  # [row, REFERENCES]
    failures: dict[int, Failure]  # By row.
    extras: Extras = field(default_factory=dict)
    points: np.ndarray = field(default_factory=lambda: np.empty(0))  # Of a frontier.


def _unsolved(trials: np.ndarray, nodes: int, failures: list[Failure]) -> Solved:
    count = len(trials)
    references, points = np.full((count, len(REFERENCES)), np.nan), np.full(count, np.nan)
    return Solved(
        trials, Results.missing(count, nodes), references, dict(enumerate(failures)), {}, points
    )


def _as_failure(error: Exception) -> Failure:
    """A limit that only this row meets, or a bug of ours."""
    detail = "" if is_input_error(error) else "".join(traceback.format_exception(error))
    return Failure("error", f"{type(error).__name__}: {error}"[:2000], detail)


def _traced(
    trial: int, points: list[FrontierPoint], runtime_s: float, references: Floats
) -> Solved:
    count = len(points)
    results = Results.missing(count, len(points[0].utilities))
    records = results.records
    for name in ("efficiency", "fairness", "upper_bound"):
        records[name] = [getattr(point, name) for point in points]
    results.allocation_hz[:] = [point.allocation_hz for point in points]
    results.utilities[:] = [point.utilities for point in points]
    records["runtime_s"] = runtime_s
    records["status"] = np.where(
        records["upper_bound"] <= records["efficiency"] * PROVEN, _OPTIMAL, _APPROXIMATE
    )
    return Solved(
        np.full(count, trial), results, np.tile(references, (count, 1)), {}, {}, np.arange(count)
    )


class _Instances:
    """A block's valid instances of one size. Each solve of them is done once, whoever asks."""

    def __init__(self, drawn: DrawnTrials, conditions: Conditions, caller: Caller) -> None:
        self._drawn, self._conditions, self._caller = drawn, conditions, caller
        self._known: dict[Settings, Results] = {}

    def _solve(self, settings: Settings) -> Results:
        if settings not in self._known:
            self._known[settings] = self._drawn.batch.solve(settings)
        return self._known[settings]

    def _references(self, method: Method) -> Floats:
        alpha, p = method.settings.alpha, method.settings.p
        solves = [
            self._solve(fan_out.exact_at(*pair)).records
            for pair in ((1.0, p), (0.0, 1.0), (alpha, p))
        ]
        certified = np.all([records["status"] == _OPTIMAL for records in solves], axis=0)
        return np.column_stack([*(records["objective"] for records in solves), certified])

    def _one_by_one(self, settings: Settings, helpers: int) -> tuple[Results, dict[int, Failure]]:
        batch, failures = self._drawn.batch, {}
        results = Results.missing(len(batch), batch.size)
        for row in range(len(batch)):
            one: Batch = batch.take(slice(row, row + 1))
            if helpers:  # A fault here may be Ray's and not the row's, so the driver tries again.
                results.put(row, fan_out.solve_fptas(instance_of(one, 0), settings, helpers))
                continue
            try:
                results.put(row, one.solve(settings))
            except Exception as error:
                failures[row] = _as_failure(error)
        return results, failures

    def _built_in(self, method: Method) -> tuple[Results, dict[int, Failure]]:
        settings, timeout_s = method.settings, self._conditions.timeout_s
        if timeout_s:
            settings = settings.with_time_limit(timeout_s)
        if self._conditions.helpers and fan_out.is_heavy(method, self._drawn.batch):
            return self._one_by_one(settings, self._conditions.helpers)
        try:
            results, failures = self._solve(settings), dict[int, Failure]()
        except Exception:  # One by one, the fault costs only its own row.
            results, failures = self._one_by_one(settings, 0)
        late = np.flatnonzero(results.records["runtime_s"] > (timeout_s or np.inf)).tolist()
        return results, {row: timed_out(timeout_s) for row in late} | failures

    def _frontiers(self, method: Method) -> list[Solved]:
        (trials, _, batch, _), conditions, parts = self._drawn, self._conditions, []
        helpers = conditions.helpers if fan_out.is_heavy(method, batch) else 0
        for row, references in enumerate(self._references(method)):
            deadline = time.perf_counter() + (conditions.timeout_s or np.inf)
            try:
                traced = fan_out.trace_frontier(
                    instance_of(batch, row), method.settings, helpers, deadline
                )
                parts.append(_traced(int(trials[row]), *traced, references))
            except Exception as error:
                if helpers:
                    raise
                failure = (
                    timed_out(conditions.timeout_s)
                    if isinstance(error, TimeoutError)
                    else _as_failure(error)
                )
                parts.append(_unsolved(trials[row : row + 1], batch.size, [failure]))
        return parts

    def rows(self, method: Method) -> list[Solved]:
        if method.is_frontier:
            return self._frontiers(method)
        extras: Extras = {}
        if method.custom:
            results, failures, extras = self._caller.solve(method, self._drawn)
        else:
            results, failures = self._built_in(method)
        return [Solved(self._drawn.trials, results, self._references(method), failures, extras)]


def _without(
    drawn: DrawnTrials, failures: dict[int, Failure], invalid: list[Solved]
) -> DrawnTrials:
    """The other rows. These are added to `invalid`."""
    if not failures:
        return drawn
    invalid.append(
        _unsolved(drawn.trials[list(failures)], drawn.batch.size, list(failures.values()))
    )
    return drawn.take(np.setdiff1d(np.arange(len(drawn.trials)), list(failures)))


def _caller(conditions: Conditions, grid_point: list[GridPoint]) -> Caller:
    def at_trial(name: str, trial: int | None) -> None:
        row = f"row {row_id_prefix(grid_point[0].id)}{trial}"
        conditions.activity.set(f"{name} to be imported" if trial is None else f"{name} in {row}")

    return Caller(conditions.processes, conditions.seed, conditions.timeout_s, at_trial)


def solve_chunk(
    chunk: Chunk, conditions: Conditions, drops: Slice | None = None
) -> list[list[Solved]]:
    """For each of the block's cells, its rows."""
    system, solved = chunk.grid_points[0].setup.system, [list[Solved]() for _ in chunk.grid_points]
    if conditions.verdict:
        verdicts = [conditions.verdict] * len(chunk.trials)
        return [
            [_unsolved(np.array(chunk.trials), system.nodes, verdicts)] for _ in chunk.grid_points
        ]
    current = [chunk.grid_points[0]]
    caller = _caller(conditions, current)
    for drawn in draw_trials(system, conditions.seed, chunk.trials, drops):
        invalid: list[Solved] = []
        drawn = _without(drawn, as_failures(drawn.faults), invalid)
        if system.utility:
            drawn = _without(*caller.with_utility(system, drawn), invalid)
        instances = _Instances(drawn, conditions, caller)
        for grid_point, parts in zip(chunk.grid_points, solved, strict=True):
            current[0] = grid_point
            if len(drawn.trials):
                first = f"{row_id_prefix(grid_point.id)}{drawn.trials[0]}"
                conditions.activity.set(
                    f"{grid_point.method.solver} or its references, from row {first}"
                )
                parts += instances.rows(grid_point.method)
            parts += invalid
    return solved
