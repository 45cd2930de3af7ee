"""`time.perf_counter_ns` for compiled code. It is linked by name: an address cannot be cached."""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any, cast

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

_FILLS_POINTER = sys.version_info >= (3, 13)
_FUNCTION = "PyTime_PerfCounterRaw" if _FILLS_POINTER else "_PyTime_GetPerfCounter"
_SYMBOL = "djsc_clock"

binding.add_symbol(
    _SYMBOL, ctypes.cast(getattr(ctypes.pythonapi, _FUNCTION), ctypes.c_void_p).value
)


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    slot = cgutils.alloca_once(builder, ir.IntType(64))
    if _FILLS_POINTER:
        shape, given = ir.FunctionType(ir.IntType(32), [slot.type]), [slot]
    else:
        shape, given = ir.FunctionType(ir.IntType(64), []), []
    now = builder.call(cgutils.get_or_insert_function(builder.module, shape, _SYMBOL), given)
    return builder.load(slot) if _FILLS_POINTER else now


def _declare(typing_context: Any) -> tuple[Any, Any]:
    return types.int64(), _generate


_INTERPRETED = config.DISABLE_JIT  # type: ignore[attr-defined]
clock_ns = time.perf_counter_ns if _INTERPRETED else cast(Callable[[], int], intrinsic(_declare))
