"""Runs SciPy's SLSQP, with a time limit and with a way to stop it."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ...runtime.cancelling import raise_if_cancelled
from ...runtime.datatypes import Floats
from ...solution import Status

MAX_ITERATIONS = 500
TOLERANCE = 1e-9


class SmoothProblem(Protocol):
    """A problem in the variables z. The last of them is the lowest level of any node."""

    def loss(self, z: Floats) -> tuple[float, Floats]:
        """Return minus the objective, and its gradient."""

    def slack(self, z: Floats) -> Floats:
        """Return the values that must not be negative."""

    def slack_jacobian(self, z: Floats) -> Floats:
        """Return the derivatives of `slack`."""


class _TimeIsUp(Exception):
    """Ends SLSQP from inside the objective. It holds the variables that were reached."""

    def __init__(self, z: Floats) -> None:
        self.z = z


@functools.cache
def scipy_minimize() -> Callable[..., Any]:
    """Return SciPy's `minimize`. It is slow to import, and only this solver needs it."""
    from scipy.optimize import minimize

    return minimize


def efficiency_and_slopes(terms: Floats, p: float) -> tuple[float, Floats]:
    """Return the p-norm of the terms, and its derivative by each of them."""
    largest_term = terms.max() or 1.0
    efficiency = largest_term * ((terms / largest_term) ** p).sum() ** (1.0 / p) or 1.0
    return efficiency, (terms / efficiency) ** (p - 1.0)


def minimise(
    problem: SmoothProblem, start: Floats, low: Floats, high: Floats, time_limit_s: float
) -> tuple[Floats, Status]:
    """Run SLSQP from `start`, and return the variables at which it ends, with its status.

    `low` and `high` bound all variables but the last, which is left out of the result too.
    """
    stop_at = time.perf_counter() + time_limit_s

    def loss(z: Floats) -> tuple[float, Floats]:
        raise_if_cancelled()
        if time.perf_counter() > stop_at:
            raise _TimeIsUp(z)
        return problem.loss(z)

    try:
        outcome = scipy_minimize()(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), (0.0, math.inf)],
            constraints={"type": "ineq", "fun": problem.slack, "jac": problem.slack_jacobian},
            options={"maxiter": MAX_ITERATIONS, "ftol": TOLERANCE},
        )
    except _TimeIsUp as stop:
        return np.where(np.isfinite(stop.z), stop.z, start)[:-1], Status.NOT_CONVERGED
    reached = outcome.x if np.isfinite(outcome.x).all() else start
    return reached[:-1], Status.CONVERGED if outcome.success else Status.NOT_CONVERGED
