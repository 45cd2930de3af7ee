"""SCIP, the general global solver, asked for the same gap as `exact` and given a feasible start."""

import math
from collections.abc import Callable

import numpy as np
from pyscipopt import Model, log, quicksum

from djsc_kernel import Instance
from djsc_kernel.backend import Floats

from ..common import ALPHA
from .scaling import scaled

TIME_LIMIT_S = 10.0


def prepare(instance: Instance) -> Callable[[], Floats]:
    s, n, model = scaled(instance), len(instance), Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/time": TIME_LIMIT_S})
    high = np.minimum(s.high, s.low + n - s.low.sum())
    start = instance.utilities(s.start * s.unit)
    weight = instance.priority
    bottom, top = (instance.utilities(ends * s.unit) / start.mean() for ends in (s.low, high))
    y = [model.addVar(lb=a, ub=b) for a, b in zip(s.low, high, strict=True)]
    u = [model.addVar(lb=a, ub=b) for a, b in zip(bottom, top, strict=True)]
    floor, norm = model.addVar(ub=(top / weight).min()), model.addVar(ub=math.sqrt(weight @ top**2))
    for i in range(n):
        if s.tau[i] > 1e10:  # The 1 is lost in rounding, and SCIP knows y·ln y to be convex.
            data = math.log(s.tau[i]) * y[i] - y[i] * log(y[i])
        else:
            data = y[i] * log(1.0 + s.tau[i] / y[i])
        estimation = s.radar * (math.log(s.nu[i]) + log(y[i] + 1.0 / s.nu[i]))
        model.addCons(
            u[i]
            <= s.scale * (instance.data_weight[i] * data + instance.sensing_weight[i] * estimation)
        )
        model.addCons(floor <= u[i] / weight[i])
    model.addCons(quicksum(y) <= n)
    model.addCons(norm * norm <= quicksum(w * v * v for w, v in zip(weight, u, strict=True)))
    model.setObjective(ALPHA * norm + (1.0 - ALPHA) * floor, "maximize")
    first, start = model.createSol(), start / start.mean() * (1.0 - 1e-9)
    values = [*s.start, *start, (start / weight).min(), math.sqrt(weight @ start**2)]
    for variable, value in zip([*y, *u, floor, norm], values, strict=True):
        model.setSolVal(first, variable, value)
    model.addSol(first)

    def run() -> Floats:
        model.optimize()
        return np.array([model.getVal(v) for v in y] if model.getNSols() else s.start) * s.unit

    return run


def prepare_blocks(instance: Instance) -> Callable[[], Floats]:
    """A binary for each node and number of blocks, so that all but one square root is linear."""
    assert instance.blocks and instance.block_hz
    counts, model = np.arange(instance.blocks + 1), Model()
    shares: Floats = counts * np.float64(instance.block_hz)
    table = instance.utilities(shares[:, None]).T
    table /= table.mean()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/time": TIME_LIMIT_S})
    picks = [
        {k: model.addVar(vtype="B") for k in counts[(shares >= low) & (shares <= high)]}
        for low, high in zip(instance.min_hz, instance.max_hz, strict=True)
    ]
    floor, norm = model.addVar(ub=table.max()), model.addVar(ub=table.max() * len(table))
    for u, own in zip(table, picks, strict=True):
        model.addCons(quicksum(own.values()) == 1)
        model.addCons(floor <= quicksum(u[k] * pick for k, pick in own.items()))
    listed = [(k, table[i, k], pick) for i, own in enumerate(picks) for k, pick in own.items()]
    model.addCons(quicksum(k * pick for k, _, pick in listed) <= instance.blocks)
    model.addCons(norm * norm <= quicksum(u * u * pick for _, u, pick in listed))
    model.setObjective(ALPHA * norm + (1.0 - ALPHA) * floor, "maximize")

    def run() -> Floats:
        model.optimize()
        if not model.getNSols():
            return instance.min_hz
        return shares[[max(own, key=lambda k: model.getVal(own[k])) for own in picks]]

    return run
