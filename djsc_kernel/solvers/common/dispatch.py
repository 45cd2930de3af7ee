"""`solve_batch`, which solves a batch with any built-in solver, along the route that it needs."""

import functools
import time
from collections.abc import Sequence

import numpy as np

from ...model.batch import Batch
from ...model.faults import Faults
from ...model.joint.problem import JointProblem
from ...model.joint.restrictions import flat_powers
from ...model.nodes import new_node_rows
from ...model.tables import Table
from ...runtime.cancelling import raise_if_cancelled
from .. import SOLVERS
from .options import JOINT
from .power_rules import at_equal_powers, flat_problems, flat_table
from .results import NO_ALLOCATION, STATUSES, Results
from .routes import Features, Route, route_of
from .settings import Settings
from .solving import measure_batch, solve_by_run, solve_tables


def solve_batch(batch: Batch, settings: Settings) -> Results:
    """Solve every row of a batch. Its bounds must be derived, and no row may have a fault.

    A row that the power rule makes infeasible gets the status NO_ALLOCATION, and NaN for all its
    numbers. `rule_faults` has the reason.
    """
    features = Features.of(batch)
    route = route_of(settings, features)
    if not features.has_power_budget:
        return _solve_at_fixed_powers(batch, settings, route)
    if settings.power_rule == "equal":
        return _solve_at_equal_powers(batch, settings)
    if settings.power_rule == "flat":
        return _solve_at_flat_power(batch, settings, route)
    return _solve_joint(batch, batch.joint_problems(), settings)


def _solve_at_fixed_powers(batch: Batch, settings: Settings, route: Route) -> Results:
    """Solve a batch that has no power budget."""
    if route == Route.RUN:
        return solve_by_run(batch, settings)
    if route == Route.ON_TABLE:
        results = solve_tables(batch, batch.table, settings)
        measure_batch(batch, results, settings.alpha, settings.p)
        return results
    # Only a ceiling leads here. A row that has none is solved as it would be alone.
    has_ceiling = batch.rows_with_ceiling
    capped = batch.take(has_ceiling)
    results = Results.missing(len(batch), batch.node_count)
    results.put(has_ceiling, _solve_joint(capped, capped.joint_problems(), settings))
    if not has_ceiling.all():
        results.put(~has_ceiling, solve_batch(batch.take(~has_ceiling), settings))
    return results


def _results_with_faults(batch: Batch, faults: Faults) -> tuple[Results, np.ndarray]:
    """Return empty results in which the faulty rows have their status, and the other rows."""
    results = Results.missing(len(batch), batch.node_count, has_powers=True)
    results.records["status"][list(faults)] = NO_ALLOCATION
    return results, np.setdiff1d(np.arange(len(batch)), list(faults))


def _solve_at_equal_powers(batch: Batch, settings: Settings) -> Results:
    """Solve a batch under the power rule "equal"."""
    fixed, power_w, faults = at_equal_powers(batch)
    results, rows = _results_with_faults(batch, faults)
    if len(rows):
        solved = solve_batch(fixed.take(rows), settings._replace(power_rule=JOINT))
        results.put(rows, solved._replace(power_w=power_w[rows]))
    return results


def _solve_at_flat_power(batch: Batch, settings: Settings, route: Route) -> Results:
    """Solve a batch under the power rule "flat"."""
    all_problems, faults = flat_problems(batch)
    results, rows = _results_with_faults(batch, faults)
    feasible = batch.take(rows)
    problems = [all_problems[row] for row in rows]
    if route == Route.ON_JOINT:
        results.put(rows, _solve_joint(feasible, problems, settings))
        return results

    def table_of(row: int) -> Table:
        return flat_table(feasible.nodes[row], problems[row], batch.unit_hz)

    solved = solve_tables(feasible, table_of, settings)
    power_w = np.empty(feasible.nodes.shape)
    for row, problem in enumerate(problems):
        power_w[row] = flat_powers(problem, np.rint(solved.allocation_hz[row] / batch.unit_hz))
    solved = solved._replace(power_w=power_w)
    measure_batch(feasible, solved, settings.alpha, settings.p)
    results.put(rows, solved)
    return results


@functools.cache
def load_joint_code(solver: str) -> None:
    """Compile or load what a solver's `on_joint` calls, so that no runtime includes that."""
    values = {"tau": 1.0, "nu": 1.0, "min_hz": 0.0, "min_data_rate_bps": 0.01}
    batch = Batch(new_node_rows(1, 2, values), 1.0, total_power_w=1.0)
    batch.derive_bounds()
    on_joint = SOLVERS[solver].on_joint
    assert on_joint
    on_joint(batch.joint_problems()[0], Settings.of(solver).as_attributes())


def _solve_joint(batch: Batch, problems: Sequence[JointProblem], settings: Settings) -> Results:
    """Solve the problem of each row with the solver's `on_joint`."""
    on_joint = SOLVERS[settings.solver].on_joint
    assert on_joint
    load_joint_code(settings.solver)
    options = settings.as_attributes()
    results = Results.missing(len(batch), batch.node_count, batch.total_power_w is not None)
    for row, problem in enumerate(problems):
        raise_if_cancelled()
        start = time.perf_counter()
        answer = on_joint(problem, options)
        result = results.records[row]
        result["runtime_s"] = time.perf_counter() - start
        result["upper_bound"] = answer.upper_bound
        result["status"] = STATUSES.index(answer.status)
        results.allocation_hz[row] = answer.x * batch.unit_hz
        if results.power_w is not None:
            results.power_w[row] = answer.y
    measure_batch(batch, results, settings.alpha, settings.p)
    return results
