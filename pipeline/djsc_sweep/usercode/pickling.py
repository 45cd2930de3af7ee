"""This module pickles a function that is passed as an object, and unpickles it in its process.

What a notebook defines travels as a copy. What a module defines travels by name, so the other
process imports the module afresh. The values that the notebook has changed in the module therefore
travel beside the function, and are put into the module after its import.
"""

import functools
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from .caches import CachedCall, CachedFunction

# Each process has its own of these objects, so they travel by name. After `from random import
# shuffle`, for example, a function holds a method of the first. The keys are their `id`.
_NAME_OF_PROCESS_OBJECT = {
    id(pkgutil.resolve_name(name)): name
    for name in ("random:random.__self__", "numpy.random:rand.__self__", "os:environ")
}

# What `Variable.value` returns for a variable that does not exist.
UNSET = "<unset>"

_DEFAULTS = ("__defaults__", "__kwdefaults__")


class Variable(NamedTuple):
    """A place in a module that holds a value.

    Attributes:
        owner: The module, or a class or function that can be imported from it by name.
        name: The name of the owner's attribute, or a position in a function's closure.
    """

    owner: Any
    name: str | int

    def __str__(self) -> str:
        """Return the variable as the user would write it, such as `algo.Agent.steps`."""
        owner = self.owner
        if isinstance(owner, type(sys)):
            return f"{owner.__name__}.{self.name}"
        name = (
            self.name
            if isinstance(self.name, str)
            else self._code_owner().__code__.co_freevars[self.name]
        )
        return f"{owner.__module__}.{owner.__qualname__}.{name}"

    def value(self) -> object:
        """Return the value that the variable has in this process."""
        if isinstance(self.name, int):
            try:
                return self._code_owner().__closure__[self.name].cell_contents
            except ValueError:
                return UNSET
        if self.name in _DEFAULTS:
            return getattr(self._code_owner(), self.name)
        return vars(self.owner).get(self.name, UNSET)

    def assign(self, value: object) -> None:
        """Give the variable a value in this process."""
        if isinstance(self.name, int):
            self._code_owner().__closure__[self.name].cell_contents = value
        else:
            setattr(self._code_owner() if self.name in _DEFAULTS else self.owner, self.name, value)

    def _code_owner(self) -> Any:
        """Return the function that has the closure and the defaults, which a cache only wraps."""
        return self.owner.__wrapped__ if isinstance(self.owner, CachedFunction) else self.owner


# Anything that holds a value which the notebook may have changed.
Place = Variable | CachedCall


class FunctionWithChanges(NamedTuple):
    """A function, with the values in which the notebook's modules differ from a fresh import.

    Attributes:
        function: The function.
        changes: Each such variable or cached call, with its value.
        digest: The digest of the changes that count towards the function's identity, or "".
    """

    function: Callable[..., object]
    changes: list[tuple[Place, object]]
    digest: str


def is_pickled_as_copy(definition: Any) -> bool:
    """Return whether another process cannot import a function or class by name, and gets a copy."""
    if definition.__module__ == "builtins":
        return False
    found_by_name: object = sys.modules.get(definition.__module__)
    for name in getattr(definition, "__qualname__", "").split("."):
        found_by_name = getattr(found_by_name, name, None)
    return definition.__module__ == "__main__" or found_by_name is not definition


def own_attributes(function: object) -> dict[str, object]:
    """Return what was set on a function, as by `allocate.steps = 5`, and not by a decorator."""
    ignored = {*functools.WRAPPER_ASSIGNMENTS, "__wrapped__", "__signature__", "cache_parameters"}
    return {name: value for name, value in sorted(vars(function).items()) if name not in ignored}


def _cached_again(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    """Return a function under an empty cache."""
    return functools.lru_cache(**parameters)(function)


def _cached_property(function: Callable[..., object], name: str) -> object:
    """Return a `functools.cached_property` for the attribute `name`."""
    attribute = functools.cached_property(function)
    attribute.attrname = name
    return attribute


class FunctionPickler(cloudpickle.Pickler):
    """Pickles as cloudpickle does, and also copies what is under the caches of `functools`."""

    def reducer_override(self, value: Any) -> object:
        if id(value) in _NAME_OF_PROCESS_OBJECT:
            return pkgutil.resolve_name, (_NAME_OF_PROCESS_OBJECT[id(value)],)
        if isinstance(value, CachedFunction) and is_pickled_as_copy(value):
            arguments = (value.__wrapped__, value.cache_parameters())
            return _cached_again, arguments, own_attributes(value) or None
        if type(value) is functools.cached_property:
            return _cached_property, (value.func, value.attrname)
        return super().reducer_override(value)


def dumps(value: object) -> bytes:
    """Return the pickle of a value, or raise the error with which some part of it refuses."""
    buffer = io.BytesIO()
    FunctionPickler(buffer).dump(value)
    return buffer.getvalue()


def unpickle_function(pickled: bytes) -> Callable[..., object]:
    """Return a pickled function, after putting the notebook's values into its modules."""
    loaded = pickle.loads(pickled)
    if not isinstance(loaded, FunctionWithChanges):
        return loaded
    for place, value in loaded.changes:
        place.assign(value)
    return loaded.function
