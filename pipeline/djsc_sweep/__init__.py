"""Run Monte Carlo sweeps of the solvers in `djsc_kernel`, and analyse their results.

`launch` runs the sweep that a spec describes, and stores the rows in a run directory. `load`,
`query` and `plot` read such a directory.
"""

import importlib
from types import FunctionType
from typing import TYPE_CHECKING

from .errors import BadInputError, RunError

if TYPE_CHECKING:
    from djsc_kernel import __version__

    from .analysis import load, plot, query
    from .launching import LaunchResult, launch

__all__ = [
    "BadInputError",
    "LaunchResult",
    "RunError",
    "__version__",
    "launch",
    "load",
    "plot",
    "query",
]

# The public names that are imported on first use, each with the module that defines it. This way
# `djsc-sweep --help` loads no heavy library.
_MODULE_OF_NAME = {
    "__version__": "djsc_kernel",
    "LaunchResult": "djsc_sweep.launching",
    "launch": "djsc_sweep.launching",
    "load": "djsc_sweep.analysis",
    "plot": "djsc_sweep.analysis",
    "query": "djsc_sweep.analysis",
}


def __getattr__(name: str) -> object:
    """Import and return a public name. Python calls this for a name that the module lacks."""
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(_MODULE_OF_NAME[name])
    value = getattr(module, name)
    if isinstance(value, FunctionType):
        from djsc_kernel.backend import shorten_signature

        from .python_messages import with_python_messages

        value = with_python_messages(value)
        shorten_signature(value)
    globals()[name] = value  # Each later use then gets the same object.
    return value


def __dir__() -> list[str]:
    """List the public names, including those that are not imported yet."""
    return __all__
