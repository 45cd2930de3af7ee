"""Gives compiled code a clock, a time limit and a way to notice Ctrl-C.

A solver gets a `Deadline`, and asks `must_stop` in every loop that can last a tenth of a second.

Compiled code has no clock and runs no signal handlers, so this module calls the C functions of
Python itself. They are linked by name, because machine code that holds an address cannot be cached.
"""

import ctypes
import sys
import time
from typing import Any, Protocol

import numpy as np
from llvmlite import binding
from numba import types

from .cancelling import IS_CANCELLED_FOR_C, is_cancelled
from .datatypes import record_dtype
from .interpreting import check_permission
from .jit import Function, inner, leaf, native

POLL_EVERY_NS = 50_000_000  # Signals are looked for this often, since that takes Python's lock.
NEVER = 2**62  # A time that the clock does not reach.
LONGEST_LIMIT_S = 1e9  # A longer time limit counts as none. Its nanoseconds could overflow.


class DeadlineState:
    """The fields of a `Deadline`. Times are those of `clock_ns`."""

    now_ns: int  # The clock writes here. It must be first, to have the address of the array.
    stop_at_ns: int
    next_poll_ns: int  # When to look for signals next, or 0 before the first look at the clock.
    interrupted: bool


DEADLINE_STATE = record_dtype(DeadlineState)


class Deadline(Protocol):
    """An array of one `DeadlineState`. Being an array, it has an address for the clock."""

    def __getitem__(self, index: int, /) -> DeadlineState: ...

    @property
    def ctypes(self) -> Any: ...


def _linked(name: str, c_function: Any, signature: Any, substitute: Function) -> Function:
    """Return a C function in the form in which compiled code can call it."""
    binding.add_symbol(f"djsc_{name}", ctypes.cast(c_function, ctypes.c_void_p).value)
    return native(types.ExternalFunction(f"djsc_{name}", signature), substitute)


def _python_c_function(name: str, signature: Any, substitute: Function) -> Function:
    """Return a function of Python's C interface, for compiled code to call."""
    return _linked(name, getattr(ctypes.pythonapi, name), signature, substitute)


_take_python_lock = _python_c_function("PyGILState_Ensure", types.int32(), lambda: 0)
_free_python_lock = _python_c_function("PyGILState_Release", types.void(types.int32), lambda _: 0)
_run_signal_handlers = _python_c_function("PyErr_CheckSignals", types.int32(), check_permission)
_is_cancelled = _linked("is_cancelled", IS_CANCELLED_FOR_C, types.int32(), is_cancelled)

if sys.version_info >= (3, 13):
    _write_counter_to = _python_c_function(
        "PyTime_PerfCounterRaw",
        types.int32(types.uintp),
        lambda address: ctypes.pythonapi.PyTime_PerfCounterRaw(ctypes.c_void_p(address)),
    )

    @leaf
    def clock_ns(deadline: Deadline) -> int:
        """Return the time of `time.perf_counter_ns`."""
        _write_counter_to(deadline.ctypes.data)
        return deadline[0].now_ns
else:
    _counter = _python_c_function("_PyTime_GetPerfCounter", types.int64(), time.perf_counter_ns)

    @leaf
    def clock_ns(deadline: Deadline) -> int:
        """Return the time of `time.perf_counter_ns`."""
        return _counter()


@inner
def new_deadline() -> Deadline:
    """Return a deadline without a time limit, which only Ctrl-C ends."""
    deadline: Deadline = np.empty(1, DEADLINE_STATE)
    deadline[0].stop_at_ns = NEVER
    deadline[0].next_poll_ns = 0
    deadline[0].interrupted = False
    return deadline


@leaf
def set_time_limit(deadline: Deadline, seconds: float) -> None:
    """Make the deadline pass this many seconds from now. Infinity means never."""
    if seconds < LONGEST_LIMIT_S:
        deadline[0].stop_at_ns = clock_ns(deadline) + int(1e9 * seconds)
    else:
        deadline[0].stop_at_ns = NEVER


@leaf
def is_interrupted(deadline: Deadline, now_ns: int) -> bool:
    """Return whether a signal handler has raised an exception, as that of Ctrl-C does.

    It also returns True if this thread has been cancelled (see `cancelling.py`).

    The handlers are run from here, every POLL_EVERY_NS. The exception itself is raised when the
    `entry` returns to Python.
    """
    state = deadline[0]
    if now_ns >= state.next_poll_ns and not state.interrupted:
        # The first call only starts the timer, so that a short solve never takes Python's lock.
        if state.next_poll_ns > 0:
            lock = _take_python_lock()
            state.interrupted = _run_signal_handlers() != 0 or _is_cancelled() != 0
            _free_python_lock(lock)
        state.next_poll_ns = now_ns + POLL_EVERY_NS
    return state.interrupted


@leaf
def must_stop(deadline: Deadline) -> bool:
    """Return whether the time limit has passed or the user has pressed Ctrl-C."""
    now_ns = clock_ns(deadline)
    return is_interrupted(deadline, now_ns) or now_ns >= deadline[0].stop_at_ns
