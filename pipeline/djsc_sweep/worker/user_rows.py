"""This module computes the rows whose solver or utility is a function of the user's.

The function runs in its own process (see `usercode/`), and returns only an allocation or a table of
utilities for each row. Here those answers are put into the arrays that the kernel works with, and
the kernel computes every metric. Sweeps and the commands for one instance both use this module.
"""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from djsc_kernel import Status
from djsc_kernel.backend import (
    JOINT,
    STATUSES,
    Results,
    at_equal_powers,
    measure_batch,
    rule_faults,
)

from ..spec.document import DEFAULT_FEASIBILITY_TOLERANCE
from ..spec.draws import DrawnTrials
from ..spec.method import Method
from ..spec.system import System
from ..usercode.code import UserCode
from ..usercode.messages import Answer, Failure, RowsRequest, SolverArguments
from ..usercode.process import UserProcesses
from .power_repair import repair_with_powers
from .repair import repair_allocations
from .solved_rows import MethodResults, UserOutcome, failures_from_faults


@dataclasses.dataclass(frozen=True)
class UserFunctionCaller:
    """Calls users' solvers and utilities for drawn trials.

    Attributes:
        processes: The processes in which the functions run.
        seed: The seed of the sweep, on which a function's random numbers depend.
        timeout_s: The time limit for each call.
        feasibility_tolerance: The share by which an allocation may be off and still be repaired.
        report_trial: It is called again and again with the function's name and the trial that is
            being waited for. The trial is None while the function is loading.
    """

    processes: UserProcesses
    seed: int = 0
    timeout_s: float | None = None
    feasibility_tolerance: float = DEFAULT_FEASIBILITY_TOLERANCE
    report_trial: Callable[[str, int | None], None] | None = None

    def solve(self, method: Method, drawn: DrawnTrials) -> MethodResults:
        """Call the user's solver of `method` for each trial. Repair and measure its answers.

        The solver is not called for a trial that the method's power rule makes infeasible.
        """
        batch = drawn.batch
        power_rule = method.settings.power_rule
        if power_rule == JOINT:
            return self._solve_feasible(method, drawn)

        failures = failures_from_faults(rule_faults(batch, power_rule))
        results = Results.missing(len(batch), batch.node_count, has_powers=True)
        rows = np.setdiff1d(np.arange(len(batch)), list(failures))
        if len(rows) == 0:
            return MethodResults(results=results, failures=failures, user_outcomes={})
        feasible = drawn.take(rows)
        if power_rule == "equal":
            fixed = at_equal_powers(feasible.batch)
            solved = self._solve_feasible(method, feasible._replace(batch=fixed.batch))
            results.put(rows, solved.results._replace(power_w=fixed.power_w))
        else:
            solved = self._solve_feasible(method, feasible)
            results.put(rows, solved.results)
        failures |= {int(rows[index]): failure for index, failure in solved.failures.items()}
        outcomes = {int(rows[index]): outcome for index, outcome in solved.user_outcomes.items()}
        return MethodResults(results=results, failures=failures, user_outcomes=outcomes)

    def _solve_feasible(self, method: Method, drawn: DrawnTrials) -> MethodResults:
        """Do what `solve` does, for feasible instances in the form that the solver gets."""
        assert method.user_code
        batch = drawn.batch
        arguments = SolverArguments(
            alpha=method.settings.alpha,
            p=method.settings.p,
            options=dict(method.keywords),
            power_rule=method.settings.power_rule,
        )
        answers: dict[int, Answer] = {}
        failures: dict[int, Failure] = {}
        for row, answer in enumerate(self._call(method.solver, method.user_code, drawn, arguments)):
            if isinstance(answer, Failure):
                failures[row] = answer
            else:
                answers[row] = answer

        tolerance = self.feasibility_tolerance
        if batch.total_power_w:
            is_flat = arguments.power_rule == "flat"
            repaired = repair_with_powers(batch, answers, tolerance, is_flat)
        else:
            returned_by_row = {row: answer.values for row, answer in answers.items()}
            repaired = repair_allocations(batch, returned_by_row, tolerance)
        failures |= repaired.failures

        results = Results.missing(len(batch), batch.node_count)._replace(power_w=repaired.power_w)
        results.allocation_hz[:] = repaired.allocation_hz
        results.records["status"] = STATUSES.index(Status.HEURISTIC)
        outcomes = {}
        for row, answer in answers.items():
            if row in failures:
                continue
            results.records["runtime_s"][row] = answer.runtime_s
            outcomes[row] = UserOutcome(
                nodes_below_floor=np.flatnonzero(repaired.is_below_floor[row]).tolist(),
                repaired_hz=float(repaired.repaired_hz[row]),
                repaired_w=float(repaired.repaired_w[row]),
                extras=answer.extras,
                traces=answer.traces,
            )
        measure_batch(batch, results, arguments.alpha, arguments.p)
        return MethodResults(results=results, failures=failures, user_outcomes=outcomes)

    def apply_utility(
        self, system: System, drawn: DrawnTrials
    ) -> tuple[DrawnTrials, dict[int, Failure]]:
        """Replace the model's utility by the user's, in trials that are all valid instances.

        Return the same trials under the user's utility, and the failures by row. A row fails if
        the function fails for it, or if the instance is not valid under the new utility.
        """
        assert system.utility and drawn.batch.blocks
        block_count = drawn.batch.blocks.count
        # The shape is [row, node, number of blocks], where the numbers of blocks start at 0.
        tables = np.zeros((len(drawn.batch), drawn.batch.node_count, block_count + 1))
        call_failures: dict[int, Failure] = {}
        options = system.utility_options.passed
        answers = self._call(system.values["utility"], system.utility, drawn, None, options)
        for row, answer in enumerate(answers):
            if isinstance(answer, Failure):
                message = f"the utility failed: {answer.message}"
                call_failures[row] = answer._replace(message=message)
            else:
                tables[row] = answer.values

        batch_copy = drawn.batch.copy()
        batch = dataclasses.replace(batch_copy, tables=tables)
        # This floor is on the user's utility, so the draw left it out until the tables were known.
        batch.nodes["min_utility"] = drawn.values["min_utility"]
        invalid_instances = failures_from_faults(batch.derive_bounds())
        return drawn._replace(batch=batch), invalid_instances | call_failures

    def _call(
        self,
        name: str,
        code: UserCode,
        drawn: DrawnTrials,
        solver_arguments: SolverArguments | None,
        utility_options: dict[str, object] | None = None,
    ) -> Iterator[Answer | Failure]:
        """Yield the function's answer for each trial. A utility has no `solver_arguments`."""
        request = RowsRequest(
            batch=drawn.batch,
            trials=drawn.trials,
            seed=self.seed,
            node_values=drawn.columns() if "nodes" in code.keywords else {},
            solver_arguments=solver_arguments,
            utility_options=utility_options,
        )

        def report_row(row: int | None) -> None:
            if self.report_trial is not None:
                trial = None if row is None else int(drawn.trials[row])
                self.report_trial(name, trial)

        process = self.processes.process_for(name, code, is_utility=solver_arguments is None)
        return process.answers(request, self.timeout_s, report_row)
