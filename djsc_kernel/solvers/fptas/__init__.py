"""The paper's FPTAS: `ladder` discretises, `mckp` solves one floor, and `floors` tries them."""

import math
from collections.abc import Mapping
from typing import Any

from ...errors import LimitError
from ...runtime.jit import Floats, Nodes, entry
from ..common.declaration import TIME_LIMIT, Option, Solver
from ..common.on_blocks import optimum_on_table
from ..common.rows import Options, Records, solve_rows
from .floors import allocate
from .mckp import MAX_TABLE_BYTES

MIN_EPSILON = 1e-4

EPSILON = Option("epsilon", float, 0.1, "Accuracy ε", 0.0, 1.0, open_range=True)
REFINE = Option("refine", bool, True, "Whether fptas climbs to a local optimum")


def check_table_size(classes: int, epsilon: float, least: float, otherwise: str) -> None:
    """Refuse a DP table, at worst N rows of 2N/ε doubles, that is past the memory limit."""
    fitting = max(16.0 * classes * classes / MAX_TABLE_BYTES, least)
    if epsilon >= fitting:
        return
    digit = 10.0 ** math.floor(math.log10(fitting) - 1)
    advice = math.ceil(fitting / digit - 1e-9) * digit
    raise LimitError(
        f"epsilon = {epsilon:g} is too fine for N = {classes}: the tables are limited to "
        f"{MAX_TABLE_BYTES / 1024**3:g} GiB. Use "
        + (f"epsilon ≥ {advice:.2g}, or " if advice < 1.0 else "")
        + otherwise
    )


def _check_size(nodes: int, options: Mapping[str, Any]) -> None:
    check_table_size(nodes, options["epsilon"], MIN_EPSILON, "the solver 'exact'")


@entry
def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, utilities: Floats
) -> int:
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)


SOLVER = Solver(
    run,
    (EPSILON, REFINE, TIME_LIMIT),
    _check_size,
    promised_gap=lambda options: 2.0 * options["epsilon"],
    on_table=optimum_on_table,  # Blocks are a ladder already, and their DP is exact.
)
