"""The decorators with which Numba compiles the kernel.

Every compiled function carries one of these four:

- `entry` is for a function that Python calls. Only these are cached, each with all that it calls.
- `inner` is for a function that only compiled code calls, and that makes new arrays.
- `leaf` is for all other functions that only compiled code calls. It is the usual choice.
- `template` is for a function that takes another function as an argument.

To debug, set the environment variable NUMBA_DISABLE_JIT=1. All of them then run as plain Python.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from . import cache, interpreting
from .cancelling import raise_if_cancelled
from .numba_internals import INNER_OPTIONS, LEAF_OPTIONS, load_cache_lightly

Function = TypeVar("Function", bound=Callable[..., object])

_NUMBA_CONFIG: Any = numba.config  # Numba sets its attributes at run time, unseen by mypy.
_CACHE_DIRECTORY = cache.writable_directory()
_COMMON_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",  # A division by zero gives infinity or NaN, and raises nothing.
    "no_cfunc_wrapper": True,  # This and the next leave out steps that only slow down compiling.
    "no_rewrites": True,
}


def _cached_dispatcher(function: Callable[..., object]) -> Any:
    """Return Numba's wrapper of a function, which keeps its machine code in our cache directory."""
    # Numba reads the directory from a global setting. It is set back for the user's own functions.
    users_directory = _NUMBA_CONFIG.CACHE_DIR
    _NUMBA_CONFIG.CACHE_DIR = _CACHE_DIRECTORY or users_directory
    try:
        decorate = numba.njit(cache=bool(_CACHE_DIRECTORY), nogil=True, **_COMMON_OPTIONS)
        dispatcher = decorate(function)
        load_cache_lightly(dispatcher)
    finally:
        _NUMBA_CONFIG.CACHE_DIR = users_directory
    return dispatcher


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it together with all that it calls.

    The function is compiled, or loaded from the cache, at its first call. Other threads can run
    while it does.
    """
    dispatcher = _cached_dispatcher(function)
    name = f"{function.__module__}.{function.__name__}"
    is_loaded = False

    def first_call(arguments: tuple[object, ...]) -> object:
        nonlocal is_loaded
        if _NUMBA_CONFIG.DISABLE_JIT:
            return interpreting.call_like_compiled(function, arguments)
        if interpreting.permission.is_given and not cache.contains(name):
            interpreting.permission.was_used = True
            plain_function = interpreting.as_plain_python(function)
            return interpreting.call_like_compiled(plain_function, arguments)
        with cache.compile_lock(name):
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        cache.mark_compiled(name)
        is_loaded = True
        return dispatcher(*arguments)

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        try:
            result = dispatcher(*arguments) if is_loaded else first_call(arguments)
        except SystemError as error:
            raise original_exception(error) from None
        raise_if_cancelled()  # The function has then returned early, without a result.
        return result

    call.dispatcher = dispatcher  # type: ignore[attr-defined]
    return cast(Function, call)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that may make new arrays."""
    return cast(Function, numba.njit(**_COMMON_OPTIONS, **INNER_OPTIONS)(function))


def leaf(function: Function) -> Function:
    """Compile a function that only compiled code calls, and inline it into its callers.

    Inlining lets the compiler vectorise a loop that calls the function. A leaf does not count
    references to arrays. So it must not make a new array, nor receive one from a function that it
    calls, nor return one. It may call an `inner` function that returns numbers.
    """
    return cast(Function, numba.njit(forceinline=True, **_COMMON_OPTIONS, **LEAF_OPTIONS)(function))


def template(function: Function) -> Function:
    """Copy the code of a function into its callers, before they are compiled.

    This is the only way in which Numba can cache code that passes a function as an argument.
    """
    return cast(Function, numba.njit(inline="always")(function))


def native(external_function: object, substitute: Function) -> Function:
    """Return a C function for compiled code to call. Plain Python calls `substitute` instead."""
    interpreting.SUBSTITUTES[id(external_function)] = substitute
    return substitute if _NUMBA_CONFIG.DISABLE_JIT else cast(Function, external_function)


def machine_code(function: Function, *example_arguments: object) -> Function:
    """Return the machine code of an `entry`, for arguments with the types of these examples.

    Calling it saves a microsecond, because nothing checks the types of the arguments. Arguments
    of any other type would be misread.
    """
    dispatcher = getattr(function, "dispatcher", None)
    if dispatcher is None or _NUMBA_CONFIG.DISABLE_JIT:
        return function
    return dispatcher.compile(tuple(map(numba.typeof, example_arguments)))


def original_exception(error: SystemError) -> BaseException:
    """Return what a signal handler raised during compiled code, such as a KeyboardInterrupt.

    Python wraps such an exception in a SystemError when the compiled function returns.
    """
    return error.__cause__ or error


@functools.cache
def announce_compiling() -> None:
    """Tell the user why they have to wait. Only the first call in a process says anything."""
    later = "later runs use the cache" if _CACHE_DIRECTORY else "set NUMBA_CACHE_DIR to cache it"
    logging.getLogger("djsc_kernel").warning(
        "Compiling the solvers for this machine, which takes a minute or two; %s.", later
    )


class _CompileListener(event.Listener):
    """Calls `announce_compiling` when Numba begins to compile a function of the kernel."""

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("djsc_kernel"):
            announce_compiling()

    def on_end(self, compilation: object) -> None:
        pass


event.register("numba:compile", _CompileListener())
