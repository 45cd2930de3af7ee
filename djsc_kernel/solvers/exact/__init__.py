"""The proven optimum. `proof` drives, `concave` is the short proof, the rest branch and bound."""

import contextlib

import numpy as np

from ...errors import LimitError
from ...runtime.jit import Floats, Nodes, entry
from .. import fptas
from ..common.declaration import TIME_LIMIT, Option, Solver, pack
from ..common.on_blocks import optimum_on_table
from ..common.rows import Options, Records, Stop, solve_rows
from .proof import allocate

TOLERANCE = Option("tolerance", float, 1e-6, "Relative gap at which exact stops", 1e-10, 1.0)
WORK_LIMIT = Option("work_limit", int, 2_000_000, "Work limit of exact", 1, 100_000_000)
# An unproven answer is never left below that of `fptas` with these options.
SECOND_OPINION = {"epsilon": 0.02, "refine": True, "time_limit_s": None}


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


def _consult_fptas(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> None:
    """For one row, keep the better allocation and the lower bound."""
    packed = pack(options[0].alpha, options[0].p, fptas.SOLVER.options, SECOND_OPINION)
    theirs, their_x, their_utilities = records.copy(), x.copy(), utilities.copy()
    fptas.SOLVER.check_size(nodes.shape[1], SECOND_OPINION)
    fptas.run(nodes, budget, packed, theirs, their_x, their_utilities)
    own, other = records[0], theirs[0]
    bound, seconds = min(own.upper_bound, other.upper_bound), own.runtime_s + other.runtime_s
    stop = own.status
    if other.objective > own.objective:
        records[:], x[:], utilities[:] = theirs, their_x, their_utilities
    proven = bound <= own.objective * (1.0 + options[0].tolerance)
    own.upper_bound, own.runtime_s, own.status = bound, seconds, Stop.OPTIMAL if proven else stop


def _seek_second_opinions(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> None:
    for row in np.flatnonzero(records["status"] != Stop.OPTIMAL):
        one = slice(row, row + 1)
        with contextlib.suppress(LimitError):  # Then `fptas` has no answer to be below.
            _consult_fptas(nodes[one], budget, options, records[one], x[one], utilities[one])


SOLVER = Solver(
    run,
    (TOLERANCE, WORK_LIMIT, TIME_LIMIT),
    promised_gap=lambda options: options["tolerance"],
    on_table=optimum_on_table,
    after_limit=_seek_second_opinions,
)
