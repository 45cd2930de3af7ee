"""SCIP and CVXPY on instances with a power budget. Both get scaled variables."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from pyscipopt import Model, log, quicksum

from djsc_kernel import Instance, solve
from djsc_kernel.backend import Floats

SCIP_TIME_LIMIT_S = 5.0
NEAR_ZERO = 1e-9  # SCIP needs the argument of a logarithm to be positive.


class Scaled(NamedTuple):
    """An instance whose bandwidths x and powers y are in equal shares. A node's utility is

    data·x·min(ln(1 + snr·y/x), ceiling) + radar·ln(1 + echo·x·y), in units of `unit_bps`.
    """

    unit_hz: float
    unit_w: float
    unit_bps: float
    data: Floats
    snr: Floats
    ceiling: Floats
    radar: Floats
    echo: Floats
    data_floor: Floats  # The least x·min(ln(1 + snr·y/x), ceiling).
    echo_floor: Floats  # The least x·y.


def scaled(instance: Instance) -> Scaled:
    """Return the instance in scaled units. It must have no `min_utility`."""
    assert instance.total_power_w and not instance.min_utility.any()
    n = len(instance)
    band_hz = instance.total_bandwidth_hz
    if instance.blocks and instance.block_hz:
        band_hz = instance.blocks * instance.block_hz
    unit_hz, unit_w = band_hz / n, instance.total_power_w / n
    unit_bps = instance.utilities(np.full(n, unit_hz), np.full(n, unit_w)).mean()
    nats_per_bit = math.log(2.0)
    echo = instance.nu * unit_hz / n
    echo_nats = 2.0 * instance.t_pri_s * nats_per_bit * instance.min_estimation_rate_bps
    return Scaled(
        unit_hz=unit_hz,
        unit_w=unit_w,
        unit_bps=unit_bps,
        data=instance.data_weight * unit_hz / (nats_per_bit * unit_bps),
        snr=instance.tau / (n * unit_hz),
        ceiling=instance.max_spectral_efficiency * nats_per_bit,
        radar=instance.sensing_weight / (2.0 * instance.t_pri_s * nats_per_bit * unit_bps),
        echo=echo,
        data_floor=instance.min_data_rate_bps * nats_per_bit / unit_hz,
        echo_floor=np.expm1(echo_nats) / np.where(echo > 0.0, echo, 1.0),
    )


class ScipAnswer(NamedTuple):
    """What SCIP has found, in bit/s. Both values are only as exact as its tolerances."""

    objective: float
    upper_bound: float
    is_proven: bool


def prepare_scip(instance: Instance, alpha: float, p: float) -> Callable[[], ScipAnswer]:
    """Build SCIP's model for a gap of 1e-6. It need only beat the objective of `equal`."""
    s = scaled(instance)
    n = len(instance)
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/time": SCIP_TIME_LIMIT_S})
    most_hz = np.minimum(instance.max_hz, n * s.unit_hz)
    highest = instance.utilities(most_hz, instance.max_power_w) / s.unit_bps
    priority = instance.priority
    floor = model.addVar(ub=(highest / priority).min())
    bandwidths, powers, utilities = [], [], []
    for i in range(n):
        x = model.addVar(lb=instance.min_hz[i] / s.unit_hz, ub=most_hz[i] / s.unit_hz)
        y = model.addVar(
            lb=instance.min_power_w[i] / s.unit_w, ub=instance.max_power_w[i] / s.unit_w
        )
        if instance.block_hz:
            model.addCons(x == model.addVar(vtype="I") * (instance.block_hz / s.unit_hz))
        utility: Any = 0.0
        if s.data[i] > 0.0 or s.data_floor[i] > 0.0:
            data = model.addVar(lb=s.data_floor[i])
            model.addCons(data <= x * log(1.0 + s.snr[i] * y / (x + NEAR_ZERO)))
            if s.ceiling[i] < math.inf:
                model.addCons(data <= s.ceiling[i] * x)
            utility += s.data[i] * data
        if s.radar[i] > 0.0 or s.echo_floor[i] > 0.0:
            product = model.addVar(lb=s.echo_floor[i])
            model.addCons(product <= x * y)
            utility += s.radar[i] * (math.log(s.echo[i]) + log(product + 1.0 / s.echo[i]))
        u = model.addVar(ub=highest[i])
        model.addCons(u <= utility)
        model.addCons(floor <= u / priority[i])
        bandwidths.append(x)
        powers.append(y)
        utilities.append(u)
    model.addCons(quicksum(bandwidths) <= n)
    model.addCons(quicksum(powers) <= n)
    norm = model.addVar(ub=float(priority @ highest**p) ** (1.0 / p))
    model.addCons(norm**p <= quicksum(w * u**p for w, u in zip(priority, utilities, strict=True)))
    model.setObjective(alpha * norm + (1.0 - alpha) * floor, "maximize")
    start = solve(instance, "equal", alpha, p).objective / s.unit_bps
    model.setObjlimit(start * (1.0 - 1e-6))

    def run() -> ScipAnswer:
        model.optimize()
        objective = max(model.getPrimalbound(), start) * s.unit_bps
        is_proven = model.getStatus() in ("optimal", "gaplimit")
        return ScipAnswer(objective, model.getDualbound() * s.unit_bps, is_proven)

    return run


def prepare_cvxpy(instance: Instance, alpha: float) -> Callable[[], float]:
    """Build the conic program of an instance without sensing at p = 1, which is concave.

    Its solve returns the objective, or NaN if Clarabel fails.
    """
    s = scaled(instance)
    n = len(instance)
    x, y = cp.Variable(n), cp.Variable(n)
    # This is x·ln(1 + snr·y/x), with the SNR taken out so that the cone's arguments stay near 1.
    share = s.snr / (1.0 + s.snr)
    mean = cp.multiply(1.0 - share, x) + cp.multiply(share, y)
    data = cp.multiply(np.log1p(s.snr), x) - cp.rel_entr(x, mean)
    if np.isfinite(s.ceiling).all():
        data = cp.minimum(data, cp.multiply(s.ceiling, x))
    utilities = cp.multiply(s.data, data)
    priority = instance.priority
    goal = alpha * (priority @ utilities) + (1.0 - alpha) * cp.min(utilities / priority)
    constraints = [
        x >= instance.min_hz / s.unit_hz,
        x <= instance.max_hz / s.unit_hz,
        y >= instance.min_power_w / s.unit_w,
        y <= instance.max_power_w / s.unit_w,
        cp.sum(x) <= n,
        cp.sum(y) <= n,
    ]
    if s.data_floor.any():
        constraints.append(data >= s.data_floor)
    problem = cp.Problem(cp.Maximize(goal), constraints)
    problem.get_problem_data(cp.CLARABEL)

    def run() -> float:
        try:
            return problem.solve(solver=cp.CLARABEL) * s.unit_bps
        except cp.SolverError:
            return math.nan

    return run
