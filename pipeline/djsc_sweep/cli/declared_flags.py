"""Generate flags for `solve` and `frontier` from the kernel's declarations.

Each option of a solver and each key of a system gets a flag, so a parameter that is added to the
kernel needs no change here. Typer reads the flags of a command from the signature of its function.
This module therefore wraps the function in one whose signature has a parameter for each flag.

The kernel is slow to import, so it is imported only inside the functions.
"""

import inspect
from collections.abc import Callable
from typing import Annotated

from typer import Option

# The keys of a system that get no generated flag.
_KEYS_WITHOUT_GENERATED_FLAG = {
    # These have a flag that is written by hand.
    "total_bandwidth_hz",
    "t_pri_s",
    "min_utility",
    # These mean nothing for a single instance.
    "cell_radius_m",
    "cell_inner_radius_m",
}


def with_declared_flags(
    command: Callable[..., None], *, solver_options: bool
) -> Callable[..., None]:
    """Return the command with a flag for each declaration in place of its `**declared_flags`.

    The command receives all these flags as keywords, with the value None for those that the user
    left out. The options of the solvers are included only if `solver_options` is true.
    """
    parameters = [
        parameter
        for parameter in inspect.signature(command).parameters.values()
        if parameter.kind != inspect.Parameter.VAR_KEYWORD
    ]
    if solver_options:
        parameters += _solver_option_flags()
    parameters += _system_flags()

    def wrapper(**arguments: object) -> None:
        command(**arguments)

    wrapper.__name__ = command.__name__
    wrapper.__doc__ = command.__doc__
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _solver_option_flags() -> list[inspect.Parameter]:
    """Return a flag for each option of the built-in solvers, such as `--epsilon`."""
    from djsc_kernel.backend import OPTIONS, SOLVERS

    flags = []
    for name, option in OPTIONS.items():
        readers = [
            solver_name for solver_name, solver in SOLVERS.items() if option in solver.options
        ]
        default = "none" if option.default is None else option.default
        help_text = f"{option.definition} Read by: {', '.join(readers)}. Default: {default}."
        # A value that may be written with a unit, such as "2ms", has to arrive as text.
        value_type = str if option.unit else option.kind
        flags.append(_optional_flag(name, value_type, help_text))
    return flags


def _system_flags() -> list[inspect.Parameter]:
    """Return a flag for each key of a system, such as `--link-budget` or `--max-hz`."""
    from djsc_kernel.backend import CHOICES, PARAMETERS

    from ..number_text import with_unit

    flags = []
    for name, choice in CHOICES.items():
        help_text = choice.definition
        if choice.default is not None:
            help_text += f" Default: {choice.default}."
        flags.append(_optional_flag(name, str, help_text))
    services_help = "A TOML file that lists the services which the table's column service names."
    flags.append(_optional_flag("services", str, services_help))
    for name, parameter in PARAMETERS.items():
        if name in _KEYS_WITHOUT_GENERATED_FLAG:
            continue
        help_text = _first_sentence(parameter.definition)
        if parameter.default is not None:
            help_text += f" Default: {with_unit(parameter.default, parameter.unit)}."
        flags.append(_optional_flag(name, str, help_text))
    return flags


def _first_sentence(definition: str) -> str:
    """Return the first sentence of a definition. There are too many flags to print all of each."""
    sentence, _, rest = definition.partition(". ")
    return f"{sentence}." if rest else sentence


def _optional_flag(name: str, value_type: type, help_text: str) -> inspect.Parameter:
    """Return a keyword parameter with the default None, which Typer will turn into a flag."""
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[value_type | None, Option(help=help_text, show_default=False)],
    )
