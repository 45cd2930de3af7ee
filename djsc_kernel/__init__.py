"""Bandwidth allocation for distributed joint sensing and communication: model and solvers."""

from .api import TableSolution, solve, solve_table
from .errors import InfeasibleError, InputError, LimitError
from .instance import Instance
from .link_budget import TABLE_I, tau_and_nu
from .many import Solutions, solve_many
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
