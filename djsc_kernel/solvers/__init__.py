"""Lists the built-in solvers and their options.

The solver NAME is the object `SOLVER` in the module or package NAME beside this file. To add one,
write that module and add its name here. `common/declaration.py` says what it must provide.
"""

import importlib

from .common.declaration import Solver, collect_options

_NAMES = (
    "exact",
    "fptas",
    "greedy",
    "sqp",
    "equal",
    "maxmin",
    "proportional",
    "alpha_fair",
    "alternating",
)

SOLVERS: dict[str, Solver] = {
    name: importlib.import_module(f"{__name__}.{name}").SOLVER for name in _NAMES
}
OPTIONS = collect_options(SOLVERS)
