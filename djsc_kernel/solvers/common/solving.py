"""Solves a batch with any built-in solver, and measures allocations that were made elsewhere."""

import math
import time

import numpy as np

from ... import metrics
from ...errors import InputError
from ...model.batch import Batch
from ...model.blocks import Blocks
from ...model.rate_floors import bound_slack
from .. import SOLVERS
from .options import MAX_P
from .results import RESULT, Result, Results, StatusCode
from .rounding import round_to_blocks, round_to_table
from .rows import measure_rows
from .settings import Settings

# Rate floors make a bound uncertain by its `bound_slack`. Up to this share, the bound is simply
# raised by that much. Above it, the instance is solved again to get a tighter bound.
SMALL_SLACK = 1e-11


def solve_batch(batch: Batch, settings: Settings) -> Results:
    """Solve every row of a batch. Its bounds must be derived, and no row may have a fault."""
    solver = SOLVERS[settings.solver]
    proves_on_tables = solver.promised_gap is not None and solver.on_table is not None
    if batch.blocks and (batch.tables is not None or proves_on_tables):
        return _solve_tables(batch, batch.blocks, settings)
    settings.check_size(batch.node_count)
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
    unproven_rows = solver.run(batch.nodes, batch.budget, options, *results)
    if unproven_rows and solver.improve_unproven:
        solver.improve_unproven(batch.nodes, batch.budget, options, *results)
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
    least_promised = records["upper_bound"] * (1.0 - promised_gap(settings.packed()[0]))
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


def _solve_tables(batch: Batch, blocks: Blocks, settings: Settings) -> Results:
    """Solve each row from its table of utilities."""
    on_table = SOLVERS[settings.solver].on_table
    if on_table is None:
        raise InputError(f"the solver {settings.solver!r} cannot take a table of utilities")
    options = settings.packed()[0]
    results = Results.missing(len(batch), batch.node_count)
    for row in range(len(batch)):
        start = time.perf_counter()
        table = batch.table(row)
        answer = on_table(table, options)
        needs_rounding = math.isnan(answer.upper_bound)
        counts = round_to_table(answer.blocks, table) if needs_rounding else answer.blocks
        results.allocation_hz[row] = counts * blocks.hz
        result: Result = results.records[row]
        result.upper_bound = answer.upper_bound
        result.status = StatusCode[answer.status.name]
        result.runtime_s = time.perf_counter() - start
    measure_batch(batch, results, settings.alpha, settings.p)
    return results


def measure_batch(batch: Batch, results: Results, alpha: float, p: float) -> None:
    """Fill in the utilities, the rates and the objective of the allocations in `results`."""
    measure_rows(batch.nodes.copy(), float(alpha), min(float(p), MAX_P), *results)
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
