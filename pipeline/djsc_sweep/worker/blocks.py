"""All the solves of one block: each cell's own, and the references they are measured against."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from djsc_kernel import InfeasibleError, Status
from djsc_kernel.batch import STATUS_NAMES, Batch, Results
from djsc_kernel.compiled.jit import Floats
from djsc_kernel.settings import Settings

from ..plan.backlog import Block
from ..spec.draws import draw_instances
from ..spec.method import Method
from .attempt import Answer, Failure, Traced, attempt, timed_out, warm_up, watchdog
from .fan_out import is_heavy
from .isolation import Child

_OPTIMAL = STATUS_NAMES.index(Status.OPTIMAL)
REFERENCES = ("best_efficiency", "max_min_utility", "optimum", "reference_certified")


@dataclass
class Conditions:
    """How rows are to be solved here."""

    timeout_s: float | None = None
    expendable: bool = False  # Whether this process may be ended to stop a hang.
    child: Child | None = None
    helpers: Sequence[str] = ()
    verdict: Failure | None = None  # Recorded in place of solving.

    def attempt(self, method: Method, batch: Batch) -> Answer:
        if self.child:
            return self.child.attempt(method, batch, self.timeout_s)
        helpers = self.helpers if is_heavy(method, batch.nodes) else ()
        return attempt(method, batch, self.timeout_s, self.expendable, helpers)


@dataclass
class Solved:
    """Consecutive rows of one cell. A failed row's values are NaN."""

    trials: np.ndarray
    results: Results
    references: Floats  # [row, REFERENCES]
    failures: dict[int, Failure]  # By row.
    points: np.ndarray = field(default_factory=lambda: np.empty(0))  # Of a frontier.


class _Instances:
    """A block's valid instances. Each solve of them is done once, whoever asks for it."""

    def __init__(self, batch: Batch, conditions: Conditions) -> None:
        self.batch, self._conditions = batch, conditions
        self._known: dict[Settings, Results] = {}

    def _solve(self, settings: Settings) -> Results:
        if settings not in self._known:
            warm_up(settings.solver)
            self._known[settings] = self.batch.solve(settings)
        return self._known[settings]

    def references(self, method: Method) -> Floats:
        alpha, p = method.settings.alpha, method.settings.p
        solves = [
            self._solve(Settings("exact", *pair)) for pair in ((1.0, p), (0.0, 1.0), (alpha, p))
        ]
        certified = np.all([results["status"] == _OPTIMAL for results in solves], axis=0)
        return np.column_stack([*(results["objective"] for results in solves), certified])

    def _together(self, method: Method) -> tuple[Results, dict[int, Failure]]:
        timeout_s = self._conditions.timeout_s
        warm_up(method.solver)
        with watchdog(timeout_s if self._conditions.expendable else None):
            results = self._solve(method.settings)
        late = np.flatnonzero(results["runtime_s"] > (timeout_s or np.inf)).tolist()
        return results, {row: timed_out(timeout_s) for row in late}

    def answers(self, method: Method) -> list[Answer]:
        return [
            self._conditions.attempt(method, self.batch.take(slice(row, row + 1)))
            for row in range(len(self.batch))
        ]

    def results(self, method: Method) -> tuple[Results, dict[int, Failure]]:
        if not (method.custom or self._conditions.child or self._conditions.helpers):
            try:
                return self._together(method)
            except Exception:  # One by one, the fault costs only its own row.
                pass
        results, failures = Results.empty(len(self.batch), self.batch.nodes), {}
        for row, answer in enumerate(self.answers(method)):
            if isinstance(answer, Results):
                results.values[row] = answer.values[0]
            elif isinstance(answer, Failure):
                failures[row] = answer
        return results, failures


def _unsolved(trials: np.ndarray, nodes: int, failures: list[Failure]) -> Solved:
    empty, count = Results.empty(len(trials), nodes), len(trials)
    return Solved(
        trials,
        empty,
        np.full((count, 4), np.nan),
        dict(enumerate(failures)),
        np.full(count, np.nan),
    )


def _traced(trial: int, nodes: int, answer: Answer, references: Floats) -> Solved:
    if isinstance(answer, Failure):
        return _unsolved(np.array([trial]), nodes, [answer])
    assert isinstance(answer, Traced)
    count = len(answer.points)
    results = Results.empty(count, nodes)
    for name in ("efficiency", "fairness", "upper_bound"):
        results[name][:] = [getattr(point, name) for point in answer.points]
    results.allocation_hz[:] = [point.allocation_hz for point in answer.points]
    results.utilities[:] = [point.utilities for point in answer.points]
    results["runtime_s"][:] = answer.runtime_s
    proven = results["upper_bound"] <= results["efficiency"] * (1.0 + 1e-6)
    results["status"][:] = np.where(proven, _OPTIMAL, STATUS_NAMES.index(Status.APPROXIMATE))
    return Solved(
        np.full(count, trial), results, np.tile(references, (count, 1)), {}, np.arange(count)
    )


def solve_block(block: Block, seed: int, conditions: Conditions) -> list[list[Solved]]:
    """For each of the block's cells, its rows."""
    system, trials = block.cells[0].site.system, np.arange(block.trials.start, block.trials.stop)
    if conditions.verdict:
        return [[_unsolved(trials, system.nodes, [conditions.verdict] * len(trials))]] * len(
            block.cells
        )
    batch, faults = draw_instances(system, seed, block.trials)
    invalid = []
    if faults:
        kinds = (
            "infeasible" if isinstance(f, InfeasibleError) else "error" for f in faults.values()
        )
        reasons = list(map(Failure, kinds, map(str, faults.values())))
        invalid = [_unsolved(trials[list(faults)], system.nodes, reasons)]
        valid = np.setdiff1d(np.arange(len(trials)), list(faults))
        batch, trials = batch.take(valid), trials[valid]
    instances, solved = _Instances(batch, conditions), []
    for method in (cell.method for cell in block.cells):
        if method.is_frontier:
            answers = zip(
                trials, instances.answers(method), instances.references(method), strict=True
            )
            parts = [_traced(int(t), system.nodes, answer, best) for t, answer, best in answers]
        else:
            results, failures = instances.results(method)
            parts = [Solved(trials, results, instances.references(method), failures)]
        solved.append(parts + invalid)
    return solved
