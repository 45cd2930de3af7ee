"""A spec written in Python, as the plain document that a TOML file would give."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from djsc_kernel.backend import SOLVERS

from ..errors import BadInputError
from ..usercode.code import UserCode
from ..usercode.objects import code_of, name_of


def as_document(spec: Mapping[str, Any], code: dict[str, UserCode], blobs: dict[str, bytes]) -> Any:
    """Each function is replaced by its name, under which it is added to `code`."""
    functions: dict[str, Any] = {}

    def named(function: Any) -> str:
        name = name_of(function)
        if name in (*SOLVERS, "frontier"):
            name = f"my_{name}"
        if functions.setdefault(name, function) is not function:
            raise BadInputError(
                f"two functions are named {name!r}; give each a __name__ of its own"
            )
        if name not in code:
            code[name] = code_of(function, blobs)
        return name

    def plain(value: Any, place: str) -> Any:
        if isinstance(value, np.ndarray | np.generic) or hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            keys = {key: named(key) if callable(key) else str(key) for key in value}
            return {
                keys[k]: plain(v, f"{place}.{keys[k]}") for k, v in value.items() if v is not None
            }
        if isinstance(value, list | tuple | range):
            return [plain(item, place) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if value is None and place.endswith(".max_hz"):
            return "none"
        if callable(value) and place.endswith((".solver", ".utility", ".baseline")):
            return named(value)
        if not isinstance(value, str | int | float):
            raise BadInputError(
                f"{place[1:]}: a spec holds numbers, text, lists and dicts, and functions as "
                f"solvers or as the utility; not {value!r:.60}"
            )
        return value

    return plain(spec, "")
