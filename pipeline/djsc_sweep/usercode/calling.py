"""This module calls a user's function for one row, inside the function's own process.

It prepares the arguments and the random numbers, times the call, and has the answer checked. If
the function raises, it describes the exception in terms of the user's own code.
"""

import time
import traceback
from collections.abc import Callable
from pathlib import Path

import numpy as np

from djsc_kernel import Instance
from djsc_kernel.backend import Floats, instance_of

from ..errors import BadInputError
from .answers import checked_solver_answer, checked_utility_answer
from .generators import seed_generators
from .libraries import is_library
from .messages import MAX_ERROR_LENGTH, Answer, Failure, RowsRequest

# This number, "rng" in ASCII, keeps a function's random numbers apart from anything else that is
# seeded with the sweep's seed. Stored rows depend on it.
_RNG_STREAM = 0x726E67


def call_for_row(
    function: Callable[..., object], keywords: list[str], request: RowsRequest, row: int
) -> Answer:
    """Call the function for one row, and return its checked answer.

    The function gets `rng` and `nodes` only if they are among the `keywords` that it names.
    """
    instance = instance_of(request.batch, row)
    seeds = np.random.SeedSequence([_RNG_STREAM, request.seed, int(request.trials[row])])
    seed_generators(seeds)
    row_keywords: dict[str, object] = {}
    if "rng" in keywords:
        row_keywords["rng"] = np.random.default_rng(seeds)
    if "nodes" in keywords:
        node_values = request.node_values.items()
        row_keywords["nodes"] = {key: values[row].copy() for key, values in node_values}

    arguments = request.solver_arguments
    if arguments is None:  # The function is a utility.
        utility_keywords = {**(request.utility_options or {}), **row_keywords}
        returned = function(instance, _possible_bandwidths(instance), **utility_keywords)
        return checked_utility_answer(returned, instance)

    solver_keywords = arguments.options | row_keywords
    start = time.perf_counter()
    returned = function(instance, arguments.alpha, arguments.p, **solver_keywords)
    runtime_s = time.perf_counter() - start
    return checked_solver_answer(returned, instance, arguments.power_rule, runtime_s)


def _possible_bandwidths(instance: Instance) -> Floats:
    """Return the bandwidth in Hz of each number of blocks from 0, as [number of blocks, node]."""
    assert instance.blocks and instance.block_hz
    bandwidths_hz = np.arange(instance.blocks + 1) * instance.block_hz
    return np.repeat(bandwidths_hz[:, None], len(instance), axis=1)


def failure_from(error: BaseException) -> Failure:
    """Describe an exception for the user, with a traceback that leaves out our own frames.

    If one of our checks refused an answer, no frame is left, and the traceback is empty.
    """
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not _is_internal(frame)]
    traceback_text = "".join(report.format()) if report.stack else ""

    message = str(error) if isinstance(error, BadInputError) else f"{type(error).__name__}: {error}"
    message = message[:MAX_ERROR_LENGTH]
    user_frames = [frame for frame in report.stack if not is_library(frame.filename)]
    if user_frames:
        innermost = user_frames[-1]
        message += f" ({Path(innermost.filename).name}, line {innermost.lineno})"
    return Failure(
        status="error", message=_as_valid_utf8(message), traceback=_as_valid_utf8(traceback_text)
    )


def _is_internal(frame: traceback.FrameSummary) -> bool:
    """Return whether a frame belongs to this folder or to Python's import machinery."""
    is_in_this_folder = Path(frame.filename).parent == Path(__file__).parent
    return is_in_this_folder or frame.filename.startswith("<frozen")


def _as_valid_utf8(text: str) -> str:
    """Replace the characters that UTF-8 cannot encode, so that the text can be stored."""
    return text.encode(errors="replace").decode()
