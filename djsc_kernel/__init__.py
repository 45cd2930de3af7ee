"""Bandwidth allocation for distributed joint sensing and communication: model and solvers."""

from .errors import InfeasibleError, InputError, LimitError
from .instance import Instance
from .link_budget import TABLE_I, tau_and_nu
from .pareto import FrontierPoint, frontier
from .solution import Solution, Status
from .solving import solve
from .version import __version__

__all__ = [
    "TABLE_I",
    "FrontierPoint",
    "InfeasibleError",
    "InputError",
    "Instance",
    "LimitError",
    "Solution",
    "Status",
    "__version__",
    "frontier",
    "solve",
    "tau_and_nu",
]
