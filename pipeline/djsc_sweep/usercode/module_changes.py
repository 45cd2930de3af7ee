"""This module finds what a notebook has changed in the user's modules since it imported them.

After `import my_agent; my_agent.train()`, the module is no longer what its file says. The function
must see the same values in a sweep as in the notebook. So each variable that it can reach is
compared with that of a fresh import, and those that differ travel with the function. The same holds
for the results in its caches (see `cache_changes.py`).
"""

import contextlib
import dis
import itertools
import logging
import sys
import types
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import BadInputError, join_with_and
from .cache_changes import can_be_restored, changed_calls, results_of_fresh_calls
from .caches import CachedCall, cache_name
from .code import UserCode, short_digest
from .fresh_process import FreshValue, ask, can_be_loaded, fresh_values
from .pickling import FunctionWithChanges, Place, Variable, dumps
from .process_values import process_marks
from .reach import Reach
from .stale_code import check_code_is_current

# A message names at most this many variables.
MAX_VARIABLES_SHOWN = 5

# No other process has to try whether it can load a value of such a type.
_ALWAYS_LOADED_TYPES = (str, int, float, np.ndarray)

# Code that calls one of these methods may add to a container.
_FILLING_METHODS = {"add", "append", "extend", "setdefault", "update"}

log = logging.getLogger("djsc_sweep")


class _Changes(NamedTuple):
    """The variables and cached calls of a function that differ from those of a fresh import.

    Attributes:
        edits: The digest of each one that the notebook has changed.
        own_memory: Those that the function fills by itself, such as a cache or a counter.
        process_values: Those that each process must make for itself.
        lost: Those that the function needs, and that cannot be sent to another process.
    """

    edits: dict[Place, str]
    own_memory: list[Place]
    process_values: list[Place]
    lost: list[Place]

    def values_to_send(self) -> list[tuple[Place, object]]:
        """Return each place whose value travels with the function, with that value."""
        places = dict.fromkeys([*self.edits, *self.own_memory])
        return [(place, place.value()) for place in places if place not in self.lost]


def with_module_changes(function: Callable[..., object], name: str) -> FunctionWithChanges:
    """Return a function with the changes to its modules. `name` is its name for messages.

    Raises:
        BadInputError: A change cannot be sent, or a module's file was edited after its import.
    """
    changes = _find_changes(function, name)
    if lost_calls := [place for place in changes.lost if isinstance(place, CachedCall)]:
        raise BadInputError(
            f"{name} uses {_listed(lost_calls)}, whose cached result may differ from that of a "
            "new call and cannot be sent to another process. Keep that value in a variable of "
            f"the module, or call {cache_name(lost_calls[0].cached)}.cache_clear() to discard it"
        )
    if changes.lost:
        raise BadInputError(
            f"{name} uses {_listed(changes.lost)}, which has changed since its module was imported "
            "and cannot be sent to another process. Let the module make that value when it is "
            "imported, for example from a file, and import the module again"
        )
    if changes.edits:
        log.info(f"{name} gets {_listed(changes.edits)} as set here, and not from a new import.")
    if changes.process_values:
        log.warning(
            f"Each process makes {_listed(changes.process_values)} for itself, so {name} uses "
            "the value of its own process, and not the one that it has here."
        )
    digests = sorted((_identity(place), digest) for place, digest in changes.edits.items())
    return FunctionWithChanges(
        function=function,
        changes=changes.values_to_send(),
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

    changes = _variable_changes(reach, own_package)
    # A cached result may have been computed from another, so each find means a further round.
    digests = reach.cached_digests
    while digests and not changes.lost:
        found = _add_cache_changes(changes, digests, reach, own_package)
        if not found:
            break
        digests = {call: digest for call, digest in digests.items() if call not in found}
    return changes


def _variable_changes(reach: Reach, own_package: str) -> _Changes:
    """Return the changes to the variables that a function can reach."""
    fresh = _fresh_values(list(reach.digests), own_package)
    changed = [found for found, value in fresh.items() if value.digest != reach.digests[found]]
    unsendable = _unsendable(changed)
    own_memory = _own_memory(changed, fresh, reach.code)
    candidates = [
        variable
        for variable in changed
        if _may_belong_to_process(variable, fresh[variable], variable in unsendable, own_package)
    ]
    # A second fresh import tells the values of a process from those that the notebook has set.
    second = _fresh_values([found for found in candidates if found not in own_memory], own_package)
    process_values = [found for found, value in second.items() if value != fresh[found]]
    process_values += [found for found in candidates if found in own_memory and found in unsendable]
    needed = [variable for variable in changed if variable not in process_values]
    return _Changes(
        edits={found: reach.digests[found] for found in needed if found not in own_memory},
        own_memory=[variable for variable in needed if variable in own_memory],
        process_values=list(process_values),
        lost=[variable for variable in needed if variable in unsendable],
    )


def _add_cache_changes(
    changes: _Changes, digests: dict[CachedCall, str], reach: Reach, own_package: str
) -> set[CachedCall]:
    """Add to `changes` the cached calls that must not simply be made again, and return them."""
    fresh = results_of_fresh_calls(list(digests), changes.values_to_send(), own_package)
    changed = set(changed_calls(digests, fresh, own_package))
    # A call that sets up a model would undo the model's training if it were made again.
    found = [call for call in digests if call in changed or fresh[call].has_side_effect]
    unsendable = set(_unsendable(found))
    holders: dict[Variable, None] = {}
    for call in found:
        is_unsendable = call in unsendable
        if call not in changed:
            changes.own_memory.append(call)
        elif call in fresh and _may_belong_to_process(
            call, fresh[call], is_unsendable, own_package
        ):
            changes.process_values.append(call)
            continue
        else:
            changes.edits[call] = digests[call]
        if is_unsendable or not can_be_restored(call):
            changes.lost.append(call)
        holders.update(dict.fromkeys(reach.cache_holders.get(call.cached, ())))
    # A cache that travels as a copy must take the place of the one that the import makes.
    changes.own_memory.extend(holders)
    changes.lost.extend(_unsendable(list(holders)))
    return set(found)


def _may_belong_to_process(
    place: Place, fresh: FreshValue, is_unsendable: bool, own_package: str
) -> bool:
    """Return whether a value looks like a temporary name or a connection, and not like a model."""
    if not is_unsendable:
        return not fresh.process_marks.isdisjoint(process_marks(place.value()))
    reach = Reach(own_package)
    reach.digest_of_held_value(place.value())
    return not reach.has_met_array


def _listed(places: Iterable[Place]) -> str:
    return join_with_and(places, MAX_VARIABLES_SHOWN)


def _identity(place: Place) -> str:
    """Return a text for a place that is the same in each process, and is not shortened."""
    if isinstance(place, Variable):
        return str(place)
    return cache_name(place.cached) + Reach("").digest_of((place.arguments, place.keywords))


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


def _unsendable(places: Sequence[Place]) -> list[Place]:
    """Return the places whose values cannot be pickled, or not be loaded in another process."""
    pickles = {}
    for place in places:
        with contextlib.suppress(Exception):  # An object may refuse to be pickled with any error.
            pickles[place] = dumps(place.value())
    sendable = {found for found in pickles if isinstance(found.value(), _ALWAYS_LOADED_TYPES)}
    doubtful = [found for found in pickles if found not in sendable]
    if doubtful:
        verdicts = ask(can_be_loaded, [pickles[found] for found in doubtful]) or []
        sendable.update(itertools.compress(doubtful, verdicts))
    return [place for place in places if place not in sendable]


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
