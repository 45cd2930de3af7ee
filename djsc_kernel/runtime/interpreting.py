"""Runs the source of a compiled function as plain Python, in a process that also compiles it.

Plain Python is slow, but it starts at once. `first_solve.py` uses it to answer a small instance
before the compiler would have finished. The model uses it to apply a compiled function to NumPy
arrays, and tests use it to call functions that only compiled code can call.
"""

import contextlib
import math
import sys
import threading
import time
import types
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])

# What plain Python calls in place of each C function, by the id of that function.
SUBSTITUTES: dict[int, Callable[..., object]] = {}
# For each module, a copy of its global names in which all compiled functions are plain Python.
_plain_globals: dict[str, dict[str, object]] = {}


def _plain_value(value: object) -> object:
    """Return what plain Python uses in place of one global value of a module."""
    source_function = getattr(value, "py_func", None)
    if isinstance(source_function, types.FunctionType):
        return as_plain_python(source_function)
    if isinstance(value, types.ModuleType) and value.__name__.startswith("djsc_kernel."):
        return types.SimpleNamespace(**_plain_names(value.__name__))
    return SUBSTITUTES.get(id(value), value)


def _plain_names(module: str) -> dict[str, object]:
    """Return the global names of a module, with each compiled function as plain Python."""
    if module not in _plain_globals:
        # The empty copy is stored first, because converting a function of it comes back here.
        _plain_globals[module] = {}
        for name, value in list(vars(sys.modules[module]).items()):
            _plain_globals[module][name] = _plain_value(value)
    return _plain_globals[module]


def as_plain_python(function: Function) -> Function:
    """Return a compiled function as plain Python. All that it calls is plain Python too."""
    names = _plain_names(function.__module__)
    return cast(Function, types.FunctionType(function.__code__, names, function.__name__))


def _like_compiled(argument: object) -> object:
    """Return an argument in the form that behaves as it would in compiled code."""
    if isinstance(argument, np.ndarray) and argument.dtype.names:
        return argument.view(np.recarray)  # Its fields become attributes.
    if type(argument) is float:
        return np.float64(argument)  # A division by zero then raises nothing.
    return argument


def call_like_compiled(function: Callable[..., object], arguments: tuple[object, ...]) -> object:
    """Call a plain Python function with compiled code's arithmetic, where overflow is silent."""
    with np.errstate(all="ignore"):
        return function(*map(_like_compiled, arguments))


class Permission(threading.local):
    """Says whether this thread may run an `entry` as plain Python, instead of compiling it."""

    is_given = False
    was_used = False  # Whether some entry did run as plain Python.
    expires_at = math.inf  # By the clock `time.perf_counter`.


permission = Permission()


@contextlib.contextmanager
def permitted_until(expires_at: float) -> Iterator[Permission]:
    """Let this thread run as plain Python each `entry` that is not in the cache.

    Such an entry raises TimeoutError if it is still running at the time `expires_at`.
    """
    permission.is_given = True
    permission.was_used = False
    permission.expires_at = expires_at
    try:
        yield permission
    finally:
        permission.is_given = False


def check_permission() -> int:
    """Raise TimeoutError if the permission has expired, and otherwise return 0.

    Plain Python calls this at the places where compiled code looks for Ctrl-C.
    """
    if permission.is_given and time.perf_counter() > permission.expires_at:
        raise TimeoutError
    return 0
