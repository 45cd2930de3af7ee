"""The flags that follow from the kernel's declarations: solvers' options and system keys."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

# These have a flag of their own, or mean nothing in one instance.
_NOT_GENERATED = {
    "total_bandwidth_hz",
    "t_pri_s",
    "min_utility",
    "cell_radius_m",
    "cell_inner_radius_m",
}


def _flag(name: str, kind: Any, meaning: str) -> inspect.Parameter:
    annotation = Annotated[kind | None, Option(help=meaning, show_default=False)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_declared_flags(command: Callable[..., None], solver_options: bool) -> Callable[..., None]:
    """The command, with a flag for each declaration in place of its `**declared`."""
    from djsc_kernel.backend import CHOICES, OPTIONS, PARAMETERS, SOLVERS

    from ..number_text import with_unit

    flags = []
    for name, option in OPTIONS.items() if solver_options else ():
        readers = ", ".join(solver for solver, own in SOLVERS.items() if option in own.options)
        default = "none" if option.default is None else option.default
        kind = str if option.unit else option.kind
        flags.append(_flag(name, kind, f"{option.meaning} ({readers}). Default: {default}."))
    for name, choice in CHOICES.items():
        flags.append(_flag(name, str, f"{choice.meaning}: {', '.join(choice.values)}."))
    for name, parameter in PARAMETERS.items():
        if name not in _NOT_GENERATED:
            default = parameter.default
            stated = "" if default is None else f" Default: {with_unit(default, parameter.unit)}."
            flags.append(_flag(name, str, f"{parameter.meaning}.{stated}"))

    def wrapper(**arguments: Any) -> None:
        command(**arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    signature = inspect.Signature([*own, *flags])
    wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
    wrapper.__signature__ = signature  # type: ignore[attr-defined]
    wrapper.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    return wrapper
