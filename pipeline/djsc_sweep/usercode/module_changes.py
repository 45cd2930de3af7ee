"""This module finds what a notebook has changed in the user's modules since it imported them.

After `import my_agent; my_agent.train()`, the module is no longer what its file says. The function
must see the same values in a sweep as in the notebook. So each variable that it can reach is
compared with that of a fresh import, and those that differ travel with the function.
"""

import contextlib
import datetime
import dis
import itertools
import logging
import os
import sys
import tempfile
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import BadInputError, join_with_and
from .code import UserCode, short_digest
from .fresh_process import FreshValue, ask, can_be_loaded, fresh_values
from .pickling import FunctionWithChanges, Variable, dumps
from .reach import Reach
from .stale_code import check_code_is_current

# A message names at most this many variables.
MAX_VARIABLES_SHOWN = 5

# If a value of such a type differs from one import to the next, it belongs to its process, as a
# time, a process id or a temporary folder does.
_PROCESS_VALUE_TYPES = (str, int, float, os.PathLike, datetime.date, tempfile.TemporaryDirectory)

# No other process has to try whether it can load a value of such a type.
_ALWAYS_LOADED_TYPES = (str, int, float, np.ndarray)

# Code that calls one of these methods may add to a container.
_FILLING_METHODS = {"add", "append", "extend", "setdefault", "update"}

log = logging.getLogger("djsc_sweep")


class _Changes(NamedTuple):
    """The variables of a function's modules that differ from those of a fresh import.

    Attributes:
        edits: The digest of each variable that the notebook has changed.
        own_memory: The variables that the function fills by itself, such as a cache or a counter.
        process_values: The variables that each process must make for itself.
        unsendable: Those of all three kinds that cannot be sent to another process.
    """

    edits: dict[Variable, str]
    own_memory: list[Variable]
    process_values: list[Variable]
    unsendable: list[Variable]


def with_module_changes(function: Callable[..., object], name: str) -> FunctionWithChanges:
    """Return a function with the changes to its modules. `name` is its name for messages.

    Raises:
        BadInputError: A change cannot be sent, or a module's file was edited after its import.
    """
    changes = _find_changes(function, name)
    if lost := [variable for variable in changes.edits if variable in changes.unsendable]:
        raise BadInputError(
            f"{name} uses {_listed(lost)}, which has changed since its module was imported and "
            "cannot be sent to another process. Let the module make that value when it is "
            "imported, for example from a file, and import the module again"
        )
    if changes.edits:
        log.info(f"{name} gets {_listed(changes.edits)} as set here, and not from a new import.")
    if changes.process_values:
        log.warning(
            f"Each import gives {_listed(changes.process_values)} another value, so {name} uses "
            "that of its own process, and not the one that it has here."
        )
    sent = [
        *changes.edits,
        *(found for found in changes.own_memory if found not in changes.unsendable),
    ]
    digests = sorted((str(variable), digest) for variable, digest in changes.edits.items())
    return FunctionWithChanges(
        function=function,
        changes=[(variable, variable.value()) for variable in sent],
        digest=short_digest(digests) if digests else "",
    )


def warn_of_lost_changes(code: UserCode, name: str) -> None:
    """Warn if a function is named by its file, while this process has changed its module."""
    module = sys.modules.get(code.module.removesuffix(".py"))
    function = getattr(module, code.function, None)
    file = getattr(module, "__file__", None)
    if not (function and file and Path(file).resolve().is_relative_to(code.folder)):
        return
    with contextlib.suppress(BadInputError):  # The file has been edited, and is meant to be used.
        if edits := _find_changes(function, name).edits:
            log.warning(
                f"{name} is imported afresh, so it does not get the changed {_listed(edits)}. To "
                "use the values that are set here, pass the function itself and not its name."
            )


def _find_changes(function: Callable[..., object], name: str) -> _Changes:
    """Compare what a function can reach with a fresh import, and raise if a file was edited."""
    own_package = _own_package(function)
    reach = Reach(own_package)
    reach.search_from(function)
    check_code_is_current(reach.imported_code, name)

    fresh = _fresh_values(list(reach.digests), own_package)
    changed = [found for found, value in fresh.items() if value.digest != reach.digests[found]]
    unsendable = _unsendable(changed)
    own_memory = _own_memory(changed, fresh, reach.code)
    changed = [variable for variable in changed if variable not in own_memory]
    candidates = [
        variable
        for variable in changed
        if variable in unsendable or isinstance(variable.value(), _PROCESS_VALUE_TYPES)
    ]
    process_values = _process_values(candidates, fresh, own_package)
    return _Changes(
        edits={found: reach.digests[found] for found in changed if found not in process_values},
        own_memory=own_memory,
        process_values=process_values,
        unsendable=unsendable,
    )


def _listed(variables: Iterable[Variable]) -> str:
    return join_with_and(variables, MAX_VARIABLES_SHOWN)


def _own_package(function: object) -> str:
    """Return the top-level package that defines a plain function, which may be installed."""
    if not isinstance(function, types.FunctionType):
        return ""
    package = (function.__module__ or "").partition(".")[0]
    is_ours = package in ("djsc_kernel", "djsc_sweep")
    return "" if is_ours or package in sys.stdlib_module_names else package


def _fresh_values(variables: list[Variable], own_package: str) -> dict[Variable, FreshValue]:
    """Return what a fresh import gives the variables.

    Those whose module cannot be imported are left out. Loading the function then reports the cause.
    """
    if not variables:
        return {}
    values = ask(fresh_values, [dumps(variable) for variable in variables], own_package) or []
    return {found: value for found, value in zip(variables, values, strict=False) if value}


def _unsendable(variables: list[Variable]) -> list[Variable]:
    """Return the variables whose values cannot be pickled, or not be loaded in another process."""
    pickles = {}
    for variable in variables:
        with contextlib.suppress(Exception):  # An object may refuse to be pickled with any error.
            pickles[variable] = dumps(variable.value())
    sendable = {found for found in pickles if isinstance(found.value(), _ALWAYS_LOADED_TYPES)}
    doubtful = [found for found in pickles if found not in sendable]
    if doubtful:
        verdicts = ask(can_be_loaded, [pickles[found] for found in doubtful]) or []
        sendable.update(itertools.compress(doubtful, verdicts))
    return [variable for variable in variables if variable not in sendable]


def _process_values(
    candidates: list[Variable], fresh: dict[Variable, FreshValue], own_package: str
) -> list[Variable]:
    """Return the variables that each process must make for itself, such as an open connection.

    A second fresh import tells them from the variables that the notebook has changed.
    """
    second = _fresh_values(candidates, own_package)
    return [variable for variable, value in second.items() if value != fresh[variable]]


def _own_memory(
    changed: list[Variable], fresh: dict[Variable, FreshValue], reached_code: list[types.CodeType]
) -> list[Variable]:
    """Return the variables that the function fills by itself, such as a cache or a counter.

    They change whenever the notebook tries the function, which is no edit.
    """
    assigned: set[str] = set()
    near_filling: set[str] = set()
    for code in reached_code:
        instructions = list(dis.get_instructions(code))
        assigned.update(step.argval for step in instructions if step.opname == "STORE_GLOBAL")
        stores_item = any(step.opname == "STORE_SUBSCR" for step in instructions)
        if stores_item or not _FILLING_METHODS.isdisjoint(code.co_names):
            near_filling.update(code.co_names)
    return [
        variable
        for variable in changed
        if variable.name in assigned or (variable.name in near_filling and fresh[variable].is_empty)
    ]
