"""The `djsc-sweep` command. Each subcommand imports what it needs only when it runs."""

import atexit
import gc
import logging
import os
import signal
import sys
from types import FrameType
from typing import Annotated, NoReturn

import typer

from ..errors import RunError, is_input_error
from ..safe_text import for_terminal
from ..streams import forgiving_streams, reopen_closed
from . import instance_commands, launch_command, run_commands, setup_commands
from .declared_flags import with_declared_flags


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"djsc-sweep {version('djsc-sweep')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        help="Split a band among radar-and-radio nodes, and sweep that over Monte Carlo trials.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    app.command()(launch_command.launch)
    for command in (instance_commands.solve, instance_commands.frontier):
        name = command.__name__
        if name in arguments[:1]:  # Its flags need the kernel, which is slow to import.
            app.command()(with_declared_flags(command, solver_options=name == "solve"))
        else:
            app.command(name, help=command.__doc__)(lambda: None)
    for other in (
        run_commands.status,
        run_commands.query,
        run_commands.report,
        run_commands.replay,
    ):
        app.command()(other)
    app.command()(setup_commands.init)
    app.command()(setup_commands.presets)
    app.command("compile")(setup_commands.compile_all)
    return app


def _complain(message: str) -> None:
    with forgiving_streams():
        print(for_terminal(message), file=sys.stderr)


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _complain(record.getMessage())


def _interrupt(signum: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _fail(message: object, code: int) -> NoReturn:
    _complain(f"Error: {message}")
    sys.exit(code)


def main() -> None:
    """Exit codes: 0 done, 1 some work failed, 2 bad input, 130 interrupted."""
    reopen_closed()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # As on Ray's workers, so that results agree.
    gc.set_threshold(100_000)  # Importing and compiling make many objects and little garbage.
    atexit.register(gc.freeze)  # Nor is any worth collecting at the exit.
    signal.signal(signal.SIGTERM, _interrupt)
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    for name in ("djsc_sweep", "djsc_kernel"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [_ToStderr()], False
        logger.setLevel(logging.INFO)
    try:
        _application(sys.argv[1:])(prog_name="djsc-sweep")
    except RunError as error:
        _fail(error, 1)
    except ValueError as error:
        if not is_input_error(error):
            raise
        _fail(error, 2)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 2)
