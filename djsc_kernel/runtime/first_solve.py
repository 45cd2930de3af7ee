"""Answers the first small solves on a machine in plain Python, so that nobody waits for Numba.

Compiling `exact` takes about half a minute, while plain Python solves ten nodes in a fraction of
a second. The answer is the same. Its runtime is NaN, because it says nothing about the solver.
"""

import math
import time
from collections.abc import Callable

from ..solution import Solution
from .interpreting import permitted_until

# Plain Python would be too slow with more nodes than this, or with a finer ε.
MAX_NODES = 16
MIN_EPSILON = 0.05
# Once a process has spent this long in plain Python it compiles, since more is sure to follow.
ALLOWANCE_S = 3.0

_seconds_left = ALLOWANCE_S


def always_compile() -> None:
    """Make every later solve of this process use compiled code, so that it has a runtime."""
    global _seconds_left
    _seconds_left = 0.0


def solve_without_compiling(solve: Callable[[], Solution]) -> Solution | None:
    """Call `solve`, and run as plain Python whatever is not compiled yet.

    Return None if the allowance of time is used up. The caller must then solve in the usual way.
    """
    global _seconds_left
    if _seconds_left <= 0.0:
        return None
    start = time.perf_counter()
    try:
        with permitted_until(start + _seconds_left) as permission:
            solution = solve()
    except (TimeoutError, ArithmeticError):  # Python refuses some infinities that Numba makes.
        always_compile()
        return None
    if permission.was_used:
        _seconds_left -= time.perf_counter() - start
        solution.runtime_s = math.nan
    return solution
