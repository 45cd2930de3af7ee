"""A function that is passed as an object, as from a notebook: its pickle and its fingerprint."""

import hashlib
import io
import pickle
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from ..errors import BadInputError
from .code import UserCode, relative
from .tracing import is_library

_CLASS_CLUTTER = {"__dict__", "__weakref__", "__firstlineno__", "_abc_impl", "__slotnames__"}


def _global_names(code: types.CodeType) -> set[str]:
    inner = (_global_names(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


def _is_local(value: Any) -> bool:
    """Whether it cannot be imported by name, and so travels as a copy."""
    found: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return value.__module__ == "__main__" or found is not value


class _Describer(cloudpickle.Pickler):
    """Pickles what a function does and uses, without what differs each time its cell is run:
    file names, line numbers, the order of sets, and which objects happen to be the same one."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self._open: list[int] = []

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:
            return value.encode(errors="surrogatepass")
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(_fingerprint, value))]
        if isinstance(value, types.CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, shape]
        if hasattr(value, "py_func") and isinstance(value.py_func, types.FunctionType):  # Numba's.
            return ["compiled", value.py_func]
        if not isinstance(value, types.FunctionType | type) or value.__module__ == "builtins":
            return None
        if not _is_local(value):
            return None
        if id(value) in self._open:
            return ["again", self._open.index(id(value))]
        self._open.append(id(value))
        if isinstance(value, type):
            own = sorted((k, v) for k, v in vars(value).items() if k not in _CLASS_CLUTTER)
            return [value.__name__, value.__bases__, own]
        used = sorted(_global_names(value.__code__) & value.__globals__.keys())
        return [
            value.__code__,
            value.__defaults__,
            value.__kwdefaults__,
            [cell.cell_contents for cell in value.__closure__ or ()],
            [(name, value.__globals__[name]) for name in used],
        ]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return str, (value.__name__,)
        return super().reducer_override(value)


def _fingerprint(value: Any) -> str:
    sink = io.BytesIO()
    _Describer(sink).dump(value)
    return hashlib.sha256(sink.getvalue()).hexdigest()


def name_of(function: Callable[..., Any]) -> str:
    while not hasattr(function, "__name__") and hasattr(function, "func"):  # A partial.
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def code_of(function: Callable[..., Any], blobs: dict[str, bytes]) -> UserCode:
    """Its pickle is added to `blobs`."""
    name, folder = name_of(function), Path.cwd()
    try:
        pickled, fingerprint = cloudpickle.dumps(function), _fingerprint(function)
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise BadInputError(
            f"{name} uses an object that cannot be sent to another process ({error}). Make that "
            "object inside the function, or put the function into a file"
        ) from None
    digest = hashlib.sha256(pickled).hexdigest()
    blobs[digest] = pickled
    code = UserCode("", name, {}, True, str(folder), fingerprint, digest)
    own = (Path(entry).resolve() for entry in sys.path)
    code.import_paths = [relative(path, folder) for path in own if not is_library(str(path))]
    return code
