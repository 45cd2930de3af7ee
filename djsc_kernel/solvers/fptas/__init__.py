"""The solver `fptas`: the paper's approximation scheme, which reaches (1 − 2ε) × the optimum.

A node's *level* is its utility over its priority, and the objective has efficiency and the lowest
level. The scheme fixes a *floor* φ under all levels, maximises the efficiency above it, and repeats
that for a grid of floors. The grid ends at φ*, the highest level that all nodes can have at once.
The paper calls the problem for one floor FEO(φ). docs/algorithms.md proves the guarantee.

- `level_table.py` tabulates the bandwidth that each node needs for levels 1 + ε apart.
- `one_floor.py` solves FEO(φ) over that table, with the knapsack solver of `mckp.py`.
- `floors.py` chooses which floors to solve, and keeps the best allocation.
- `steps.py` lets Python call the steps of `floors.py` one by one.
"""

import math

from ...errors import LimitError
from ...model.nodes import NodeRows
from ...runtime.datatypes import Floats
from ...runtime.jit import entry
from ..common.declaration import Solver
from ..common.on_blocks import optimum_on_table
from ..common.options import TIME_LIMIT, Option, OptionValues, PackedOptions
from ..common.results import Records
from ..common.rows import solve_rows
from ..common.second_solver import improve_with_equal
from .floors import allocate
from .mckp import MAX_TABLE_BYTES

MIN_EPSILON = 1e-4

EPSILON = Option(
    "epsilon",
    float,
    0.1,
    "Accuracy ε",
    "The accuracy ε of the solver `fptas`, whose objective is at least (1 − 2ε) times the optimum. "
    "A smaller value takes more time and memory.",
    low=0.0,
    high=1.0,
    open_range=True,
)
REFINE = Option(
    "refine",
    bool,
    True,
    "Whether fptas climbs to a local optimum",
    "Whether `fptas` improves its best allocations by moving them to a local optimum. Turn it "
    "off to get the paper's scheme without this step. The guarantee holds in both cases.",
)


def check_memory(classes: int, epsilon: float, least_epsilon: float, other_advice: str) -> None:
    """Raise LimitError if ε is too fine for so many classes, and name an ε that fits.

    At worst, the knapsack's table has N rows of 2N/ε numbers, and each takes 8 bytes.
    """
    fitting = max(16.0 * classes * classes / MAX_TABLE_BYTES, least_epsilon)
    if epsilon >= fitting:
        return
    second_digit = 10.0 ** math.floor(math.log10(fitting) - 1)
    advised = math.ceil(fitting / second_digit - 1e-9) * second_digit
    epsilon_advice = f"epsilon ≥ {advised:.2g}, or " if advised < 1.0 else ""
    raise LimitError(
        f"epsilon = {epsilon:g} is too fine for N = {classes}: the tables are limited to "
        f"{MAX_TABLE_BYTES / 1024**3:g} GiB. Use {epsilon_advice}{other_advice}"
    )


def check_size(nodes: int, options: OptionValues) -> None:
    """Raise LimitError if the solver cannot take so many nodes with these options."""
    epsilon = EPSILON.checked_number(options["epsilon"])
    check_memory(nodes, epsilon, MIN_EPSILON, "the solver 'exact'")


@entry
def run(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> int:
    """Solve each row of a batch with `allocate`."""
    return solve_rows(allocate, node_rows, budget, options, records, x, utilities)


SOLVER = Solver(
    run,
    options=(EPSILON, REFINE, TIME_LIMIT),
    check_size=check_size,
    promised_gap=lambda options: 2.0 * options.epsilon,
    on_table=optimum_on_table,  # Whole blocks need no rounding of levels, so this is exact.
    optimises_blocks=True,
    improve_unproven=improve_with_equal,
)
