"""This module finds out which keywords a user's function takes.

A function gets only the keywords that it names. A decorator that does without `functools.wraps`
hides those names behind `**kwargs`, so they are then looked up in the function that it wraps.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator

from .code import KeywordDefault

# A keyword's default is recorded in a run only if it has exactly one of these types.
_PLAIN_TYPES = (bool, int, float, str)

# The search for a wrapped function goes through at most this many decorators.
_MAX_DECORATORS = 8

Function = Callable[..., object]


def named_keywords(function: Function, positional_count: int) -> dict[str, KeywordDefault]:
    """Return the keywords that a function takes, each with its default if that is a plain value.

    The first `positional_count` parameters are passed by position, so they are no keywords.
    """
    return _keywords(function, positional_count, _MAX_DECORATORS)


def loses_rng(function: Function, positional_count: int) -> bool:
    """Return whether a wrapped function names `rng`, and its wrapper has no way to pass it on."""
    if "rng" in named_keywords(function, positional_count):
        return False
    return "rng" in _passed_on_keywords(function, positional_count, _MAX_DECORATORS)


def _keywords(function: Function, positional_count: int, depth: int) -> dict[str, KeywordDefault]:
    """Return the function's own keywords, and those that it passes on through `**kwargs`."""
    keywords: dict[str, KeywordDefault] = {}
    for position, parameter in enumerate(_parameters(function)):
        is_keyword = parameter.kind == parameter.KEYWORD_ONLY or (
            parameter.kind == parameter.POSITIONAL_OR_KEYWORD and position >= positional_count
        )
        if is_keyword:
            has_plain_default = type(parameter.default) in _PLAIN_TYPES
            keywords[parameter.name] = parameter.default if has_plain_default else None
        elif parameter.kind == parameter.VAR_KEYWORD and depth > 0:
            keywords = _passed_on_keywords(function, positional_count, depth) | keywords
    return keywords


def _passed_on_keywords(
    wrapper: Function, positional_count: int, depth: int
) -> dict[str, KeywordDefault]:
    """Return the keywords of the functions in a wrapper, except those that it supplies itself."""
    keywords: dict[str, KeywordDefault] = {}
    for inner in _wrapped_functions(wrapper):
        takes_self = [parameter.name for parameter in _parameters(inner)[:1]] == ["self"]
        count = positional_count + 1 if takes_self else positional_count
        keywords |= _keywords(inner, count, depth - 1)
    supplied = _texts_in(wrapper)
    return {name: default for name, default in keywords.items() if name not in supplied}


def _parameters(function: Function) -> list[inspect.Parameter]:
    """Return the parameters of a function. Some compiled functions do not tell theirs."""
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []


def _innermost(function: Function) -> Function:
    """Return the function whose signature `inspect` reports for a partial or a proper decorator."""
    function = inspect.unwrap(function)
    while isinstance(function, functools.partial):
        function = inspect.unwrap(function.func)
    return function


def _wrapped_functions(wrapper: Function) -> Iterator[Function]:
    """Yield the functions that a wrapper holds, in its closure or as attributes of an object."""
    wrapper = _innermost(wrapper)
    held = list(getattr(wrapper, "__dict__", {}).values())
    for cell in getattr(wrapper, "__closure__", None) or ():
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            held.append(cell.cell_contents)
    return (value for value in held if callable(value) and not isinstance(value, type))


def _texts_in(wrapper: Function) -> set[object]:
    """Return the constants in a wrapper's code, which include the keywords of its own calls."""
    wrapper = _innermost(wrapper)
    function = wrapper if inspect.isroutine(wrapper) else type(wrapper).__call__
    texts: set[object] = set()
    for constant in getattr(getattr(function, "__code__", None), "co_consts", ()):
        texts.update(constant if isinstance(constant, tuple) else [constant])
    return texts
