"""This module makes the record of a function that is passed as an object, as from a notebook.

Such a function has no file that another process could import, so two things are made from it:

- Its *pickle* carries it to the process in which it runs.
- Its *fingerprint* identifies it. The pickle cannot do that, because the pickle differs each time
  the notebook cell is run, even if nothing was edited.

Fingerprints are stored in runs. After any change to what `_FingerprintPickler` writes, even to the
order of a list, every stored run would take its function for an edited one.
"""

import hashlib
import io
import pickle
import sys
import types
from collections.abc import Callable
from pathlib import Path

import cloudpickle

from ..errors import BadInputError
from .code import UserCode, relative_path
from .libraries import is_library

# Python adds these attributes to a class by itself. They say nothing about what the class does.
_IGNORED_CLASS_ATTRIBUTES = {
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "_abc_impl",
    "__slotnames__",
}


def function_name(function: Callable[..., object]) -> str:
    """Return the name under which a function, or any other callable, appears in a run."""
    # A `functools.partial` has no name of its own, and holds its function in `func`.
    while not hasattr(function, "__name__") and hasattr(function, "func"):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return name.strip("<>")  # A lambda is named "<lambda>".


def code_from_object(function: Callable[..., object], pickles: dict[str, bytes]) -> UserCode:
    """Return the record of a function object, and add its pickle to `pickles` under its digest."""
    name = function_name(function)
    folder = Path.cwd()
    try:
        pickled = cloudpickle.dumps(function)
        fingerprint = _fingerprint(function)
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise BadInputError(
            f"{name} uses an object that cannot be sent to another process ({error}). Make that "
            "object inside the function, or put the function into a file"
        ) from None
    pickle_digest = hashlib.sha256(pickled).hexdigest()
    pickles[pickle_digest] = pickled

    search_path = [Path(entry).resolve() for entry in sys.path]
    return UserCode(
        module="",
        function=name,
        sources={},
        shipped=True,
        folder=str(folder),
        fingerprint=fingerprint,
        pickled=pickle_digest,
        import_paths=[
            relative_path(path, folder) for path in search_path if not is_library(str(path))
        ],
    )


def _fingerprint(value: object) -> str:
    """Return a digest of a value that stays the same when the value is defined again."""
    buffer = io.BytesIO()
    _FingerprintPickler(buffer).dump(value)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


class _FingerprintPickler(cloudpickle.Pickler):
    """Pickles what a function does and which values it uses. The result is hashed, never loaded.

    It leaves out what differs each time a notebook cell is run: file names, line numbers, the order
    of sets, and which strings happen to be the same object.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self._described_ids: list[int] = []  # The `id` of each function or class met so far.

    def persistent_id(self, value: object) -> object:
        """Return what to write in place of `value`, or None to pickle it in the usual way.

        Pickle calls this for every object, also for those inside a list that is returned here.
        """
        if type(value) is str:
            # Pickle writes a string that it has met before as a reference. New bytes avoid that.
            return value.encode(errors="surrogatepass")
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(_fingerprint, value))]
        if isinstance(value, types.CodeType):
            return _describe_bytecode(value)
        if hasattr(value, "py_func") and isinstance(value.py_func, types.FunctionType):
            return ["compiled", value.py_func]  # Numba keeps the Python function in `py_func`.
        if isinstance(value, types.FunctionType | type) and _is_pickled_as_copy(value):
            return self._describe_definition(value)
        return None

    def _describe_definition(self, definition: types.FunctionType | type) -> list[object]:
        """Describe a function or class. One met before gets only a number, which ends recursion."""
        if id(definition) in self._described_ids:
            return ["again", self._described_ids.index(id(definition))]
        self._described_ids.append(id(definition))
        if isinstance(definition, type):
            return _describe_class(definition)
        return _describe_function(definition)

    def reducer_override(self, value: object) -> object:
        """Write a module as its name alone, and leave all other values to cloudpickle."""
        if isinstance(value, types.ModuleType):
            return str, (value.__name__,)
        return super().reducer_override(value)


def _is_pickled_as_copy(definition: types.FunctionType | type) -> bool:
    """Return whether another process cannot import a function or class by name, and gets a copy."""
    if definition.__module__ == "builtins":
        return False
    found_by_name: object = sys.modules.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found_by_name = getattr(found_by_name, name, None)
    return definition.__module__ == "__main__" or found_by_name is not definition


def _describe_bytecode(code: types.CodeType) -> list[object]:
    """Return the parts of a code object that decide what it does, without its place in a file."""
    structure = (code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable)
    return [code.co_code, code.co_consts, code.co_names, code.co_varnames, structure]


def _describe_class(cls: type) -> list[object]:
    """Return the name, the base classes and the attributes of a class."""
    attributes = sorted(
        (name, value) for name, value in vars(cls).items() if name not in _IGNORED_CLASS_ATTRIBUTES
    )
    return [cls.__name__, cls.__bases__, attributes]


def _describe_function(function: types.FunctionType) -> list[object]:
    """Return the code of a function, its defaults, and the outer variables that it uses."""
    global_names = sorted(_names_used_by(function.__code__) & function.__globals__.keys())
    global_variables = [(name, function.__globals__[name]) for name in global_names]
    closure_values = [variable.cell_contents for variable in function.__closure__ or ()]
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        closure_values,
        global_variables,
    ]


def _names_used_by(code: types.CodeType) -> set[str]:
    """Return the names of the globals and attributes that code uses, also in nested functions."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names |= _names_used_by(constant)
    return names
