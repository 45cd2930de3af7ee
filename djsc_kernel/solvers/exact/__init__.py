"""The solver `exact`, which finds the global optimum and proves it with an upper bound.

docs/algorithms.md has the proof, and `numerics/problem.py` defines *level* and *worth*. A node's
*profit* is (worth × level)^p, so the efficiency grows with the sum of the profits. The *floor* is
the lowest level of an allocation, which is its fairness.

A concave instance has a short proof. All others go to a branch and bound, which divides the
allocations into *regions*, and closes a region once its upper bound is low enough.

Read the modules in this order:

- `proof.py` solves one instance. It tries `concave.py`, and then one search after another.
- `search.py` is the loop of one search, `phases.py` has its steps, and `state.py` its data.
- `tuning.py` has every constant that affects only the speed, with its reason.

The phases are built from these modules:

- The regions: `tree.py`, `open_regions.py`, `ranges.py`, `dominance.py` and `groups.py`.
- Its bound: `tangents.py`, `candidates.py`, `choosing.py`, `dual.py` and `narrowing.py`.
- What that bound suggests: `mixing.py`, `swaps.py`, `rounding.py` and `refining.py`.
- How it is split: `branching.py` and `counting.py`.

`fallback.py` improves the answer of a search that ended without its proof.
"""

from ...model.nodes import NodeRows
from ...runtime.datatypes import Floats
from ...runtime.jit import entry
from ..common.declaration import Solver
from ..common.on_blocks import optimum_on_table
from ..common.options import TIME_LIMIT, Option, PackedOptions
from ..common.results import Records
from ..common.rows import solve_rows
from .fallback import improve_with_fptas
from .proof import allocate

TOLERANCE = Option("tolerance", float, 1e-6, "Relative gap at which exact stops", 1e-10, 1.0)
WORK_LIMIT = Option("work_limit", int, 2_000_000, "Work limit of exact", 1, 100_000_000)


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
    options=(TOLERANCE, WORK_LIMIT, TIME_LIMIT),
    promised_gap=lambda options: options.tolerance,
    on_table=optimum_on_table,
    improve_unproven=improve_with_fptas,
)
