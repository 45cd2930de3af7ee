"""This module is the main program of the child process in which one function of a user runs.

`child_process.py` starts it, with the parent's id and the handle of a pipe as its arguments. The
program loads the function, and calls it for each row that it is sent, until the pipe is closed.
`messages.py` describes what goes through the pipe.

A user's pickled model may look for its class in `__main__`, which is this module (see
`loading.py`). A class that is imported here would hide the user's class of the same name, so
import as few classes as possible.
"""

import contextlib
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing import connection

from djsc_kernel.backend import always_compile

from ..streams import forgiving_streams
from . import messages, output_log, tracing
from .calling import call_for_row, failure_from
from .loading import load_function, named_keywords

# The process looks this often whether its parent is still there.
_PARENT_CHECK_INTERVAL_S = 0.2


def _main() -> None:
    """Serve the parent until it closes the pipe or ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the parent ends this process.
    parent_id, handle = map(int, sys.argv[1:])
    del sys.argv[1:]  # The user's code is not to see these arguments.
    threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()
    # Only Windows has `PipeConnection`.
    pipe_type = getattr(connection, "PipeConnection", connection.Connection)
    try:
        with forgiving_streams():
            _serve(pipe_type(handle))
    except (EOFError, ConnectionError):  # The parent has no more work.
        pass


def _exit_with_parent(parent_id: int) -> None:
    """Wait until the parent has ended, and then end this process, whatever it is doing."""
    if sys.platform == "win32":  # There, `getppid` goes on naming a parent that has ended.
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent_id).wait()
    else:
        while os.getppid() == parent_id:
            time.sleep(_PARENT_CHECK_INTERVAL_S)
    os._exit(1)


def _serve(pipe: connection.Connection) -> None:
    """Load the function that the parent names, and then answer the parent's requests."""
    load_request: messages.LoadRequest = pipe.recv()
    os.chdir(load_request.cwd)
    # No row's time may come from a solver of ours that runs uncompiled.
    always_compile()
    tracer = tracing.FileTracer(known_inputs=set(load_request.known_inputs))
    paths_before = set(sys.path)
    try:
        function = load_function(load_request)
    except BaseException as error:
        pipe.send(failure_from(error))
        return

    keywords = named_keywords(function, load_request.positional_count)
    added_paths = [os.path.abspath(entry) for entry in sys.path if entry not in paths_before]
    loaded = messages.Loaded(
        keywords=keywords, import_paths=added_paths, files_read=tracer.take_new_inputs()
    )
    pipe.send(loaded)
    _answer_requests(pipe, function, list(keywords), tracer)


def _answer_requests(
    pipe: connection.Connection,
    function: Callable[..., object],
    keywords: list[str],
    tracer: tracing.FileTracer,
) -> None:
    """Send a reply for each row of each request. The end of the pipe raises EOFError."""
    while True:
        request = _next_request(pipe)
        for row in range(len(request.trials)):
            answer: messages.Answer | messages.Failure
            try:
                answer = call_for_row(function, keywords, request, row)
            except BaseException as error:  # Even `sys.exit` in the function fails only this row.
                answer = failure_from(error)
            sys.stdout.flush()
            reply = messages.RowReply(
                answer=answer,
                files_read=tracer.take_new_inputs(),
                files_written=tracer.take_overwritten_inputs(),
            )
            pipe.send(reply)


def _next_request(pipe: connection.Connection) -> messages.RowsRequest:
    """Wait for the next request for rows. The parent may first send a log for our output."""
    while True:
        message = pickle.loads(pipe.recv_bytes())
        if isinstance(message, messages.RowsRequest):
            return message
        output_log.switch_to_log(pipe)


if __name__ == "__main__":
    _main()
