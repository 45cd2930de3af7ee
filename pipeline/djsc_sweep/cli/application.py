"""Put the subcommands together into one Typer application.

To add a subcommand, write its function and register it in `build_application`.
"""

from collections.abc import Callable
from typing import Annotated

import typer

from . import instance_commands, launch_command, run_commands, setup_commands
from .declared_flags import with_declared_flags


def build_application(arguments: list[str]) -> typer.Typer:
    """Return the application for a command line. `arguments` are the words after `djsc-sweep`.

    `--help` lists the subcommands in the order in which they are registered here.
    """
    application = typer.Typer(
        help="Split a band among radar-and-radio nodes, and sweep that over Monte Carlo trials.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    application.callback()(_top_level_flags)

    # Only `--` can stand before a subcommand that will run: `--help` and `--version` exit at once.
    subcommand = next((word for word in arguments if word != "--"), None)
    application.command("launch")(launch_command.launch)
    _add_instance_command(application, instance_commands.solve, subcommand, solver_options=True)
    _add_instance_command(application, instance_commands.frontier, subcommand, solver_options=False)
    application.command("status")(run_commands.status)
    application.command("query")(run_commands.query)
    application.command("report")(run_commands.report)
    application.command("replay")(run_commands.replay)
    application.command("init")(setup_commands.init)
    application.command("presets")(setup_commands.presets)
    application.command("compile")(setup_commands.compile_all)
    return application


def _add_instance_command(
    application: typer.Typer,
    command: Callable[..., None],
    subcommand: str | None,
    *,
    solver_options: bool,
) -> None:
    """Register `solve` or `frontier`, with its flags only if it is the `subcommand` that will run.

    The flags come from the kernel, which is slow to import. If another subcommand will run, an
    empty function with the same name and help text is enough for the list in `--help`.
    """
    name = command.__name__
    if name == subcommand:
        application.command(name)(with_declared_flags(command, solver_options=solver_options))
    else:
        application.command(name, help=command.__doc__)(lambda: None)


def _print_version_and_exit(is_requested: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if is_requested:
        from importlib.metadata import version

        print(f"djsc-sweep {version('djsc-sweep')}")
        raise typer.Exit


def _top_level_flags(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version_and_exit, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Declare the flags that come before a subcommand. Their callbacks do all the work."""
