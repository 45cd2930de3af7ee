"""This module imports a user's function in its child process, and reads the function's keywords.

It changes `sys.path` and Python's import machinery for the whole process. That is safe only because
the process serves this one function, so nothing but `serving.py` should use this module.
"""

import importlib
import importlib.util
import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from importlib import machinery
from pathlib import Path
from types import ModuleType

from ..errors import BadInputError
from .code import KeywordDefault
from .libraries import is_library
from .messages import LoadRequest

# The module name for a user's file whose own name cannot be used, such as `random.py`.
_FALLBACK_MODULE_NAME = "djsc_user_module"

# A keyword's default is recorded in a run only if it has exactly one of these types.
_PLAIN_TYPES = (bool, int, float, str)


def load_function(request: LoadRequest) -> Callable[..., object]:
    """Import or unpickle the requested function. Whatever the user's module raises is passed on."""
    _bypass_bytecode_cache()
    sys.path[:0] = request.import_paths
    if request.pickled:
        function = pickle.loads(request.pickled)
    elif request.module.endswith(".py"):
        module = _import_file(Path(request.import_paths[0], request.module))
        function = getattr(module, request.function)
    else:
        module = importlib.import_module(request.module)
        function = getattr(module, request.function)
    if not callable(function):
        raise BadInputError(f"{request.function} is not a function")
    return function


class _UncachedSourceLoader(machinery.SourceFileLoader):
    """Loads a user's file from its source, and never from Python's cache of bytecode.

    That cache misses an edit that is made within the same second. Libraries still use it.
    """

    def path_stats(self, path: str) -> Mapping[str, object]:
        """Raise OSError for a user's file, which makes Python do without the cache."""
        if not is_library(path):
            raise OSError
        return super().path_stats(path)


def _bypass_bytecode_cache() -> None:
    """Make all later imports of source files go through `_UncachedSourceLoader`."""
    path_hook = machinery.FileFinder.path_hook(
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_UncachedSourceLoader, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    )
    sys.path_hooks.insert(0, path_hook)
    sys.path_importer_cache.clear()


def _import_file(path: Path) -> ModuleType:
    """Import a `.py` file, under its own name if that name is valid and is not taken."""
    name = path.stem
    if name in sys.modules or name in sys.stdlib_module_names or "." in name:
        name = _FALLBACK_MODULE_NAME
    loader = _UncachedSourceLoader(name, str(path))
    module_spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert module_spec is not None
    module = importlib.util.module_from_spec(module_spec)
    sys.modules[name] = module
    _expose_through_main(module)
    loader.exec_module(module)
    return module


def _expose_through_main(module: ModuleType) -> None:
    """Let any name that `__main__` does not have be looked up in the user's module.

    A model that was pickled while the user's file ran as a script looks for its class in
    `__main__`.
    """

    def look_up(name: str) -> object:
        return getattr(module, name)

    vars(sys.modules["__main__"])["__getattr__"] = look_up


def named_keywords(
    function: Callable[..., object], positional_count: int
) -> dict[str, KeywordDefault]:
    """Return the keywords that a function names, each with its default if that is a plain value.

    The first `positional_count` parameters are passed by position, so they are no keywords.
    """
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return {}

    keywords: dict[str, KeywordDefault] = {}
    for position, parameter in enumerate(parameters):
        is_keyword = parameter.kind == parameter.KEYWORD_ONLY or (
            parameter.kind == parameter.POSITIONAL_OR_KEYWORD and position >= positional_count
        )
        if is_keyword:
            has_plain_default = type(parameter.default) in _PLAIN_TYPES
            keywords[parameter.name] = parameter.default if has_plain_default else None
    return keywords
