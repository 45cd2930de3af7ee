"""This package is the `djsc-sweep` command, and `main` is its entry point.

`application.py` lists the subcommands. Each is a function in one of the `*_command(s).py` modules.
Typer turns the function's parameters into arguments and flags, and its docstring into the help
text. The `*_output.py` modules print or save what a subcommand has found.

`djsc-sweep --help` must not load NumPy, Ray or another heavy library. A subcommand therefore
imports what it needs inside its function, when it runs.
"""

import atexit
import gc
import logging
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

from ..errors import RunError, is_input_error
from ..safe_text import for_terminal
from ..streams import forgiving_streams, reopen_closed
from . import exit_codes
from .application import build_application

# The garbage collector runs after this many new objects, which is far more than Python's default.
# Importing and compiling make many objects and little garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    """Run the subcommand that `sys.argv` names, and exit with one of the `exit_codes`.

    An error that the user can put right is printed as a message. Any other error is a bug, and
    keeps its traceback.
    """
    _set_up_process()
    _send_logs_to_stderr()
    try:
        application = build_application(sys.argv[1:])
        application(prog_name="djsc-sweep")
    except RunError as error:
        _exit_with_error(str(error), exit_codes.WORK_FAILED)
    except ValueError as error:
        if not is_input_error(error):
            raise
        _exit_with_error(str(error), exit_codes.BAD_INPUT)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        _exit_with_error(message, exit_codes.BAD_INPUT)


def _set_up_process() -> None:
    """Set up the standard streams, threads, garbage collection and signals of this process."""
    reopen_closed()
    # Ray's workers use one thread too, so their results agree with those computed here.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Garbage is not worth collecting at the exit, and the collector skips frozen objects.
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, _raise_keyboard_interrupt)
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]


def _raise_keyboard_interrupt(signal_number: int, frame: FrameType | None) -> NoReturn:
    """Handle a signal in the same way as Ctrl-C."""
    raise KeyboardInterrupt


class _StderrHandler(logging.Handler):
    """Print each log message to stderr, without a level or a time."""

    def emit(self, record: logging.LogRecord) -> None:
        _print_to_stderr(record.getMessage())


def _send_logs_to_stderr() -> None:
    """Make the notes and warnings of both packages appear on stderr, and nowhere else."""
    for package in ("djsc_sweep", "djsc_kernel"):
        logger = logging.getLogger(package)
        logger.handlers = [_StderrHandler()]
        logger.propagate = False
        logger.setLevel(logging.INFO)


def _print_to_stderr(message: str) -> None:
    """Print a message with its control characters escaped. A closed stderr raises no error."""
    with forgiving_streams():
        print(for_terminal(message), file=sys.stderr)


def _exit_with_error(message: str, exit_code: int) -> NoReturn:
    _print_to_stderr(f"Error: {message}")
    sys.exit(exit_code)
