"""Makes sure that an answer of `exact` without a proof is no worse than `fptas` or `equal`."""

import contextlib

from ...errors import LimitError
from ...model.nodes import NodeRows
from ...runtime.datatypes import Floats
from .. import equal, fptas
from ..common.options import OptionValues, PackedOptions
from ..common.results import Records, Result, Results, StatusCode
from ..common.second_solver import try_also, unproven_rows

FPTAS_OPTIONS: OptionValues = {"epsilon": 0.02, "refine": True, "time_limit_s": None}


def improve_with_other_solvers(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> None:
    """Try the two other solvers on each row that `exact` has not proven optimal."""
    for nodes, results in unproven_rows(node_rows, Results(records, x, utilities)):
        with contextlib.suppress(LimitError):  # The instance is too large for `fptas`.
            fptas.check_size(nodes.shape[1], FPTAS_OPTIONS)
            try_also(fptas.SOLVER, FPTAS_OPTIONS, nodes, budget, options[0], results)
        try_also(equal.SOLVER, {}, nodes, budget, options[0], results)
        result: Result = results.records[0]
        if result.upper_bound <= result.objective * (1.0 + options[0].tolerance):
            result.status = StatusCode.OPTIMAL
