"""One row's solve, with whatever can go wrong in it turned into a value."""

import faulthandler
import functools
import signal
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from djsc_kernel import FrontierPoint, Instance, solve
from djsc_kernel.batch import Batch, Results
from djsc_kernel.pareto import solve_points
from djsc_kernel.pieces import FloorSearch
from djsc_kernel.solvers import SOLVERS

from ..spec.method import Method
from . import fan_out
from .user_code import load_function, solve_custom

# How long past its timeout a solve that ignores the alarm may live before its process is ended.
GRACE_S = 1.0


class Failure(NamedTuple):
    status: str
    message: str


class Traced(NamedTuple):
    points: list[FrontierPoint]
    runtime_s: float


Answer = Results | Traced | Failure


def timed_out(timeout_s: float | None) -> Failure:
    return Failure("timeout", f"the solver ran past timeout_s = {timeout_s:g}")


class _Alarm(BaseException):
    """Not an Exception, so that a solver's own handlers let it through."""


@contextmanager
def _alarm(seconds: float | None) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if seconds is None or not is_main or not hasattr(signal, "setitimer"):
        yield
        return

    def ring(signum: int, frame: Any) -> None:
        raise _Alarm

    usual = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0.0)
        signal.signal(signal.SIGALRM, usual)


@contextmanager
def watchdog(timeout_s: float | None) -> Iterator[None]:
    """End this process if the block overstays. It needs no interpreter, so it stops native code."""
    if timeout_s is None:
        yield
        return
    faulthandler.dump_traceback_later(timeout_s + GRACE_S, exit=True, file=2)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


@functools.cache
def warm_up(name: str) -> None:
    """Compile or load a solver, `frontier` or `fan_out`, so that no row's time includes that."""
    instance = Instance([1.0, 2.0], [1.0, 1.0], 0.5, 1.0)
    if name == "frontier":
        solve_points(FloorSearch(instance).table, [0])
    elif name == "fan_out":
        fan_out.solve_fptas(instance, 0.5, 2.0, 0.1, True, ())
    elif name in SOLVERS:
        solve(instance, name)


def warm_up_for(method: Method) -> None:
    warm_up(method.solver)
    if method.is_frontier:
        warm_up("exact")


def _describe(error: BaseException, method: Method) -> str:
    message = f"{type(error).__name__}: {error}"[:2000]
    custom = method.custom
    own = {Path(custom.folder, path) for path in custom.sources} if custom else set()
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename) in own:
            return f"{message} ({Path(frame.filename).name}, line {frame.lineno})"
    return message


def _solve(method: Method, batch: Batch, helpers: Sequence[str]) -> Results | Traced:
    settings = method.settings
    if method.custom:
        return solve_custom(method.custom, batch, settings.alpha, settings.p)
    if method.is_frontier:
        return Traced(
            *fan_out.trace_frontier(batch.instance(0), settings.p, settings.epsilon, helpers)
        )
    if not (helpers and method.solver == "fptas"):
        return batch.solve(settings)
    chosen = settings.alpha, settings.p, settings.epsilon, settings.refine
    return batch.results_of(fan_out.solve_fptas(batch.instance(0), *chosen, helpers), settings)


def attempt(
    method: Method,
    batch: Batch,
    timeout_s: float | None,
    expendable: bool,
    helpers: Sequence[str] = (),
) -> Answer:
    """Solve a batch of one. An `expendable` process may be ended to stop a solve that hangs."""
    try:
        warm_up_for(method)
        if method.custom:
            load_function(method.custom)
        with (
            watchdog(timeout_s if expendable else None),
            _alarm(timeout_s if method.custom else None),
        ):
            answer = _solve(method, batch, helpers)
    except _Alarm:
        return timed_out(timeout_s)
    except (Exception, SystemExit) as error:
        if helpers or hasattr(error, "ray_terminate_msg"):
            raise  # The fault may be Ray's and not the row's: the driver tries again.
        return Failure("error", _describe(error, method).encode(errors="replace").decode())
    own_s = answer.runtime_s if isinstance(answer, Traced) else answer["runtime_s"][0]
    return timed_out(timeout_s) if timeout_s is not None and own_s > timeout_s else answer
