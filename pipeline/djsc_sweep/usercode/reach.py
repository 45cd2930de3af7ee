"""This module finds the variables in the user's modules that a function object can reach.

The search starts at the function, and follows every value that it meets. A module's variable is
reached if some code that was met uses its name. All attributes of a class or a function are reached
with the class or the function, and so are the results in its cache. Each value gets a digest, by
which two processes can compare it.
"""

import contextlib
import dis
import sys
import types
from typing import Any

import numpy as np

from .caches import CachedCall, CachedFunction, cached_results
from .fingerprints import IGNORED_CLASS_ATTRIBUTES, FingerprintPickler, nested_code
from .libraries import is_library
from .pickling import Variable, is_pickled_as_copy, own_attributes

# Code that uses one of these names can read a variable without naming it.
_INDIRECT_ACCESS = {"getattr", "getmembers", "globals", "vars", "__dict__", "eval", "exec"}


class Reach:
    """What has been met of the user's modules, starting from one function.

    Attributes:
        digests: The digest of each variable that is reached.
        cached_digests: The digest of each result in the caches that were met.
        cache_holders: For each cache that travels as a copy, the variables in which it was met.
        has_met_array: Whether an array or a tensor was met.
        code: All the code objects that were met.
        imported_code: Those of them that another process would get by importing a module.
    """

    def __init__(self, own_package: str) -> None:
        """Begin a search. `own_package` counts as the user's, even if it is installed."""
        self._own_package = own_package
        self.digests: dict[Variable, str] = {}
        self.cached_digests: dict[CachedCall, str] = {}
        self.cache_holders: dict[object, list[Variable]] = {}
        self.has_met_array = False
        self._caches: set[object] = set()
        self._unread_caches: list[object] = []
        self._current_variable: Variable | None = None
        self.code: list[types.CodeType] = []
        self.imported_code: list[types.CodeType] = []
        self._owners: dict[int, Any] = {}  # The modules, classes and functions met, by their `id`.
        self._names: set[str] = set()
        self._is_inside_module = False

    def search_from(self, function: object) -> None:
        """Fill in `digests` with all the variables that a function can reach."""
        self.digest_of(function)
        self._is_inside_module = True
        while True:
            pending = [found for found in self._variables() if found not in self.digests]
            if not pending and not self._unread_caches:
                return
            for variable in pending:
                self._current_variable = variable
                self.digests[variable] = self.digest_of(variable.value())
            self._current_variable = None
            while self._unread_caches:
                for call, result in cached_results(self._unread_caches.pop()).items():
                    self.cached_digests[call] = self.digest_of(result)

    def digest_of_held_value(self, value: object) -> str:
        """Return the digest of a variable's or a cache's value, as `search_from` computes it."""
        self._is_inside_module = True
        return self.digest_of(value)

    def digest_of(self, value: object) -> str:
        """Return the digest of a value, and note what is met in it."""
        try:
            return _NotingPickler(self).digest_of(value)
        except Exception:  # An object may refuse to be pickled with any error.
            return type(value).__name__

    def users_module(self, name: object) -> types.ModuleType | None:
        """Return the loaded module of this name, if it is the user's and can be imported."""
        if not isinstance(name, str) or name in ("__main__", "__mp_main__"):
            return None
        module = sys.modules.get(name)
        if not isinstance(module, types.ModuleType):
            return None
        # A package without `__init__.py` has folders, and no file.
        places = [vars(module).get("__file__"), *vars(module).get("__path__", ())]
        is_own = any(place and not is_library(place) for place in places)
        return module if is_own or name.partition(".")[0] == self._own_package else None

    def note_owner(self, owner: object) -> None:
        """Note a module, or a class or function that travels by name."""
        self._owners[id(owner)] = owner

    def note_cache(self, cached: object) -> None:
        """Note a function with a cache, whose results are searched in a later round."""
        if cached not in self._caches:
            self._caches.add(cached)
            self._unread_caches.append(cached)
        if not is_pickled_as_copy(cached):
            self.note_owner(cached)
        elif self._current_variable:
            self.cache_holders.setdefault(cached, []).append(self._current_variable)

    def note_definition(self, definition: object, module: types.ModuleType) -> None:
        """Note a class or function that another process gets by importing `module`."""
        if id(definition) in self._owners:
            return
        self.note_owner(module)
        self.note_owner(definition)
        if isinstance(definition, type):
            self.digest_of(definition.__bases__)
        elif isinstance(definition, types.FunctionType) and not _is_of_library(definition, self):
            self.note_code(definition.__code__, is_imported=True)
            # The code of a decorator has its globals in the decorator's module.
            self.note_owner(self.users_module(definition.__globals__.get("__name__")) or module)

    def note_code(self, outer_code: types.CodeType, is_imported: bool = False) -> None:
        """Note the names that some code uses, and the modules that it imports when it runs."""
        for code in nested_code(outer_code):
            self.code.append(code)
            if is_imported or self._is_inside_module:
                self.imported_code.append(code)
            self._names.update(code.co_names)
            for module in self._modules_imported_by(code):
                self.note_owner(module)

    def note_globals_of(self, function: types.FunctionType) -> bool:
        """Note the module of a function that another process gets by import, if it is such."""
        module = self.users_module(function.__globals__.get("__name__"))
        if module is None or not self._is_inside_module:
            return False
        self.note_owner(module)
        return True

    def _modules_imported_by(self, code: types.CodeType) -> list[types.ModuleType]:
        """Return the user's loaded modules whose last name stands in an `import` of the code."""
        imported: set[str] = set()
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("IMPORT_NAME", "IMPORT_FROM"):
                imported.update(instruction.argval.split("."))
        if not imported:
            return []
        names = [name for name in list(sys.modules) if name.rpartition(".")[2] in imported]
        return [module for module in map(self.users_module, names) if module]

    def _variables(self) -> list[Variable]:
        """Return the variables that are reached by what has been met so far."""
        variables = []
        for owner in list(self._owners.values()):
            variables += [Variable(owner, name) for name in self._variable_names(owner)]
        return variables

    def _variable_names(self, owner: Any) -> list[str | int]:
        """Return the names of the variables of a module, class or function that are reached."""
        if isinstance(owner, types.FunctionType | CachedFunction):
            function = owner.__wrapped__ if isinstance(owner, CachedFunction) else owner
            if not isinstance(function, types.FunctionType):
                return [*own_attributes(owner)]
            closure_positions = range(len(function.__closure__ or ()))
            return ["__defaults__", "__kwdefaults__", *closure_positions, *own_attributes(owner)]
        if isinstance(owner, type):
            return [
                name
                for name, value in vars(owner).items()
                if name not in IGNORED_CLASS_ATTRIBUTES
                and (isinstance(value, types.FunctionType) or not _is_special(name))
            ]
        reaches_all = not self._names.isdisjoint(_INDIRECT_ACCESS)
        names = [name for name in vars(owner) if not _is_special(name)]
        return [name for name in names if reaches_all or name in self._names]


