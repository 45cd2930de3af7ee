"""Refuses an argument of a public function whose type could only cause an obscure error later.

The command line always passes the right types, so only a caller in Python needs this check.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from types import NoneType
from typing import Any, NamedTuple

from .errors import BadInputError


class _Expected(NamedTuple):
    """The types that an argument may have, and the words for them in an error."""

    types: tuple[Any, ...]
    description: str


# A keyword that is not listed here is checked by the function that takes it.
_EXPECTED_BY_KEYWORD = {
    "spec": _Expected((str, os.PathLike, Mapping), "a file, the name of a preset or a dict"),
    "out": _Expected((str, os.PathLike, NoneType), "the path of a directory"),
    "address": _Expected((str, NoneType), 'a text such as "HOST:PORT"'),
    "recompute": _Expected((Iterable, Callable), "a name, a function or a list of them"),
    "directory": _Expected((str, os.PathLike), "the path of a run, or the result of `launch`"),
    "columns": _Expected((Iterable, NoneType), "a list of names"),
    "table": _Expected((str,), "the name of a table"),
    "sql": _Expected((str,), "a text"),
}


def check_argument_types(arguments: Mapping[str, object]) -> None:
    """Raise BadInputError if one of the arguments, which are given by keyword, has a wrong type."""
    for keyword, value in arguments.items():
        expected = _EXPECTED_BY_KEYWORD.get(keyword)
        if expected and not isinstance(value, expected.types):
            raise BadInputError(
                f"`{keyword}` must be {expected.description}, not of type {type(value).__name__}"
            )
