"""Monte Carlo sweeps over `djsc_kernel`: `launch` a spec, then `load`, `query` or `plot` it."""

import importlib
from typing import TYPE_CHECKING, Any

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

# Imported on first use, so that `djsc-sweep --help` loads nothing heavy.
_HOMES = {
    "__version__": "djsc_kernel",
    "LaunchResult": "djsc_sweep.launching",
    "launch": "djsc_sweep.launching",
    **dict.fromkeys(("load", "plot", "query"), "djsc_sweep.analysis"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
