"""This module holds the pipeline's uses of names that Numba does not document.

They serve a user's own compiled functions, in the process in which those run. If a later Numba
lacks one of the names, that step is left out, and the check by answers remains.
"""

import contextlib
import inspect
import pkgutil
from typing import Any

from .libraries import is_library

# The classes behind the decorators that take `cache=True`, each with the attribute that holds the
# Python function.
_CACHING_CLASSES = {
    "numba.core.dispatcher:Dispatcher": "py_func",
    "numba.np.ufunc.ufuncbuilder:UFuncDispatcher": "py_func",
    "numba.core.ccallback:CFunc": "_pyfunc",
}


def bypass_numba_cache() -> None:
    """Make Numba ignore `cache=True` in the user's own files, for the rest of this process.

    Numba's cache notices only an edit of the file that holds the function. After an edit of a
    helper or of a constant in another file, it would hand out the machine code of the old version.
    """
    for class_name, attribute in _CACHING_CLASSES.items():
        with contextlib.suppress(ImportError, AttributeError):
            _cache_only_libraries(pkgutil.resolve_name(class_name), attribute)


def _cache_only_libraries(caching_class: Any, attribute: str) -> None:
    """Change one of Numba's classes so that it caches only the functions of installed packages."""
    enable_caching = caching_class.enable_caching

    def enable_for_libraries(compiled: object) -> None:
        function = getattr(compiled, attribute, None)
        if function is None or is_library(inspect.getfile(function)):
            enable_caching(compiled)

    caching_class.enable_caching = enable_for_libraries


def seed_numba(seed: int) -> None:
    """Seed the `random` and `np.random` of compiled code, which have states of their own.

    The documented way is to call a compiled function, but compiling that would delay every launch.
    """
    with contextlib.suppress(ImportError, AttributeError):
        helpers = pkgutil.resolve_name("numba._helperlib")
        # With the same seed, the two would give the same numbers.
        helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), seed)
        helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), seed ^ 1)
