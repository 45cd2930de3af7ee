"""The solver `sqp`, which is SciPy's SLSQP started from an equal split. It finds a local optimum.

It is set up as a careful author would, so that it is a fair baseline. The variables are scaled to
be near 1, the gradients are analytic, and the lowest level is one more variable with a constraint
for each node, which makes the objective smooth.

The variables z are the nodes' bandwidths in units of an equal share, followed by that lowest
level. Levels are in units of their mean at the start. `joint.py` does the same over bandwidths and
powers, and `slsqp.py` calls SciPy.
"""

import functools
import time
from collections.abc import Callable

import numpy as np

from ...errors import LimitError
from ...model.array_rates import scaled_curves, values_and_slopes
from ...model.budget import make_rows_feasible
from ...model.nodes import NodeRows
from ...model.tables import Table
from ...runtime.datatypes import Floats
from ...solution import Status
from .. import equal
from ..common.declaration import BlockAllocation, Solver
from ..common.options import TIME_LIMIT, OptionValues, PackedOptions, TimedOptions, pack_options
from ..common.results import Records, Result, StatusCode
from ..common.rounding import equal_shares
from ..common.rows import measure_rows
from .joint import check_joint_size, on_joint
from .slsqp import efficiency_and_slopes, minimise, scipy_minimize

MAX_NODES = 2000
NEAR_ZERO = 1e-15  # The slope at 0 is infinite, so it is taken at this bandwidth instead.

# Takes the nodes' bandwidths, and returns their levels and the slopes of those.
LevelFunction = Callable[[Floats], tuple[Floats, Floats]]


class _SmoothProblem:
    """The objective and the constraints, in the form that SciPy takes."""

    def __init__(
        self, level_function: LevelFunction, priority: Floats, options: TimedOptions
    ) -> None:
        self._level_function = level_function
        self._n = n = len(priority)
        self._alpha = float(options.alpha)
        self._p = float(options.p)
        self.time_limit_s = float(options.time_limit_s)
        self._worth = None if (priority == 1.0).all() else priority ** (1.0 + 1.0 / self._p)
        self._latest_z = b""
        # Only the diagonal of the constraints' Jacobian changes.
        self._jacobian = np.zeros((n + 1, n + 1))
        self._jacobian[:n, n] = self._jacobian[n, :n] = -1.0
        self._diagonal = np.arange(n)

    def levels_and_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the levels and their slopes. SciPy asks several times for each z."""
        if z.tobytes() != self._latest_z:
            self._latest_z = z.tobytes()
            self._latest_answer = self._level_function(np.maximum(z[:-1], NEAR_ZERO))
        return self._latest_answer

    def loss(self, z: Floats) -> tuple[float, Floats]:
        """Return minus the objective, and its gradient."""
        n, alpha, p = self._n, self._alpha, self._p
        terms, slopes = self.levels_and_slopes(z)
        if self._worth is not None:
            terms = self._worth * terms
            slopes = self._worth * slopes
        efficiency, by_term = efficiency_and_slopes(terms, p)
        gradient = np.empty(n + 1)
        gradient[:n] = -alpha * by_term * slopes
        gradient[n] = alpha - 1.0
        return -alpha * efficiency - (1.0 - alpha) * z[n], gradient

    def slack(self, z: Floats) -> Floats:
        """Return how far each level is above the lowest, and how much bandwidth is unspent."""
        n = self._n
        slack = np.empty(n + 1)
        slack[:n] = self.levels_and_slopes(z)[0] - z[n]
        slack[n] = n - z[:n].sum()
        return slack

    def slack_jacobian(self, z: Floats) -> Floats:
        """Return the derivatives of `slack`."""
        self._jacobian[self._diagonal, self._diagonal] = self.levels_and_slopes(z)[1]
        return self._jacobian


def _minimise(
    problem: _SmoothProblem, start: Floats, low: Floats, high: Floats
) -> tuple[Floats, Status]:
    """Run SLSQP from the bandwidths `start`, and return those at which it ends, with its status."""
    z = np.append(start, 0.0)
    z[-1] = problem.levels_and_slopes(z)[0].min()
    return minimise(problem, z, low, high, problem.time_limit_s)


def run(
    node_rows: NodeRows,
    budget: float,
    options: PackedOptions,
    records: Records,
    x: Floats,
    utilities: Floats,
) -> int:
    """Solve each row of a batch. This shows how a solver in plain Python fills the results."""
    scipy_minimize()  # Import it now, so that no row's runtime includes that.
    equal.run(node_rows, budget, pack_options(0.0, 1.0, (), {}), records, x, utilities)
    unit_hz = budget / node_rows.shape[1]
    for row, nodes in enumerate(node_rows):
        start = time.perf_counter()
        priority = nodes["priority"]
        mean_level = (utilities[row] / priority).mean() or 1.0
        curves = scaled_curves(nodes, unit_hz, 1.0 / (mean_level * priority))
        problem = _SmoothProblem(functools.partial(values_and_slopes, curves), priority, options[0])
        shares, status = _minimise(
            problem, x[row] / unit_hz, nodes["low_hz"] / unit_hz, nodes["high_hz"] / unit_hz
        )
        x[row] = shares * unit_hz
        result: Result = records[row]
        result.status = StatusCode[status.name]
        result.runtime_s += time.perf_counter() - start
    make_rows_feasible(node_rows, budget, x)  # SLSQP meets constraints only to its tolerance.
    measure_rows(node_rows, options[0].alpha, options[0].p, records, x, utilities)
    return 0


def _without_gaps(utilities: Floats) -> Floats:
    """Return one node's utilities, with each forbidden entry interpolated from the allowed ones."""
    counts = np.arange(len(utilities))
    allowed = ~np.isnan(utilities)
    return np.interp(counts, counts[allowed], utilities[allowed])


def on_table(table: Table, options: TimedOptions) -> BlockAllocation:
    """Run SLSQP on straight lines between the entries of a table. The blocks are fractional."""
    nodes = np.arange(len(table.utilities))
    unit_blocks = table.budget / len(nodes)
    start = equal_shares(table)
    levels = np.array([_without_gaps(utilities) for utilities in table.utilities])
    levels /= table.priority[:, None]
    levels /= levels[nodes, start.astype(int)].mean() or levels.max() or 1.0

    def interpolate(shares: Floats) -> tuple[Floats, Floats]:
        blocks = shares * unit_blocks
        below = np.minimum(blocks, table.budget - 1).astype(int)
        rise = levels[nodes, below + 1] - levels[nodes, below]
        return levels[nodes, below] + (blocks - below) * rise, rise * unit_blocks

    fewest, most = table.allowed_range()
    problem = _SmoothProblem(interpolate, table.priority, options)
    shares, status = _minimise(
        problem, start / unit_blocks, fewest / unit_blocks, most / unit_blocks
    )
    return BlockAllocation(shares * unit_blocks, status)


def _check_size(nodes: int, options: OptionValues) -> None:
    if nodes > MAX_NODES:
        raise LimitError(
            f"sqp holds dense N × N matrices and is limited to {MAX_NODES} nodes, "
            f"not {nodes}. Use the solver 'exact'"
        )


SOLVER = Solver(
    run,
    options=(TIME_LIMIT,),
    check_size=_check_size,
    on_table=on_table,
    on_joint=on_joint,
    check_joint_size=check_joint_size,
)
