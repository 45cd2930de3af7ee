"""The solver `alternating`, which optimises the bandwidths and the powers in turn, as papers do.

It starts from the answer of `equal`. It then finds the best bandwidths for the present powers, the
best powers for those bandwidths, and so on, until a round gains nothing. Each step is solved by the
global search of `exact`, so what this solver loses is lost by alternating, and not by a weak step.

If the powers are fixed, or follow from the bandwidths, there is only the first step.
"""

import time

from ..model.joint.problem import JointProblem
from ..model.joint.restrictions import at_fixed_bandwidths, at_fixed_powers
from ..model.nodes import NodeRows
from ..model.tables import Table
from ..runtime.datatypes import Floats
from ..solution import Status
from . import equal, exact
from .common.declaration import BlockAllocation, JointAllocation, Solver
from .common.on_blocks import optimum_on_table
from .common.options import TIME_LIMIT, PackedOptions, TimedOptions, pack_options
from .common.results import NO_BOUND, Records, StatusCode
from .joint.proof import check_joint_size, prove
from .joint.state import Goal

MAX_ROUNDS = 100
LEAST_GAIN = 1e-6  # A round that raises the objective by less than this share is the last.
STEP_TOLERANCE = 1e-7
STEP_WORK_LIMIT = 20_000.0  # A step needs the optimum, which is found long before its proof.


def on_joint(problem: JointProblem, options: TimedOptions) -> JointAllocation:
    """Alternate between the bandwidths and the powers of one problem."""
    stop_at = time.perf_counter() + options.time_limit_s
    goal = Goal(options.alpha, options.p, STEP_TOLERANCE, STEP_WORK_LIMIT)
    x, y, _, _ = equal.on_joint(problem, options)

    def improve(restricted: JointProblem) -> float:
        """Change x and y to the optimum of one step, and return their objective."""
        return prove(restricted, goal, stop_at - time.perf_counter(), x, y)[0]

    has_one_step = problem.is_flat or (problem.nodes.low_y == problem.nodes.high_y).all()
    before = 0.0
    for _ in range(MAX_ROUNDS):
        if has_one_step:
            objective = improve(problem)
        else:
            improve(at_fixed_powers(problem, x, y))
            objective = improve(at_fixed_bandwidths(problem, x))
        if time.perf_counter() >= stop_at:
            break
        if has_one_step or objective <= before * (1.0 + LEAST_GAIN):
            return JointAllocation(x, y, Status.CONVERGED)
        before = objective
    return JointAllocation(x, y, Status.NOT_CONVERGED)


def run(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> int:
    """Solve rows whose powers are fixed. The one step is that of `exact`, without its bound."""
    values = {option.name: option.default for option in exact.SOLVER.options}
    values[TIME_LIMIT.name] = options[0].time_limit_s
    packed = pack_options(options[0].alpha, options[0].p, exact.SOLVER.options, values)
    exact.run(node_rows, budget, packed, records, x, utilities)
    is_late = records["status"] == StatusCode.TIME_LIMIT
    records["status"] = StatusCode.CONVERGED
    records["status"][is_late] = StatusCode.NOT_CONVERGED
    records["upper_bound"] = NO_BOUND
    return 0


def on_table(table: Table, options: TimedOptions) -> BlockAllocation:
    """Return the best blocks for a table, which is the one step at fixed powers."""
    best = optimum_on_table(table, options)
    is_late = best.status == Status.TIME_LIMIT
    return BlockAllocation(best.blocks, Status.NOT_CONVERGED if is_late else Status.CONVERGED)


SOLVER = Solver(
    run,
    options=(TIME_LIMIT,),
    on_table=on_table,
    optimises_blocks=True,
    on_joint=on_joint,
    check_joint_size=check_joint_size,
)
