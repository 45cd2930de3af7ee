"""SciPy's SLSQP, the local baseline: scaled, in epigraph form, with analytic gradients."""

import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import LimitError
from ..model.budget import trim_rows
from ..model.curve import rescaled, values_and_slopes
from ..runtime.jit import Floats, Nodes
from ..solution import Status
from . import equal
from .common.declaration import TIME_LIMIT, Solver, Table, Wish, pack
from .common.on_blocks import allowed_range
from .common.rows import Options, Records, Stop, measure_rows

MAX_NODES = 2000
MAX_ITERATIONS = 500
TOLERANCE = 1e-9
NEAR_ZERO = 1e-15  # Of an equal share. The slope at 0 is infinite.


class _Model:
    """The problem in z = (bandwidths over B/N, the minimum over the mean starting level)."""

    def __init__(self, curves: Callable[[Floats], tuple[Floats, Floats]], priority: Floats) -> None:
        self._curves, self._at, self.priority = curves, b"", priority

    def levels(self, z: Floats) -> tuple[Floats, Floats]:
        """Values and slopes, computed once for each point."""
        if z.tobytes() != self._at:
            self._at, self._known = z.tobytes(), self._curves(np.maximum(z[:-1], NEAR_ZERO))
        return self._known


@functools.cache
def _minimize() -> Callable[..., Any]:
    from scipy.optimize import minimize  # Slow to import, and only this solver needs it.

    return minimize


def _improve(model: _Model, options: Options, low: Floats, high: Floats, y: Floats) -> Status:
    """Move the equal split y in place. It and its bounds are in units of B/N."""
    n, alpha, p = len(y), float(options.alpha), float(options.p)
    deadline = time.perf_counter() + float(options.time_limit_s)
    worth = None if (model.priority == 1.0).all() else model.priority ** (1.0 + 1.0 / p)
    jacobian = np.zeros((n + 1, n + 1))
    jacobian[:n, n] = jacobian[n, :n] = -1.0
    diagonal = np.arange(n)

    def loss(z: Floats) -> tuple[float, Floats]:
        if time.perf_counter() > deadline:
            y[:] = np.where(np.isfinite(z[:n]), z[:n], y)
            raise TimeoutError
        value, slope = model.levels(z)
        if worth is not None:
            value, slope = worth * value, worth * slope
        peak = value.max() or 1.0
        efficiency = peak * ((value / peak) ** p).sum() ** (1.0 / p) or 1.0
        gradient = np.empty(n + 1)
        gradient[:n], gradient[n] = -alpha * (value / efficiency) ** (p - 1.0) * slope, alpha - 1.0
        return -alpha * efficiency - (1.0 - alpha) * z[n], gradient

    def slack(z: Floats) -> Floats:
        result = np.empty(n + 1)
        result[:n], result[n] = model.levels(z)[0] - z[n], n - z[:n].sum()
        return result

    def slack_jacobian(z: Floats) -> Floats:
        jacobian[diagonal, diagonal] = model.levels(z)[1]
        return jacobian

    start = np.append(y, 0.0)
    start[n] = model.levels(start)[0].min()
    try:
        found = _minimize()(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), (0.0, math.inf)],
            constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
            options={"maxiter": MAX_ITERATIONS, "ftol": TOLERANCE},
        )
    except TimeoutError:
        return Status.NOT_CONVERGED
    if np.isfinite(found.x).all():
        y[:] = found.x[:n]
    return Status.CONVERGED if found.success else Status.NOT_CONVERGED


def run(
    nodes: Nodes, budget: float, options: Options, records: Records, x: Floats, u: Floats
) -> None:
    _minimize()  # Not in a row's time.
    equal.run(nodes, budget, pack(0.0, 1.0, (), {}), records, x, u)
    unit = budget / nodes.shape[1]
    for row, result in enumerate(records):
        start, own, y = time.perf_counter(), nodes[row], x[row] / unit
        priority = own["priority"]
        curves = rescaled(own, unit, 1.0 / (((u[row] / priority).mean() or 1.0) * priority))
        model = _Model(functools.partial(values_and_slopes, curves), priority)
        status = _improve(model, options[0], own["low_hz"] / unit, own["high_hz"] / unit, y)
        x[row], result.status = y * unit, Stop[status.name]
        result.runtime_s += time.perf_counter() - start
    trim_rows(nodes, budget, x)  # SLSQP meets constraints only to its tolerance.
    measure_rows(nodes, options[0].alpha, options[0].p, records, x, u)


def on_table(table: Table, options: Options) -> Wish:
    """On straight lines between the allowed entries."""
    (low, high), (n, columns) = allowed_range(table), table.utilities.shape
    start, unit, counts = (
        equal.on_table(table, options).blocks,
        (columns - 1) / n,
        np.arange(columns),
    )
    lines = np.array([np.interp(counts, counts[u >= 0], u[u >= 0]) for u in table.utilities])
    lines /= table.priority[:, None]
    lines /= lines[np.arange(n), start.astype(int)].mean() or lines.max() or 1.0

    def curves(y: Floats) -> tuple[Floats, Floats]:
        left = np.minimum(y * unit, columns - 2).astype(int)
        at_left, at_right = lines[np.arange(n), left], lines[np.arange(n), left + 1]
        return at_left + (y * unit - left) * (at_right - at_left), (at_right - at_left) * unit

    y = start / unit
    status = _improve(_Model(curves, table.priority), options, low / unit, high / unit, y)
    return Wish(y * unit, status)


def _check_size(nodes: int, options: Mapping[str, Any]) -> None:
    if nodes > MAX_NODES:
        raise LimitError(
            f"sqp holds dense N × N matrices and is limited to {MAX_NODES} nodes, "
            f"not {nodes}. Use the solver 'exact'"
        )


SOLVER = Solver(run, (TIME_LIMIT,), _check_size, on_table=on_table)
