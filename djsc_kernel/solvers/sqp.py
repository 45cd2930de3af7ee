"""SciPy's SLSQP, the local baseline: scaled, in epigraph form, with analytic gradients."""

import math
import time

import numpy as np
from scipy.optimize import minimize

from ..compiled.jit import Floats
from ..compiled.rows import BOUND, FIELDS, NO_BOUND, RUNTIME, STATUS, measure_rows
from ..solution import STATUSES, Status
from . import equal

MAX_ITERATIONS = 500
TOLERANCE = 1e-9


class _Scaled:
    """The problem in z = (bandwidths over B/N, the minimum over the mean starting utility)."""

    def __init__(self, nodes: Floats, radar: float, unit: float, start: Floats) -> None:
        self.tau, self.nu, self.radar = nodes[0] / unit, nodes[1] * unit, radar / unit
        self.scale, self._at = 1.0, b""
        self.scale = 1.0 / (self.utilities(np.append(start, 0.0))[0].mean() or 1.0)
        self._at = b""

    def utilities(self, z: Floats) -> tuple[Floats, Floats]:
        """Values and slopes, computed once for each point."""
        if z.tobytes() != self._at:
            x = np.maximum(z[:-1], 1e-15)
            log_snr, echo = np.log1p(self.tau / x), self.nu * x
            value = x * log_snr + self.radar * np.log1p(echo)
            slope = log_snr - self.tau / (self.tau + x) + self.radar * self.nu / (1.0 + echo)
            self._at, self._known = z.tobytes(), (value * self.scale, slope * self.scale)
        return self._known


def _allocate(
    nodes: Floats, radar: float, budget: float, alpha: float, p: float, x: Floats
) -> Status:
    """Improve the equal split x in place."""
    n, low, high = len(x), nodes[2], nodes[3]
    unit = budget / n
    model = _Scaled(nodes, radar, unit, x / unit)
    jacobian = np.zeros((n + 1, n + 1))
    jacobian[:n, n] = jacobian[n, :n] = -1.0
    diagonal = np.arange(n)

    def loss(z: Floats) -> tuple[float, Floats]:
        value, slope = model.utilities(z)
        peak = value.max() or 1.0
        efficiency = peak * ((value / peak) ** p).sum() ** (1.0 / p) or 1.0
        gradient = np.empty(n + 1)
        gradient[:n], gradient[n] = -alpha * (value / efficiency) ** (p - 1.0) * slope, alpha - 1.0
        return -alpha * efficiency - (1.0 - alpha) * z[n], gradient

    def slack(z: Floats) -> Floats:
        result = np.empty(n + 1)
        result[:n], result[n] = model.utilities(z)[0] - z[n], n - z[:n].sum()
        return result

    def slack_jacobian(z: Floats) -> Floats:
        jacobian[diagonal, diagonal] = model.utilities(z)[1]
        return jacobian

    start = np.append(x / unit, 0.0)
    start[n] = model.utilities(start)[0].min()
    found = minimize(
        loss,
        start,
        jac=True,
        method="SLSQP",
        bounds=[*zip(low / unit, high / unit, strict=True), (0.0, math.inf)],
        constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
        options={"maxiter": MAX_ITERATIONS, "ftol": TOLERANCE},
    )
    if np.isfinite(found.x).all():
        x[:] = np.clip(found.x[:n] * unit, low, high)
        if x.sum() > budget:  # SLSQP meets constraints only to its tolerance.
            spare, used = max(budget - low.sum(), 0.0), (x - low).sum()
            x[:] = np.minimum(x, low + (x - low) * (spare / used * (1 - 1e-15) if used else 0.0))
    return Status.CONVERGED if found.success else Status.NOT_CONVERGED


def run(tables: Floats, radar: float, budget: float, options: Floats, results: Floats) -> None:
    alpha, p = float(options[0]), float(options[1])
    equal.run(tables, radar, budget, options, results)
    for nodes, result in zip(tables, results, strict=True):
        start = time.perf_counter()
        status = _allocate(nodes, radar, budget, alpha, p, result[FIELDS : FIELDS + nodes.shape[1]])
        result[RUNTIME] += time.perf_counter() - start
        result[BOUND], result[STATUS] = NO_BOUND, STATUSES.index(status)
    measure_rows(tables, radar, alpha, p, results)
