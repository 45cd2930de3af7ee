"""The registry. Solver NAME is the function `run` of the module NAME, imported on first use."""

import functools
import importlib
from collections.abc import Callable

from ..compiled.jit import Floats

# Takes node tables, 1/(2·T_pri), the budget and the packed settings, and fills result rows.
Runner = Callable[[Floats, float, float, Floats, Floats], None]

# Each solver, with the settings it reads besides α and p.
SOLVERS: dict[str, tuple[str, ...]] = {
    "exact": ("tolerance", "work_limit"),
    "fptas": ("epsilon", "refine"),
    "greedy": (),
    "sqp": (),
    "equal": (),
    "maxmin": (),
    "proportional": (),
}


@functools.cache
def runner(name: str) -> Runner:
    return importlib.import_module(f"{__name__}.{name}").run
