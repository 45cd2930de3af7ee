"""Improves the answer of a solver that stopped early, by trying a quicker solver as well."""

from collections.abc import Iterator

import numpy as np

from ...model.nodes import NodeRows
from ...runtime.datatypes import Floats
from .. import equal
from .declaration import Solver
from .options import Options, OptionValues, PackedOptions, pack_options
from .results import Records, Result, Results, StatusCode


def try_also(
    other: Solver,
    other_options: OptionValues,
    node_rows: NodeRows,
    budget: float,
    options: Options,
    results: Results,
) -> None:
    """Solve a batch of one row with another solver, and add what that finds to `results`.

    The better allocation and the lower bound are kept. The runtimes add up, and the status stays.
    """
    packed = pack_options(options.alpha, options.p, other.options, other_options)
    other_results = Results.missing(*node_rows.shape)
    other.run(node_rows, budget, packed, *other_results.for_run)

    result: Result = results.records[0]
    other_result: Result = other_results.records[0]
    bound = np.fmin(result.upper_bound, other_result.upper_bound)  # It ignores a missing bound.
    runtime_s = result.runtime_s + other_result.runtime_s
    status = result.status
    if other_result.objective > result.objective:
        results.put(0, other_results)  # This overwrites every field of `result`.
    result.upper_bound = bound
    result.runtime_s = runtime_s
    result.status = status


def unproven_rows(node_rows: NodeRows, results: Results) -> Iterator[tuple[NodeRows, Results]]:
    """Yield each row that stopped without its proof, as a batch of one row with its results."""
    is_proven = np.isin(results.records["status"], (StatusCode.OPTIMAL, StatusCode.APPROXIMATE))
    for row in np.flatnonzero(~is_proven):
        only = slice(row, row + 1)
        yield node_rows[only], Results(*(array[only] for array in results.for_run))


def improve_with_equal(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> None:
    """Make sure that no row which stopped early is worse than the answer of `equal`."""
    for nodes, results in unproven_rows(node_rows, Results(records, x, utilities)):
        try_also(equal.SOLVER, {}, nodes, budget, options[0], results)
