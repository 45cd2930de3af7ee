"""Completes the docstring and the signature of a public function from the declarations.

A line of a docstring that holds only `{name}` is replaced by the definition and the unit of the
parameter or the option with that name. The line `{keywords}` is replaced by a whole entry for each
keyword that the function takes through `**`. Those keywords are also put into the signature that
`help` shows. The function itself is not wrapped, so a call costs nothing extra.

A public module that uses `ArrayLike` begins with `from __future__ import annotations`. Otherwise
`help` would spell out that type in over 400 characters wherever this decorator is not used.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .model.declaring import Choice, Parameter
from .model.parameters import CHOICES, PARAMETERS
from .solvers import OPTIONS
from .solvers.common.options import ALPHA, POWER_RULE, Option, P

Declaration = Parameter | Choice | Option
Public = TypeVar("Public", bound=Callable[..., Any])

_DECLARATIONS: dict[str, Declaration] = {
    **PARAMETERS,
    **CHOICES,
    **OPTIONS,
    ALPHA.name: ALPHA,
    P.name: P,
    "power_rule": POWER_RULE,
}
_PLACEHOLDER = re.compile(r"^(?P<indent> *)\{(?P<name>\w+)\}$", re.MULTILINE)
_LINE_WIDTH = 88


def _description(declaration: Declaration, indent: str) -> str:
    """Return the lines that give the definition and the unit, and for an option also its range."""
    sentences = [declaration.definition]
    if not isinstance(declaration, Choice) and declaration.unit:
        sentences.append(f"The unit is {declaration.unit}.")
    if isinstance(declaration, Option) and declaration.kind is not bool:
        sentences.append(f"The value must be {declaration.range_in_words()}.")
    return textwrap.fill(
        " ".join(sentences),
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def _entry(name: str, declaration: Declaration, array_type: str) -> str:
    """Return the whole entry of one keyword, for the section Parameters."""
    if isinstance(declaration, Parameter):
        kind = array_type
    elif isinstance(declaration, Option):
        kind = declaration.kind.__name__
    else:
        kind = "str"
    default = "optional" if declaration.default is None else f"default {declaration.default!r}"
    return f"{name} : {kind}, {default}\n{_description(declaration, indent='    ')}"


def _filled_in(docstring: str, keywords: Mapping[str, Declaration], array_type: str) -> str:
    """Return the docstring with each placeholder replaced."""

    def replacement(placeholder: re.Match[str]) -> str:
        if placeholder["name"] == "keywords":
            return "\n".join(_entry(name, keywords[name], array_type) for name in keywords)
        return _description(_DECLARATIONS[placeholder["name"]], placeholder["indent"])

    return _PLACEHOLDER.sub(replacement, inspect.cleandoc(docstring))


def shorten_signature(function: Any, defaults: Mapping[str, object] | None = None) -> None:
    """Make `help` show a function without any types, and with these keywords in place of `**`.

    The docstring gives the types in words. Type checkers read the source, and not this signature.
    """
    signature = inspect.signature(function)
    named = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.kind != parameter.VAR_KEYWORD
    ]
    further = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in (defaults or {}).items()
        if name not in signature.parameters
    ]
    function.__signature__ = inspect.Signature(named + further)


def documented(
    keywords: Mapping[str, Declaration] | None = None, array_type: str = "float or array_like"
) -> Callable[[Public], Public]:
    """Return a decorator that completes the docstring and the signature of a function or a class.

    `keywords` has the declarations of what `**` accepts. Those that the function names itself are
    skipped, so their defaults are the function's own. `array_type` is the type that the entries
    give for a parameter that has a value for each node.
    """

    def complete(public: Public) -> Public:
        function: Any = public.__init__ if inspect.isclass(public) else public
        signature = inspect.signature(function)
        further = {
            name: declaration
            for name, declaration in (keywords or {}).items()
            if name not in signature.parameters
        }
        shorten_signature(function, {name: further[name].default for name in further})
        if public.__doc__ is not None:  # With `python -OO` there are no docstrings.
            public.__doc__ = _filled_in(public.__doc__, further, array_type)
        return public

    return complete
