"""The loop that runs a compiled solver over many instances and times each one."""

import ctypes
import sys
from collections.abc import Callable
from typing import NamedTuple

import llvmlite.binding
import llvmlite.ir
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import Floats, entry, leaf, template
from .problem import NU, TAU, norm, smallest
from .utility import data_rate, estimation_rate

# A result row holds these fields, then the N bandwidths, then the N utilities.
OBJECTIVE, EFFICIENCY, FAIRNESS, DATA_RATE, ESTIMATION_RATE, BOUND, STATUS, RUNTIME = range(8)
FIELDS = 8

# Positions in `Status`.
OPTIMAL, WORK_LIMIT, APPROXIMATE, HEURISTIC = range(4)


class Options(NamedTuple):
    alpha: float
    p: float
    epsilon: float
    refine: bool
    tolerance: float
    work_limit: float


# The clock behind time.perf_counter_ns, reached by name: code that holds an address is not cached.
_CLOCK_FILLS_POINTER = sys.version_info >= (3, 13)
_CLOCK = "PyTime_PerfCounterRaw" if _CLOCK_FILLS_POINTER else "_PyTime_GetPerfCounter"
llvmlite.binding.add_symbol(
    "djsc_clock", ctypes.cast(getattr(ctypes.pythonapi, _CLOCK), ctypes.c_void_p).value
)


@intrinsic
def _clock_ns(typing_context):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        int64 = llvmlite.ir.IntType(64)
        slot = cgutils.alloca_once(builder, int64)
        if _CLOCK_FILLS_POINTER:
            shape, given = llvmlite.ir.FunctionType(cgutils.int32_t, [slot.type]), [slot]
        else:
            shape, given = llvmlite.ir.FunctionType(int64, []), []
        now = builder.call(
            cgutils.get_or_insert_function(builder.module, shape, "djsc_clock"), given
        )
        return builder.load(slot) if _CLOCK_FILLS_POINTER else now

    return types.int64(), generate


@leaf
def measure(nodes: Floats, radar: float, alpha: float, p: float, result: Floats) -> None:
    """Fill a result row's utilities and metrics from its allocation."""
    n = nodes.shape[1]
    utilities = result[FIELDS + n :]
    result[DATA_RATE] = result[ESTIMATION_RATE] = 0.0
    for i in range(n):
        data = data_rate(nodes[TAU, i], result[FIELDS + i])
        estimation = estimation_rate(nodes[NU, i], radar, result[FIELDS + i])
        utilities[i] = data + estimation
        result[DATA_RATE] += data
        result[ESTIMATION_RATE] += estimation
    result[EFFICIENCY] = norm(utilities, p)
    result[FAIRNESS] = smallest(utilities)
    result[OBJECTIVE] = alpha * result[EFFICIENCY] + (1.0 - alpha) * result[FAIRNESS]
    if result[BOUND] < result[OBJECTIVE]:  # By rounding alone; false for NaN, which means none.
        result[BOUND] = result[OBJECTIVE]


@entry
def measure_rows(tables: Floats, radar: float, alpha: float, p: float, results: Floats) -> None:
    for row in range(len(tables)):
        measure(tables[row], radar, alpha, p, results[row])


@leaf
def unpack(packed: Floats) -> Options:
    return Options(packed[0], packed[1], packed[2], packed[3] != 0.0, packed[4], packed[5])


@template
def solve_rows(
    allocate: Callable[[Floats, float, float, Options, Floats], tuple[float, int]],
    tables: Floats,
    radar: float,
    budget: float,
    packed: Floats,
    results: Floats,
) -> None:
    """Call `allocate(nodes, radar, budget, options, x) -> (bound, status)` on every table."""
    options = unpack(packed)
    for row in range(len(tables)):
        nodes, result = tables[row], results[row]
        x = result[FIELDS : FIELDS + nodes.shape[1]]
        start = _clock_ns()
        bound, status = allocate(nodes, radar, budget, options, x)
        result[RUNTIME] = 1e-9 * (_clock_ns() - start)
        result[BOUND], result[STATUS] = bound, status
        measure(nodes, radar, options.alpha, options.p, result)


NO_BOUND = np.nan