class _NotingPickler(FingerprintPickler):
    """Computes a digest of any value at all, and tells a `Reach` what it meets on the way."""

    def __init__(self, reach: Reach) -> None:
        super().__init__()
        self._reach = reach

    def digest_of_member(self, value: object) -> str:
        return self._reach.digest_of(value)

    def persistent_id(self, value: Any) -> object:
        reach = self._reach
        if isinstance(value, types.ModuleType) and reach.users_module(value.__name__) is value:
            reach.note_owner(value)
        elif isinstance(value, CachedFunction):
            if reach.users_module(value.__module__) or is_pickled_as_copy(value):
                reach.note_cache(value)
                return ["cached", value.__wrapped__, *own_attributes(value).items()]
        elif isinstance(value, np.ndarray) or hasattr(type(value), "__dlpack__"):
            reach.has_met_array = True
        elif isinstance(value, types.FunctionType | type):
            self._note_definition(value)
        return super().persistent_id(value)

    def _note_definition(self, definition: types.FunctionType | type) -> None:
        """Note a function or class. One that travels by name is searched in a later round."""
        reach = self._reach
        module = reach.users_module(definition.__module__)
        if is_pickled_as_copy(definition):
            if isinstance(definition, types.FunctionType) and not _is_of_library(definition, reach):
                reach.note_code(definition.__code__)
        elif module:
            reach.note_definition(definition, module)

    def global_variables(self, function: types.FunctionType) -> list[tuple[str, object]]:
        """Leave out the globals of a module, since each of them is a variable of its own."""
        if self._reach.note_globals_of(function) or _is_of_library(function, self._reach):
            return []
        return super().global_variables(function)

    def reducer_override(self, value: Any) -> object:
        """Write only the type of an object that cannot be pickled, such as a lock."""
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented or isinstance(value, type | types.FunctionType):
            return reduced
        reducer = self.dispatch_table.get(type(value))
        with contextlib.suppress(Exception):
            return reducer(value) if reducer else value.__reduce_ex__(4)
        return str, (type(value).__name__,)


def _is_special(name: str) -> bool:
    """Return whether a name is one of Python's own, such as `__file__`."""
    return name.startswith("__") and name.endswith("__")


def _is_of_library(function: types.FunctionType, reach: Reach) -> bool:
    """Return whether the code of a function, such as a decorator's, is an installed package's."""
    module_name = function.__globals__.get("__name__")
    is_installed = module_name in sys.modules and not reach.users_module(module_name)
    return is_installed and module_name != "__main__"
