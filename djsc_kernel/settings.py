"""A solver with its settings, validated on construction, and the size limits they must meet."""

import difflib
import math
from dataclasses import dataclass

import numpy as np

from .compiled.jit import Floats
from .compiled.mckp import MAX_TABLE_BYTES
from .errors import InputError, LimitError
from .instance import is_number
from .solvers import SOLVERS

DEFAULT_WORK_LIMIT = 2_000_000
MAX_WORK_LIMIT = 100_000_000
MAX_P = 1e15  # Past this the p-norm is the maximum to rounding, so larger p are solved as this.
MIN_EPSILON = 1e-4
MIN_TOLERANCE = 1e-10
MAX_SQP_NODES = 2000


def _require(name: str, value: float, low: float, high: float) -> None:
    if not (is_number(value) and low <= value <= high):
        span = f"from {low:g} to {high:g}" if high < 1e300 else f"of at least {low:g}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}")


def check_epsilon(epsilon: float) -> None:
    if not (is_number(epsilon) and 0.0 < epsilon < 1.0):
        raise InputError(f"epsilon must be a number above 0 and below 1, not {epsilon!r}")


def check_table_size(classes: int, epsilon: float, least: float, otherwise: str) -> None:
    """Refuse a DP table, at worst N rows of 2N/ε doubles, that is past the memory limit."""
    fitting = max(16.0 * classes * classes / MAX_TABLE_BYTES, least)
    if epsilon >= fitting:
        return
    digit = 10.0 ** math.floor(math.log10(fitting) - 1)
    advice = math.ceil(fitting / digit - 1e-9) * digit
    raise LimitError(
        f"epsilon = {epsilon:g} is too fine for N = {classes}: the tables are limited to "
        f"{MAX_TABLE_BYTES / 1024**3:g} GiB. Use "
        + (f"epsilon ≥ {advice:.2g}, or " if advice < 1.0 else "")
        + otherwise
    )


@dataclass(frozen=True)
class Settings:
    solver: str = "exact"
    alpha: float = 0.5
    p: float = 2.0
    epsilon: float = 0.1
    refine: bool = True
    tolerance: float = 1e-6
    work_limit: int = DEFAULT_WORK_LIMIT

    def __post_init__(self) -> None:
        if not isinstance(self.solver, str) or self.solver not in SOLVERS:
            near = difflib.get_close_matches(str(self.solver).lower(), SOLVERS, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(SOLVERS)}"
            raise InputError(f"unknown solver {self.solver!r}; {hint}")
        _require("alpha", self.alpha, 0.0, 1.0)
        _require("p", self.p, 1.0, 1e308)
        check_epsilon(self.epsilon)
        _require("tolerance", self.tolerance, MIN_TOLERANCE, 1.0)
        _require("work_limit", self.work_limit, 1, MAX_WORK_LIMIT)
        if not isinstance(self.refine, bool | np.bool_):
            raise InputError(f"refine must be true or false, not {self.refine!r}")

    @property
    def packed(self) -> Floats:
        """The fields of the compiled `Options`.

        Not cached: the array would travel with these settings and arrive read-only, and for a
        read-only array Numba compiles the solver anew.
        """
        p = min(self.p, MAX_P)
        values = self.alpha, p, self.epsilon, self.refine, self.tolerance, self.work_limit
        return np.array(values, dtype=float)

    def check_size(self, nodes: int) -> None:
        if self.solver == "fptas":
            check_table_size(nodes, self.epsilon, MIN_EPSILON, "the solver 'exact'")
        elif self.solver == "sqp" and nodes > MAX_SQP_NODES:
            raise LimitError(
                f"sqp holds dense N × N matrices and is limited to {MAX_SQP_NODES} nodes, "
                f"not {nodes}. Use the solver 'exact'"
            )
