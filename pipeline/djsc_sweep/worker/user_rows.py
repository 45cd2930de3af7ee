"""Rows whose solver or utility is a user's function."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from djsc_kernel import InfeasibleError, Status
from djsc_kernel.backend import STATUSES, Results

from ..spec.draws import DrawnTrials
from ..spec.method import Method
from ..spec.system import System
from ..usercode.code import UserCode
from ..usercode.messages import Failure, Reply, Request
from ..usercode.process import Processes

Extras = dict[int, dict[str, float | None]]  # By row.


@dataclasses.dataclass
class Caller:
    processes: Processes
    seed: int = 0
    timeout_s: float | None = None
    at_trial: Callable[[str, int | None], None] = lambda name, trial: None  # None while loading.

    def _ask(
        self, name: str, code: UserCode, drawn: DrawnTrials, method: Method | None
    ) -> Iterator[Reply | Failure]:
        nodes = drawn.columns() if "nodes" in code.keywords else {}
        settings = (method.settings.alpha, method.settings.p) if method else None
        keywords = method.keywords if method else ()
        request = Request(drawn.batch, drawn.trials, self.seed, nodes, settings, keywords)

        def at_row(row: int) -> None:
            self.at_trial(name, int(drawn.trials[row]) if row >= 0 else None)

        return self.processes.of(name, code, method is None).answers(
            request, self.timeout_s, at_row
        )

    def solve(
        self, method: Method, drawn: DrawnTrials
    ) -> tuple[Results, dict[int, Failure], Extras]:
        assert method.custom
        batch, failures, extras = drawn.batch, {}, {}
        results = Results.missing(len(batch), batch.size)
        results.allocation_hz[:] = batch.nodes["low_hz"]
        results.records["status"] = STATUSES.index(Status.HEURISTIC)
        for row, answer in enumerate(self._ask(method.solver, method.custom, drawn, method)):
            if isinstance(answer, Failure):
                failures[row] = answer
                continue
            results.allocation_hz[row], results.records["runtime_s"][row] = (
                answer.values,
                answer.runtime_s,
            )
            if answer.extras is not None:
                extras[row] = answer.extras
        if not batch.blocks:
            batch.trim(results.allocation_hz)
        batch.measure(results, method.settings.alpha, method.settings.p)
        return results, failures, extras

    def with_utility(
        self, system: System, drawn: DrawnTrials
    ) -> tuple[DrawnTrials, dict[int, Failure]]:
        """These valid rows under the user's utility, and those that it makes fail."""
        assert system.utility and drawn.batch.blocks
        batch, failures = drawn.batch, {}
        tables = np.zeros((len(batch), batch.size, drawn.batch.blocks.count + 1))
        for row, answer in enumerate(
            self._ask(system.values["utility"], system.utility, drawn, None)
        ):
            if isinstance(answer, Failure):
                failures[row] = answer._replace(message=f"the utility failed: {answer.message}")
            else:
                tables[row] = answer.values
        batch = dataclasses.replace(batch.take(slice(None)), tables=tables)
        batch.nodes["min_utility"] = drawn.values["min_utility"]
        return drawn._replace(batch=batch), as_failures(batch.settle()) | failures


def as_failures(faults: dict) -> dict[int, Failure]:
    return {
        row: Failure("infeasible" if isinstance(fault, InfeasibleError) else "error", str(fault))
        for row, fault in faults.items()
    }
