"""The model and the solvers of bandwidth allocation for joint sensing and communication.

Describe a problem with `Instance`, and pass it to `solve`. The names here are the public ones.
Each stays in the module in which it was released, because pickles refer to it by that module.
"""

from .api import TableSolution, solve, solve_table
from .errors import InfeasibleError, InputError, LimitError
from .instance import Instance
from .link_budget import TABLE_I, tau_and_nu
from .many import Solutions, solve_many
from .model import old_pickles as _old_pickles  # noqa: F401
from .pareto import FrontierPoint, frontier
from .solution import Solution, Status
from .version import __version__

__all__ = [
    "TABLE_I",
    "FrontierPoint",
    "InfeasibleError",
    "InputError",
    "Instance",
    "LimitError",
    "Solution",
    "Solutions",
    "Status",
    "TableSolution",
    "__version__",
    "frontier",
    "solve",
    "solve_many",
    "solve_table",
    "tau_and_nu",
]
