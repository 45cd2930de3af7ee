"""The clock, time limits and Ctrl-C, for compiled code.

Python's own C functions are linked by name, since an address could not be cached.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types

from .jit import check_deadline, inner, leaf, native, record_type

POLL_EVERY_NS = 50_000_000
NEVER = 2**62

Watch = np.ndarray  # One record of WATCH.
WATCH = record_type(
    now_ns=np.int64,  # First, so that the array's address is this field's.
    deadline_ns=np.int64,
    poll_ns=np.int64,  # When to look for signals next.
    interrupted=np.bool_,
)


def _linked(name: str, signature: Any, stand_in: Callable[..., Any]) -> Any:
    address = ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value
    binding.add_symbol(f"djsc_{name}", address)
    return native(types.ExternalFunction(f"djsc_{name}", signature), stand_in)


_take_lock = _linked("PyGILState_Ensure", types.int32(), lambda: 0)
_free_lock = _linked("PyGILState_Release", types.void(types.int32), lambda state: None)
_run_handlers = _linked("PyErr_CheckSignals", types.int32(), check_deadline)

if sys.version_info >= (3, 13):
    _read_counter = _linked(
        "PyTime_PerfCounterRaw",
        types.int32(types.uintp),
        lambda address: ctypes.pythonapi.PyTime_PerfCounterRaw(ctypes.c_void_p(address)),
    )

    @leaf
    def clock_ns(watch: Watch) -> int:
        _read_counter(watch.ctypes.data)
        return watch[0].now_ns
else:
    _counter = _linked("_PyTime_GetPerfCounter", types.int64(), time.perf_counter_ns)

    @leaf
    def clock_ns(watch: Watch) -> int:
        return _counter()


@inner
def new_watch() -> Watch:
    watch = np.empty(1, WATCH)
    watch[0].deadline_ns, watch[0].poll_ns, watch[0].interrupted = NEVER, 0, False
    return watch


@leaf
def set_time_limit(watch: Watch, seconds: float) -> None:
    watch[0].deadline_ns = clock_ns(watch) + int(1e9 * seconds) if seconds < 1e9 else NEVER


@leaf
def is_interrupted(watch: Watch, now_ns: int) -> bool:
    """Now and then, run Python's signal handlers. What one raises, the `entry` raises on return."""
    state = watch[0]
    if now_ns >= state.poll_ns and not state.interrupted:
        if state.poll_ns > 0:  # The first call only starts the timer, so short solves never poll.
            lock = _take_lock()
            state.interrupted = _run_handlers() != 0
            _free_lock(lock)
        state.poll_ns = now_ns + POLL_EVERY_NS
    return state.interrupted


@leaf
def must_stop(watch: Watch) -> bool:
    """To be asked in every loop that can last a tenth of a second."""
    now_ns = clock_ns(watch)
    return is_interrupted(watch, now_ns) or now_ns >= watch[0].deadline_ns
