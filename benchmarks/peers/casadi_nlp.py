"""CasADi's SQP with qpOASES, the paper's baseline, and IPOPT: epigraph form, exact derivatives."""

import functools
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from djsc_kernel import Instance
from djsc_kernel.backend import Floats

from ..common import ALPHA
from .scaling import scaled

_OPTIONS: dict[str, dict[str, Any]] = {
    "sqpmethod": {
        "qpsol": "qpoases",
        "qpsol_options": {"printLevel": "none", "error_on_fail": False},
        "convexify_strategy": "eigen-reflect",
        "max_iter": 200,
        **dict.fromkeys(("print_header", "print_iteration", "print_status"), False),
    },
    "ipopt": {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-7}},
}


@functools.cache
def _solver(method: str, n: int) -> Any:
    """The objective's square root is a variable of its own, which keeps the Hessian diagonal."""
    z, given = casadi.SX.sym("z", n + 2), casadi.SX.sym("given", 2 * n + 2)
    y, floor, squares = z[:n], z[n], z[n + 1]
    tau, nu, radar, scale = given[:n], given[n : 2 * n], given[2 * n], given[2 * n + 1]
    u = scale * (y * casadi.log1p(tau / y) + radar * casadi.log1p(nu * y))
    problem = {
        "x": z,
        "p": given,
        "f": -ALPHA * casadi.sqrt(n * squares) - (1.0 - ALPHA) * floor,
        "g": casadi.vertcat(u - floor, casadi.sumsqr(u) / n - squares, n - casadi.sum1(y)),
    }
    return casadi.nlpsol("peer", method, problem, {"print_time": False, **_OPTIONS[method]})


def prepare(method: str, instance: Instance) -> Callable[[], Floats]:
    n, s = len(instance), scaled(instance)
    solver = _solver(method, n)
    u = instance.utilities(s.start * s.unit)
    arguments: dict[str, Any] = {
        "x0": [*s.start, u.min() / u.mean(), (u**2).mean() / u.mean() ** 2],
        "p": [*s.tau, *s.nu, s.radar, s.scale],
        "lbx": [*s.low, 0.0, 1e-3],
        "ubx": [*s.high, np.inf, np.inf],
        "lbg": 0.0,
    }
    converted = {name: casadi.DM(value) for name, value in arguments.items()}
    return lambda: solver(**converted)["x"].full()[:n, 0] * s.unit
