"""SLSQP over bandwidths and powers together, started from the answer of `equal`.

Each node has up to three variables: its bandwidth and its power, both in equal shares, and its data
term, in units of that at the start. The third is used only with a ceiling on the spectral
efficiency. It is kept below both Shannon's formula and the ceiling, which removes the kink. The
floors are constraints. On blocks the bandwidths are then rounded, and the powers are solved again.
"""

import time
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...model.joint.least_power import safe_bandwidths
from ...model.joint.level import levels_at, terms_and_slopes
from ...model.joint.problem import JointProblem
from ...model.joint.repair import repaired
from ...model.joint.restrictions import at_fixed_bandwidths
from ...runtime.datatypes import Floats
from ...solution import Status
from .. import equal
from ..common.declaration import JointAllocation
from ..common.options import TimedOptions
from .slsqp import efficiency_and_slopes, minimise

MAX_NODES = 600
NEAR_ZERO = 1e-9  # The slopes at 0 are infinite, so no node gets less than this of an equal share.
BANDWIDTH, POWER, DATA = range(3)  # The kinds of variable.


class _PerNode(NamedTuple):
    """A function of each node's own variables."""

    values: Floats  # [node]
    slopes: Floats  # [kind of variable, node]

    def scaled(self, factor: Floats, offset: Floats | float = 0.0) -> "_PerNode":
        """Return factor × this function + offset."""
        return _PerNode(factor * self.values + offset, factor * self.slopes)

    def plus(self, other: "_PerNode") -> "_PerNode":
        """Return the sum of this function and another."""
        return _PerNode(self.values + other.values, self.slopes + other.slopes)


def _reciprocal(values: Floats) -> Floats:
    """Return 1/values, with 0 where a value is 0."""
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0.0)


class _JointSmoothProblem:
    """The objective and the constraints, in the form that SciPy takes."""

    def __init__(self, problem: JointProblem, x: Floats, y: Floats, options: TimedOptions) -> None:
        nodes = self._nodes = problem.nodes
        n = self._n = len(nodes)
        self._alpha = float(options.alpha)
        self._p = float(options.p)
        self._worth = nodes.priority ** (1.0 + 1.0 / self._p)
        self._is_capped = np.isfinite(nodes.ceiling)
        self._has_ceiling = bool(self._is_capped.any())
        self._ceilings = np.where(self._is_capped, nodes.ceiling, 0.0)

        share_x, share_y = problem.band / n, problem.power / n
        at_shares = terms_and_slopes(nodes, np.full(n, share_x), np.full(n, share_y))[0, 0]
        data_unit = np.minimum(at_shares, share_x * nodes.ceiling)
        data_unit[data_unit == 0.0] = 1.0
        self._units = np.array([np.full(n, share_x), np.full(n, share_y), data_unit])
        level_unit = levels_at(nodes, x, y).mean() or 1.0
        self._data_factor = nodes.data_factor / level_unit
        self._radar_factor = nodes.radar_factor / level_unit
        self._per_floor = [
            _reciprocal(floor)
            for floor in (
                nodes.data_floor,
                np.log1p(nodes.echo_floor),
                nodes.level_floor / level_unit,
            )
        ]

        is_free = [
            (nodes.low_x < nodes.high_x).any(),
            (nodes.low_y < nodes.high_y).any() and not problem.is_flat,
            self._has_ceiling,
        ]
        self._free = np.flatnonzero(np.array(is_free))
        # Row k says how each kind of variable changes with the free kind k.
        self._follows = np.eye(3)[self._free]
        if problem.is_flat:
            self._follows[:, POWER] = self._follows[:, BANDWIDTH]
        self._is_flat = problem.is_flat
        self._low = np.array([nodes.low_x, nodes.low_y, np.zeros(n)]) / self._units
        self._high = np.array([nodes.high_x, nodes.high_y, np.full(n, np.inf)]) / self._units
        self._low[:DATA] = np.minimum(np.maximum(self._low[:DATA], NEAR_ZERO), self._high[:DATA])
        start_data = np.minimum(terms_and_slopes(nodes, x, y)[0, 0], self._ceiling_times(x))
        self._variables = np.array([x, y, start_data]) / self._units
        self._variables = np.clip(self._variables, self._low, self._high)
        self._latest_z = b""

    def _ceiling_times(self, x: Floats) -> Floats:
        return np.where(self._is_capped, self._ceilings * x, np.inf)

    def solve(self, time_limit_s: float) -> tuple[Floats, Floats, Status]:
        """Run SLSQP, and return the bandwidths and the powers at which it ends, with its status."""
        status = Status.CONVERGED
        free = self._free
        if len(free):
            start = np.append(self._variables[free].ravel(), 0.0)
            self._evaluate(start)
            start[-1] = self._levels.values.min()
            low, high = self._low[free].ravel(), self._high[free].ravel()
            reached, status = minimise(self, start, low, high, time_limit_s)
            self._evaluate(np.append(reached, 0.0))
        x, y, _ = self._variables * self._units
        return x, y, status

    def _evaluate(self, z: Floats) -> None:
        """Compute the levels and the nodes' constraints. SciPy asks several times for each z."""
        if z.tobytes() == self._latest_z:
            return
        self._latest_z = z.tobytes()
        variables = self._variables
        variables[self._free] = np.maximum(z[:-1].reshape(-1, self._n), self._low[self._free])
        if self._is_flat:
            variables[POWER] = variables[BANDWIDTH]
        amounts = variables * self._units
        terms = terms_and_slopes(self._nodes, amounts[BANDWIDTH], amounts[POWER])
        shannon, radar = (_PerNode(term[0], term[1:] * self._units) for term in terms)

        # Each constraint is a function that must not be negative, and the nodes that have it.
        self._constraints: list[tuple[_PerNode, np.ndarray | slice]] = []
        data = shannon
        if self._has_ceiling:
            data, bandwidth = (self._amount_of(kind, amounts) for kind in (DATA, BANDWIDTH))
            per_unit = 1.0 / self._units[DATA]
            minus_data = data.scaled(-per_unit)
            below_ceiling = bandwidth.scaled(self._ceilings * per_unit).plus(minus_data)
            self._constraints.append((shannon.scaled(per_unit).plus(minus_data), slice(None)))
            self._constraints.append((below_ceiling, self._is_capped))
        self._levels = data.scaled(self._data_factor).plus(radar.scaled(self._radar_factor))
        for function, per_floor in zip((data, radar, self._levels), self._per_floor, strict=True):
            if per_floor.any():
                self._constraints.append((function.scaled(per_floor, -1.0), per_floor > 0.0))

    def _amount_of(self, kind: int, amounts: Floats) -> _PerNode:
        """Return one kind of variable as a function, in the problem's own unit."""
        slopes = np.zeros((3, self._n))
        slopes[kind] = self._units[kind]
        return _PerNode(amounts[kind], slopes)

    def loss(self, z: Floats) -> tuple[float, Floats]:
        """Return minus the objective, and its gradient."""
        self._evaluate(z)
        alpha = self._alpha
        efficiency, slopes = efficiency_and_slopes(self._worth * self._levels.values, self._p)
        gradient = self._follows @ (-alpha * slopes * self._worth * self._levels.slopes)
        return -alpha * efficiency - (1.0 - alpha) * z[-1], np.append(gradient, alpha - 1.0)

    def slack(self, z: Floats) -> Floats:
        """Return how far each level is above the lowest, the other constraints, and the unspent."""
        self._evaluate(z)
        budgets = self._free[self._free != DATA]
        return np.concatenate(
            [
                self._levels.values - z[-1],
                *(function.values[nodes] for function, nodes in self._constraints),
                self._n - self._variables[budgets].sum(axis=1),
            ]
        )

    def _rows_of(self, function: _PerNode) -> Floats:
        """Return the derivatives of a function by z, with a row for each node."""
        n = self._n
        rows = np.zeros((n, len(self._free) * n + 1))
        for block, slopes in enumerate(self._follows @ function.slopes):
            np.fill_diagonal(rows[:, block * n : (block + 1) * n], slopes)
        return rows

    def slack_jacobian(self, z: Floats) -> Floats:
        """Return the derivatives of `slack`."""
        self._evaluate(z)
        level_rows = self._rows_of(self._levels)
        level_rows[:, -1] = -1.0
        budget_rows = np.zeros((np.count_nonzero(self._free != DATA), len(z)))
        for block, row in enumerate(budget_rows):
            row[block * self._n : (block + 1) * self._n] = -1.0
        constraint_rows = (self._rows_of(function)[nodes] for function, nodes in self._constraints)
        return np.vstack([level_rows, *constraint_rows, budget_rows])


