"""Turns a spec that is written as a Python dict into the document that a TOML file would give.

Such a dict may hold NumPy arrays, tuples, ranges, paths and functions. The rest of the pipeline,
and the manifest of the run, only ever see dicts, lists, numbers and text.
"""

import os
from collections.abc import Callable, Mapping
from types import MethodType
from typing import TypeVar

from djsc_kernel.backend import SOLVERS

from ..errors import BadInputError
from ..inputs.caps import NO_CAP
from ..inputs.values import LIMITS
from ..usercode.code import UserCode
from ..usercode.objects import code_from_object, function_name

# A place in a spec is a path of keys, such as `.grid.solver`. A function may stand at a place that
# ends in one of these.
_PLACES_OF_FUNCTIONS = (".solver", ".utility", ".baseline")

Key = TypeVar("Key")


def as_document(
    spec: Mapping[str, object], code: dict[str, UserCode], pickles: dict[str, bytes]
) -> dict[str, object]:
    """Return the spec as a plain document, in which each function is replaced by its name.

    Each function is added to `code` under that name, and its pickle is added to `pickles` under
    the pickle's digest.
    """
    return _Converter(code, pickles).plain_table(spec, place="")


class _Converter:
    """Converts the values of one spec, and collects the functions that it meets."""

    def __init__(self, code: dict[str, UserCode], pickles: dict[str, bytes]) -> None:
        self._code = code
        self._pickles = pickles
        self._functions_by_name: dict[str, Callable[..., object]] = {}

    def plain_table(self, table: Mapping[Key, object], place: str) -> dict[str, object]:
        """Return a mapping as a dict with text keys. A key whose value is None is left out."""
        names = [self._plain_key(key) for key in table]
        return {
            name: self._plain_value(value, f"{place}.{name}")
            for name, value in zip(names, table.values(), strict=True)
            if value is not None
        }

    def _plain_key(self, key: object) -> str:
        """Return a key as text. Under `solvers`, a key may be the function itself."""
        return self._register_function(key) if callable(key) else str(key)

    def _plain_value(self, value: object, place: str) -> object:
        """Return a value as TOML would hold it, or raise BadInputError if TOML could not."""
        if hasattr(value, "tolist"):  # An array or a scalar of NumPy or of a similar library.
            value = value.tolist()
        if isinstance(value, Mapping):
            return self.plain_table(value, place)
        if isinstance(value, list | tuple | range):
            return [self._plain_value(item, place) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if value is None and place.rpartition(".")[2] in ("max_hz", *LIMITS):
            return NO_CAP
        if callable(value) and place.endswith(_PLACES_OF_FUNCTIONS):
            return self._register_function(value)
        if not isinstance(value, str | int | float):
            raise BadInputError(
                f"{place.removeprefix('.')}: a spec holds numbers, text, lists and dicts, and "
                f"functions as solvers or as the utility; not {value!r:.60}"
            )
        return value

    def _register_function(self, function: Callable[..., object]) -> str:
        """Record a function of the user's, and return the name that stands for it in the spec."""
        name = function_name(function)
        if name in SOLVERS or name == "frontier":  # These names are taken by built-in methods.
            name = f"my_{name}"
        first_with_name = self._functions_by_name.setdefault(name, function)
        # Each use of `agent.act` makes a new object, which is equal to the others.
        is_same_method = isinstance(function, MethodType) and function == first_with_name
        if first_with_name is not function and not is_same_method:
            raise BadInputError(
                f"two functions are named {name!r}; give each a __name__ of its own"
            )
        if name not in self._code:
            self._code[name] = code_from_object(function, self._pickles)
        return name
