"""SCIP, the general global solver, asked for the same gap as `exact` and given a feasible start."""

import math
from collections.abc import Callable

import numpy as np
from djsc_kernel.compiled.jit import Floats
from pyscipopt import Model, log, quicksum

from djsc_kernel import Instance

from ..common import ALPHA
from .scaling import scaled

TIME_LIMIT_S = 10.0


def prepare(instance: Instance) -> Callable[[], Floats]:
    s, n, model = scaled(instance), len(instance), Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/time": TIME_LIMIT_S})
    high = np.minimum(s.high, s.low + n - s.low.sum())
    start = instance.utilities(s.start * s.unit)
    bottom, top = (instance.utilities(ends * s.unit) / start.mean() for ends in (s.low, high))
    y = [model.addVar(lb=a, ub=b) for a, b in zip(s.low, high, strict=True)]
    u = [model.addVar(lb=a, ub=b) for a, b in zip(bottom, top, strict=True)]
    floor, norm = model.addVar(ub=top.min()), model.addVar(ub=math.hypot(*top))
    for i in range(n):
        if s.tau[i] > 1e10:  # The 1 is lost in rounding, and SCIP knows y·ln y to be convex.
            data = math.log(s.tau[i]) * y[i] - y[i] * log(y[i])
        else:
            data = y[i] * log(1.0 + s.tau[i] / y[i])
        estimation = s.radar * (math.log(s.nu[i]) + log(y[i] + 1.0 / s.nu[i]))
        model.addCons(u[i] <= s.scale * (data + estimation))
        model.addCons(floor <= u[i])
    model.addCons(quicksum(y) <= n)
    model.addCons(norm * norm <= quicksum(v * v for v in u))
    model.setObjective(ALPHA * norm + (1.0 - ALPHA) * floor, "maximize")
    first, start = model.createSol(), start / start.mean() * (1.0 - 1e-9)
    values = [*s.start, *start, start.min(), math.hypot(*start)]
    for variable, value in zip([*y, *u, floor, norm], values, strict=True):
        model.setSolVal(first, variable, value)
    model.addSol(first)

    def run() -> Floats:
        model.optimize()
        return np.array([model.getVal(v) for v in y] if model.getNSols() else s.start) * s.unit

    return run
