"""Lets the main thread stop solves that run in other threads, which Ctrl-C does not reach.

Each such thread is given a `Cancellation` with `watch_in_this_thread`. Compiled code looks at it
whenever it looks for Ctrl-C, and long loops in Python call `raise_if_cancelled`.
"""

import ctypes
import functools
import operator
import threading


class CancelledError(BaseException):
    """Ends a solve that nobody waits for any more. Like KeyboardInterrupt, it is no Exception."""


class Cancellation:
    """A flag that one thread sets, and that the threads which work for it watch."""

    is_set = False


class _ThreadState(threading.local):
    cancellation = Cancellation()  # A thread that was given none has this one, which is never set.


_this_thread = _ThreadState()


def watch_in_this_thread(cancellation: Cancellation) -> None:
    """Make the solves of the calling thread stop once this cancellation is set."""
    _this_thread.cancellation = cancellation


# This returns whether the calling thread is cancelled. It is built from C functions alone. Python
# code could run the handler of Ctrl-C, whose exception would be lost in a call from compiled code.
is_cancelled = functools.partial(operator.attrgetter("cancellation.is_set"), _this_thread)
IS_CANCELLED_FOR_C = ctypes.CFUNCTYPE(ctypes.c_int32)(is_cancelled)


def raise_if_cancelled() -> None:
    """Raise CancelledError if the solves of the calling thread are to stop."""
    if is_cancelled():
        raise CancelledError