def _objective(problem: JointProblem, x: Floats, y: Floats, options: TimedOptions) -> float:
    levels = levels_at(problem.nodes, x, y)
    terms = problem.nodes.priority ** (1.0 + 1.0 / options.p) * levels
    efficiency = efficiency_and_slopes(terms, options.p)[0] if terms.any() else 0.0
    return options.alpha * efficiency + (1.0 - options.alpha) * levels.min()


def on_joint(problem: JointProblem, options: TimedOptions) -> JointAllocation:
    """Return the local optimum that SLSQP finds, or its start if that is better."""
    stop_at = time.perf_counter() + options.time_limit_s
    safe_x, _ = safe_bandwidths(problem)
    start = equal.on_joint(problem, options)
    smooth = _JointSmoothProblem(problem, start.x, start.y, options)
    x, y, status = smooth.solve(stop_at - time.perf_counter())
    x, y = repaired(problem, safe_x, x, y)  # SLSQP meets constraints only to its tolerance.
    if problem.on_blocks and not problem.is_flat:
        of_powers = at_fixed_bandwidths(problem, x)
        smooth = _JointSmoothProblem(of_powers, x, y, options)
        _, y, power_status = smooth.solve(stop_at - time.perf_counter())
        _, y = repaired(of_powers, x, x, y)
        status = power_status if status == Status.CONVERGED else status
    if _objective(problem, x, y, options) < _objective(problem, start.x, start.y, options):
        return start._replace(status=status)
    return JointAllocation(x, y, status)


def check_joint_size(nodes: int, blocks: int) -> None:
    """Raise LimitError if there are too many nodes."""
    if nodes > MAX_NODES:
        raise LimitError(
            f"sqp holds dense matrices, so with total_power_w or max_spectral_efficiency it is "
            f"limited to {MAX_NODES} nodes, not {nodes:,}"
        )
