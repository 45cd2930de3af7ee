"""This module imports a user's function in its child process.

It changes `sys.path` and Python's import machinery for the whole process. That is safe only because
the process serves this one function, so the driver must never use this module.
"""

import importlib
import importlib.util
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from ..errors import BadInputError
from .bytecode_cache import UncachedSourceLoader, bypass_bytecode_cache
from .generators import collecting_generators
from .keywords import loses_rng, named_keywords
from .messages import LoadRequest
from .numba_internals import bypass_numba_cache
from .pickling import unpickle_function

__all__ = ["load_function", "named_keywords"]

# The module name for a user's file whose own name cannot be used, such as `random.py`.
_FALLBACK_MODULE_NAME = "djsc_user_module"


def load_function(request: LoadRequest) -> Callable[..., object]:
    """Import or unpickle the requested function. Whatever the user's module raises is passed on."""
    bypass_bytecode_cache()
    bypass_numba_cache()
    sys.path[:0] = request.import_paths
    with collecting_generators():
        if request.pickled:
            function = unpickle_function(request.pickled)
        elif request.module.endswith(".py"):
            module = _import_file(Path(request.import_paths[0], request.module))
            function = getattr(module, request.function)
        else:
            module = importlib.import_module(request.module)
            _replace_main(module)
            function = getattr(module, request.function)
    if not callable(function):
        raise BadInputError(f"{request.function} is not a function")
    if loses_rng(function, request.positional_count):
        logging.getLogger("djsc_sweep").warning(
            f"{request.function} wraps a function that names rng, but does not pass rng on. "
            "Let the wrapper take and pass on **kwargs."
        )
    return function


def _import_file(path: Path) -> ModuleType:
    """Import a `.py` file, under its own name if that name is valid and is not taken."""
    name = path.stem
    if name in sys.modules or name in sys.stdlib_module_names or "." in name:
        name = _FALLBACK_MODULE_NAME
    loader = UncachedSourceLoader(name, str(path))
    module_spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert module_spec is not None
    module = importlib.util.module_from_spec(module_spec)
    sys.modules[name] = module
    _replace_main(module)
    loader.exec_module(module)
    return module


def _replace_main(module: ModuleType) -> None:
    """Put a module in the place of `__main__` that looks every name up in the user's module.

    A model that was pickled while the user's file ran as a script looks for its class in
    `__main__`. No name of our own main program may hide that class.
    """

    def look_up(name: str) -> object:
        return getattr(module, name)

    main = ModuleType("__main__")
    # `multiprocessing` needs this to start further processes.
    main.__spec__ = sys.modules["__main__"].__spec__
    vars(main)["__getattr__"] = look_up
    sys.modules["__main__"] = main
