"""How the kernel is compiled. Every compiled function takes one of these four decorators."""

import contextlib
import functools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from . import cache
from .interpreting import STAND_INS, interpret, twin
from .numba_internals import INNER_OPTIONS, LEAF_OPTIONS, load_lightly

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Places in other arrays. Being unsigned, they are used without a test for wrapping round.
INDEX = np.uint32
Indices = NDArray[np.uint32]
Node = Any  # One record of `nodes.NODE`.
Nodes = Any  # An array of them.
Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_CACHE = cache.writable_directory()
_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}


def record_type(**fields: Any) -> np.dtype:
    """A structured type whose records have their fields as attributes, compiled or not."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def native(compiled: Any, stand_in: Callable[..., Any]) -> Any:
    """Something that only compiled code can call, with what plain Python calls in its place."""
    STAND_INS[id(compiled)] = stand_in
    return stand_in if _CONFIG.DISABLE_JIT else compiled


class _Stopgap(threading.local):
    """Whether this thread may run an entry as plain Python rather than wait for the compiler."""

    allowed = False
    used = False
    deadline = math.inf


_stopgap = _Stopgap()


@contextlib.contextmanager
def without_waiting(deadline: float) -> Iterator[_Stopgap]:
    """Past the deadline, by `time.perf_counter`, plain Python raises TimeoutError."""
    _stopgap.allowed, _stopgap.used, _stopgap.deadline = True, False, deadline
    try:
        yield _stopgap
    finally:
        _stopgap.allowed = False


def check_deadline() -> int:
    """Stands in for running the signal handlers, which plain Python does by itself."""
    if _stopgap.allowed and time.perf_counter() > _stopgap.deadline:
        raise TimeoutError
    return 0


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it together with all it calls."""
    usual, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _CACHE or _CONFIG.CACHE_DIR
    try:
        dispatcher = numba.njit(cache=bool(_CACHE), nogil=True, **_COMMON)(function)
        load_lightly(dispatcher)
    finally:
        _CONFIG.CACHE_DIR = usual
    name, loaded = f"{function.__module__}.{function.__name__}", False

    def first_call(arguments: tuple[Any, ...]) -> Any:
        nonlocal loaded
        if _CONFIG.DISABLE_JIT:
            return interpret(function, arguments)
        if _stopgap.allowed and not cache.has(name):
            _stopgap.used = True
            return interpret(twin(function), arguments)
        with cache.turn(name):
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        cache.mark(name)
        loaded = True
        return dispatcher(*arguments)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return dispatcher(*arguments) if loaded else first_call(arguments)
        except SystemError as error:
            raise raised_inside(error) from None

    call.dispatcher = dispatcher  # type: ignore[attr-defined]
    return cast(Function, call)


def raised_inside(error: SystemError) -> BaseException:
    """Python wraps what a signal handler raised during compiled code."""
    return error.__cause__ or error


def unchecked(function: Callable[..., Any], *like: Any) -> Callable[..., Any]:
    """An entry's machine code for arguments of exactly these types. That saves a microsecond."""
    dispatcher = getattr(function, "dispatcher", None)
    if dispatcher is None or _CONFIG.DISABLE_JIT:
        return function
    return dispatcher.compile(tuple(map(numba.typeof, like)))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_COMMON, **INNER_OPTIONS)(function))


def leaf(function: Function) -> Function:
    """Like `inner`, but inlined, so that a loop over it can be vectorised.

    It has no reference counting: it may neither allocate, nor take or return a new array.
    """
    return cast(Function, numba.njit(forceinline=True, **_COMMON, **LEAF_OPTIONS)(function))


def template(function: Function) -> Function:
    """Paste a function into its callers. Only so can one that takes a function be cached."""
    return cast(Function, numba.njit(inline="always")(function))


@functools.cache
def notice() -> None:
    """Explains the wait, once, when the cache cannot serve."""
    later = "later runs use the cache" if _CACHE else "set NUMBA_CACHE_DIR to cache it"
    logging.getLogger("djsc_kernel").warning(
        "Compiling the solvers for this machine, which takes under a minute; %s.", later
    )


class _CompileNotice(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if (compilation.data["dispatcher"].py_func.__module__ or "").startswith("djsc_kernel"):
            notice()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
