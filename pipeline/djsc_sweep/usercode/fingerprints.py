"""This module computes the fingerprint of a function object, or of a value that it uses.

A pickle cannot identify a function, because it differs each time the notebook cell is run, even if
nothing was edited. The fingerprint stays the same then.

Fingerprints are stored in runs, and are part of each `row_id`. After any change to what
`FingerprintPickler` writes, even to the order of a list, stored runs would take their functions for
edited ones.
"""

import hashlib
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from .generators import chosen_seed
from .pickling import FunctionPickler, is_pickled_as_copy, own_attributes

# Python adds these attributes to a class by itself. They say nothing about what the class does.
IGNORED_CLASS_ATTRIBUTES = {
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "_abc_impl",
    "__slotnames__",
}


def fingerprint(value: object) -> str:
    """Return a digest of a value that stays the same when the value is defined again."""
    return FingerprintPickler().digest_of(value)


class FingerprintPickler(FunctionPickler):
    """Pickles what a function does and which values it uses. The result is hashed, never loaded.

    It leaves out what differs each time a notebook cell is run: file names, line numbers, the order
    of sets, which strings happen to be the same object, and where a tensor lies in memory.
    """

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        super().__init__(types.SimpleNamespace(write=self._hash.update), protocol=4)
        self._described_ids: list[int] = []  # The `id` of each function or class met so far.

    def digest_of(self, value: object) -> str:
        """Return the digest of a value. A pickler serves for one value only."""
        self.dump(value)
        return self._hash.hexdigest()

    def digest_of_member(self, value: object) -> str:
        """Return the digest of one member of a set."""
        return fingerprint(value)

    def persistent_id(self, value: Any) -> object:
        """Return what to write in place of `value`, or None to pickle it in the usual way.

        Pickle calls this for every object, also for those inside a list that is returned here.
        """
        if type(value) is str:
            # Pickle writes a string that it has met before as a reference. New bytes avoid that.
            return value.encode(errors="surrogatepass")
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.digest_of_member, value))]
        if isinstance(value, types.CodeType):
            return _describe_bytecode(value)
        if isinstance(value, np.random.Generator):
            # Each row seeds it anew, so it does not matter how many numbers it has given.
            return ["generator", type(value.bit_generator), chosen_seed(value.bit_generator)]
        if _is_tensor_storage(value):
            return _describe_tensor_storage(value)
        if hasattr(value, "py_func") and isinstance(value.py_func, types.FunctionType):
            return ["compiled", value.py_func]  # Numba keeps the Python function in `py_func`.
        if isinstance(value, types.FunctionType | type) and is_pickled_as_copy(value):
            return self._describe_definition(value)
        return None

    def _describe_definition(self, definition: types.FunctionType | type) -> list[object]:
        """Describe a function or class. One met before gets only a number, which ends recursion."""
        if id(definition) in self._described_ids:
            return ["again", self._described_ids.index(id(definition))]
        self._described_ids.append(id(definition))
        if isinstance(definition, type):
            return _describe_class(definition)
        return self._describe_function(definition)

    def _describe_function(self, function: types.FunctionType) -> list[object]:
        """Return a function's code, its defaults, the outer variables that it uses, and its own."""
        closure_values = [variable.cell_contents for variable in function.__closure__ or ()]
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            closure_values,
            self.global_variables(function),
            *own_attributes(function).items(),
        ]

    def global_variables(self, function: types.FunctionType) -> list[tuple[str, object]]:
        """Return the name and the value of each global variable that a function uses."""
        used_names = {name for code in nested_code(function.__code__) for name in code.co_names}
        global_names = sorted(used_names & function.__globals__.keys())
        return [(name, function.__globals__[name]) for name in global_names]

    def reducer_override(self, value: Any) -> object:
        """Write a module as its name alone, and leave all other values to the usual pickler."""
        if isinstance(value, types.ModuleType):
            return str, (value.__name__,)
        return super().reducer_override(value)


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object, and those of all the functions and classes that it defines."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def _describe_bytecode(code: types.CodeType) -> list[object]:
    """Return the parts of a code object that decide what it does, without its place in a file."""
    structure = (code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable)
    return [code.co_code, code.co_consts, code.co_names, code.co_varnames, structure]


def _describe_class(cls: type) -> list[object]:
    """Return the name, the base classes and the attributes of a class."""
    attributes = sorted(
        (name, value) for name, value in vars(cls).items() if name not in IGNORED_CLASS_ATTRIBUTES
    )
    return [cls.__name__, cls.__bases__, attributes]


def _is_tensor_storage(value: object) -> bool:
    """Return whether a value is the memory of a PyTorch tensor, whose pickle has its address."""
    torch = sys.modules.get("torch")
    return torch is not None and type(value) in (torch.TypedStorage, torch.UntypedStorage)


def _describe_tensor_storage(storage: Any) -> list[object]:
    """Return the type of the numbers in a tensor's memory, and a digest of their bytes."""
    torch = sys.modules["torch"]
    untyped = getattr(storage, "_untyped_storage", storage)  # The public method prints a warning.
    content = torch.empty(0, dtype=torch.uint8, device="cpu").set_(untyped.cpu()).numpy()
    return ["tensor", str(getattr(storage, "dtype", "")), hashlib.sha256(content).hexdigest()]
