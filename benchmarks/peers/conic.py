"""CVXPY with Clarabel, for p = 1, where the problem is concave."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from djsc_kernel import Instance
from djsc_kernel.backend import Floats

from ..common import ALPHA
from .scaling import scaled


def prepare(instance: Instance) -> Callable[[], Floats]:
    s, y = scaled(instance), cp.Variable(len(instance))
    # y·ln(1 + τ/y), with τ taken out so that the cone's arguments stay near 1.
    data = cp.multiply(np.log1p(s.tau), y) - cp.rel_entr(y, cp.multiply(1 / (1 + s.tau), y + s.tau))
    estimation = s.radar * (np.log(s.nu) + cp.log(y + 1.0 / s.nu))
    u = s.scale * (
        cp.multiply(instance.data_weight, data) + cp.multiply(instance.sensing_weight, estimation)
    )
    goal = ALPHA * (instance.priority @ u) + (1.0 - ALPHA) * cp.min(u / instance.priority)
    problem = cp.Problem(cp.Maximize(goal), [y >= s.low, y <= s.high, cp.sum(y) <= len(instance)])
    problem.get_problem_data(cp.CLARABEL)

    def run() -> Floats:
        problem.solve(solver=cp.CLARABEL)
        return np.asarray(y.value) * s.unit

    return run
