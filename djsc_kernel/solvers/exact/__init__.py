"""The solver `exact`, which finds the global optimum and proves it with an upper bound.

A node's *level* is its utility over its priority, and its *profit* is (worth × level)^p, so the
efficiency grows with the sum of the profits (see `numerics/problem.py`). The *floor* is the lowest
level of an allocation, which is its fairness. To *climb* is to move to a local optimum.

A concave instance has a short proof. All others go to a branch and bound, which divides the
allocations into *regions* by *cuts*. A cut is a branching decision, and not a cutting plane. A
region is *closed* once its upper bound is low enough. That bound is valid for these reasons, which
docs/algorithms.md gives in full:

1. The bandwidth that a node needs is convex in its level, so tangents never overstate it.
2. With any price on bandwidth in place of the budget, the nodes can choose their levels apart,
   and the total that they reach is at least the total profit of any feasible allocation.
3. Along a tangent a node's gain is convex, so only a few candidate levels have to be tried.
4. That total is convex in the floor, so the two ends of the floor's range bound all between.
5. Some cuts drop allocations, but only ones that a trade between two nodes would match or improve.

The decorators `entry`, `inner` and `leaf` compile a function (see `runtime/jit.py`).

Read the modules in this order:

- `proof.py` solves one instance. It tries `concave.py`, and then one search after another.
- `search.py` is the loop of one search, `phases.py` has its steps, and `state.py` its data.
- `tuning.py` has every constant that affects only the speed, with its reason.

The phases are built from these modules:

- The regions: `tree.py`, `open_regions.py`, `ranges.py`, `dominance.py` and `groups.py`.
- Their bounds: `tangents.py`, `candidates.py`, `choosing.py`, `dual.py` and `narrowing.py`.
- What a bound suggests: `mixing.py`, `swaps.py`, `rounding.py` and `refining.py`.
- How a region is split: `branching.py` and `counting.py`.

`fallback.py` improves the answer of a search that ended without its proof.

With a power budget, or with a ceiling on the spectral efficiency and no blocks, the search in
`solvers/joint/` takes the place of this one.
"""

from ...model.nodes import NodeRows
from ...runtime.datatypes import Floats
from ...runtime.jit import entry
from ..common.declaration import Solver
from ..common.on_blocks import optimum_on_table
from ..common.options import TIME_LIMIT, Option, PackedOptions
from ..common.results import Records
from ..common.rows import solve_rows
from ..joint.proof import check_joint_size, on_joint
from .fallback import improve_with_other_solvers
from .proof import allocate

TOLERANCE = Option(
    "tolerance",
    float,
    1e-6,
    "Relative gap at which exact stops",
    "The solver `exact` stops once it has proven that its objective is within this share of the "
    "optimum. The status is then `optimal`.",
    low=1e-10,
    high=1.0,
)
WORK_LIMIT = Option(
    "work_limit",
    int,
    2_000_000,
    "Work limit of exact",
    "The number of units of work after which `exact` stops searching and returns its best "
    "allocation, with a bound that still holds. The default lasts a few seconds. Unlike a time "
    "limit, this limit does not depend on the speed of the machine.",
    low=1,
    high=100_000_000,
)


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
    optimises_blocks=True,
    improve_unproven=improve_with_other_solvers,
    on_joint=on_joint,
    check_joint_size=check_joint_size,
)
