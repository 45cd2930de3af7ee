"""Makes sure that an answer of `exact` without a proof is no worse than that of `fptas`."""

import contextlib

import numpy as np

from ...errors import LimitError
from ...model.nodes import NodeRows
from ...runtime.datatypes import Floats
from .. import fptas
from ..common.options import OptionValues, PackedOptions, pack_options
from ..common.results import Records, Result, Results, StatusCode
from .proof import ExactOptions

FPTAS_OPTIONS: OptionValues = {"epsilon": 0.02, "refine": True, "time_limit_s": None}


def _improve_row(
    node_rows: NodeRows, budget: float, options: ExactOptions, results: Results
) -> None:
    """Solve a batch of one row with `fptas`. Keep the better allocation and the lower bound."""
    fptas.check_size(node_rows.shape[1], FPTAS_OPTIONS)
    packed = pack_options(options.alpha, options.p, fptas.SOLVER.options, FPTAS_OPTIONS)
    fptas_results = Results.missing(*node_rows.shape)
    fptas.run(node_rows, budget, packed, *fptas_results)

    result: Result = results.records[0]
    fptas_result: Result = fptas_results.records[0]
    bound = min(result.upper_bound, fptas_result.upper_bound)
    runtime_s = result.runtime_s + fptas_result.runtime_s
    status = result.status
    if fptas_result.objective > result.objective:
        results.put(0, fptas_results)  # This overwrites every field of `result`.
    result.upper_bound = bound
    result.runtime_s = runtime_s
    is_proven = bound <= result.objective * (1.0 + options.tolerance)
    result.status = StatusCode.OPTIMAL if is_proven else status


def improve_with_fptas(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> None:
    """Try `fptas` on each row that `exact` has not proven optimal."""
    for row in np.flatnonzero(records["status"] != StatusCode.OPTIMAL):
        only = slice(row, row + 1)
        results = Results(records[only], x[only], utilities[only])
        with contextlib.suppress(LimitError):  # The instance is too large for `fptas`.
            _improve_row(node_rows[only], budget, options[0], results)
