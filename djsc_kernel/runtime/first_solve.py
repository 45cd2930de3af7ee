"""The first small solves on a machine run as plain Python, and so wait for no compiler."""

import math
import time
from collections.abc import Callable

from ..solution import Solution
from .jit import without_waiting

MAX_NODES = 16
MIN_EPSILON = 0.05
# Once a process has spent this long in plain Python it compiles, since more is sure to follow.
ALLOWANCE_S = 3.0


class _Stopgap:
    def __init__(self) -> None:
        self.left_s = ALLOWANCE_S

    def attempt(self, solve: Callable[[], Solution]) -> Solution | None:
        """None if compiled code has to do it. The answer is the same, but has no runtime."""
        if self.left_s <= 0.0:
            return None
        start = time.perf_counter()
        try:
            with without_waiting(start + self.left_s) as state:
                solution = solve()
        except (TimeoutError, ArithmeticError):  # Python refuses some infinities that Numba makes.
            self.left_s = 0.0
            return None
        if state.used:
            self.left_s -= time.perf_counter() - start
            solution.runtime_s = math.nan
        return solution


stopgap = _Stopgap()
