"""Solves a batch with a solver's `run` or `on_table`, and measures allocations."""

import time
from collections.abc import Callable

import numpy as np

from ... import metrics
from ...model.batch import Batch
from ...model.blocks import Blocks
from ...model.rate_floors import bound_slack
from ...model.tables import Table
from ...runtime.cancelling import raise_if_cancelled
from .. import SOLVERS
from .options import MAX_P
from .results import RESULT, STATUSES, Results, StatusCode
from .rounding import round_to_blocks, round_to_table
from .rows import measure_rows
from .settings import Settings

# Rate floors make a bound uncertain by its `bound_slack`. Up to this share, the bound is simply
# raised by that much. Above it, the instance is solved again to get a tighter bound.
SMALL_SLACK = 1e-11


def solve_by_run(batch: Batch, settings: Settings) -> Results:
    """Solve every row with the solver's `run`, and round the answers if the batch is on blocks."""
    solver = SOLVERS[settings.solver]
    results = _run_solver(batch, settings)
    if batch.blocks:
        _round_results(batch, batch.blocks, results, settings)
    elif solver.promised_gap:
        widen_bounds(batch, results, settings)
    return results


def _run_solver(batch: Batch, settings: Settings) -> Results:
    """Solve the rows as if bandwidth could be divided freely, above the minima `low_hz`."""
    solver = SOLVERS[settings.solver]
    options = settings.packed()
    arrays = np.empty((2, *batch.nodes.shape))
    results = Results(np.empty(len(batch), RESULT), arrays[0], arrays[1])
    unproven_rows = solver.run(batch.nodes, batch.budget, options, *results.for_run)
    if unproven_rows and solver.improve_unproven:
        solver.improve_unproven(batch.nodes, batch.budget, options, *results.for_run)
    return results


def widen_bounds(batch: Batch, results: Results, settings: Settings) -> None:
    """Make the upper bounds hold for every allocation that meets the rate floors, however narrowly.

    A row whose gap is then wider than the solver promises gets the status `ill_conditioned`.
    """
    slack = bound_slack(batch.nodes, batch.budget)
    if not slack.any():
        return
    records = results.records
    records["upper_bound"] *= 1.0 + slack
    rows = np.flatnonzero(slack > SMALL_SLACK)
    if len(rows):
        loose = _run_solver(batch.take(rows).with_loose_minima(), settings).records
        records["upper_bound"][rows] = np.minimum(
            records["upper_bound"][rows], loose["upper_bound"]
        )
        records["runtime_s"][rows] += loose["runtime_s"]
    promised_gap = SOLVERS[settings.solver].promised_gap
    assert promised_gap
    least_promised = records["upper_bound"] * (1.0 - promised_gap(settings.as_attributes()))
    was_proven = np.isin(records["status"], (StatusCode.OPTIMAL, StatusCode.APPROXIMATE))
    is_too_wide = records["objective"] < least_promised
    records["status"][was_proven & is_too_wide] = StatusCode.ILL_CONDITIONED


def _round_results(batch: Batch, blocks: Blocks, results: Results, settings: Settings) -> None:
    """Round the allocations to whole blocks. The time that this takes is added to their runtime."""
    start = time.perf_counter()
    fewest = blocks.in_blocks(np.minimum(batch.nodes["low_hz"], batch.budget))
    most = blocks.in_blocks(np.minimum(batch.nodes["high_hz"], batch.budget))
    counts = round_to_blocks(results.allocation_hz / blocks.hz, fewest, most, blocks.count)
    results.allocation_hz[:] = counts * blocks.hz
    results.records["runtime_s"] += (time.perf_counter() - start) / max(len(batch), 1)
    measure_batch(batch, results, settings.alpha, settings.p)


def solve_tables(batch: Batch, table_of: Callable[[int], Table], settings: Settings) -> Results:
    """Solve each row from its table of utilities. The caller must then measure the results."""
    solver = SOLVERS[settings.solver]
    assert solver.on_table
    options = settings.as_attributes()
    results = Results.missing(len(batch), batch.node_count)
    # Writing to these columns is several times quicker than writing to the fields of a record.
    bounds = results.records["upper_bound"]
    statuses = results.records["status"]
    runtimes_s = results.records["runtime_s"]
    for row in range(len(batch)):
        raise_if_cancelled()
        start = time.perf_counter()
        table = table_of(row)
        answer = solver.on_table(table, options)
        counts = answer.blocks if solver.optimises_blocks else round_to_table(answer.blocks, table)
        results.allocation_hz[row] = counts * batch.unit_hz
        bounds[row] = answer.upper_bound
        statuses[row] = STATUSES.index(answer.status)
        runtimes_s[row] = time.perf_counter() - start
    return results


def measure_batch(batch: Batch, results: Results, alpha: float, p: float) -> None:
    """Fill in the utilities, the rates and the objective of the allocations in `results`."""
    if batch.total_power_w:
        assert results.power_w is not None
        batch = batch.at_powers(results.power_w)
    measure_rows(batch.nodes.copy(), float(alpha), min(float(p), MAX_P), *results.for_run)
    if batch.tables is None or batch.blocks is None:
        return
    # A user's utilities replace the model's. The rates remain those of the model.
    counts = batch.blocks.in_blocks(results.allocation_hz)
    utilities = np.take_along_axis(batch.tables, counts[..., None], axis=2)[..., 0]
    priority = batch.nodes["priority"]
    results.utilities[:] = utilities
    results.records["efficiency"] = metrics.efficiency(utilities, p, priority)
    results.records["fairness"] = metrics.fairness(utilities, priority)
    results.records["objective"] = metrics.objective(utilities, alpha, p, priority)
