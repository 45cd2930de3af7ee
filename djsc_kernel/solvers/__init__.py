"""The registry. The solver NAME is `SOLVER` in the module or package NAME beside this file."""

import importlib

from .common.declaration import Option, Solver

_NAMES = (
    "exact",
    "fptas",
    "greedy",
    "sqp",
    "equal",
    "maxmin",
    "proportional",
    "alpha_fair",
)

SOLVERS: dict[str, Solver] = {
    name: importlib.import_module(f"{__name__}.{name}").SOLVER for name in _NAMES
}
OPTIONS: dict[str, Option] = {
    option.name: option for solver in SOLVERS.values() for option in solver.options
}
