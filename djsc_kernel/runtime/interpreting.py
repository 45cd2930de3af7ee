"""The kernel as plain Python, beside the compiled one. It answers before compiling would begin."""

import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np

STAND_INS: dict[int, Callable[..., Any]] = {}  # For what only compiled code can call, by its id.
_globals: dict[str, dict[str, Any]] = {}


def _plain(value: Any) -> Any:
    function = getattr(value, "py_func", None)
    return (
        twin(function)
        if isinstance(function, types.FunctionType)
        else STAND_INS.get(id(value), value)
    )


def twin(function: Any) -> Callable[..., Any]:
    """The same code, in a copy of its module where each compiled function is plain too."""
    name = function.__module__
    if name not in _globals:
        _globals[name] = {}
        _globals[name].update({key: _plain(v) for key, v in vars(sys.modules[name]).items()})
    return types.FunctionType(function.__code__, _globals[name], function.__name__)


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """As compiled code would run: a table's fields are attributes, and overflow is silent."""

    def adapted(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.names:
            return value.view(np.recarray)
        return np.float64(value) if type(value) is float else value

    with np.errstate(all="ignore"):
        return function(*map(adapted, arguments))
