"""This module answers questions about the user's code in a new Python process.

A notebook cannot import one of its modules a second time, nor load an old version of its function,
without changing what it already holds. `ask` therefore runs this module as a program, which calls
one of the functions below and sends back what it returns.
"""

import os
import pickle
import random
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

import numpy as np

from ..files import write_atomically
from .bytecode_cache import bypass_bytecode_cache
from .caches import CachedCall
from .fingerprints import FingerprintPickler
from .pickling import FunctionWithChanges, Variable
from .process_values import process_marks
from .reach import Reach

# The program takes our `sys.path`, so it imports the same modules as the notebook did.
_PROGRAM = f"""
import pickle, sys
with open(sys.argv[1], "rb") as question:
    sys.path[:] = pickle.load(question)
    from {__name__} import answer
    answer(question, sys.argv.pop())
"""

_ANSWER_SUFFIX = ".answer"

# After its answer, the process gets this long to clean up and to end by itself.
_EXIT_WAIT_S = 2.0

Result = TypeVar("Result")


def ask(function: Callable[..., Result], *arguments: object) -> Result | None:
    """Call one of this module's functions in a new process. Return None if that process fails."""
    with tempfile.TemporaryDirectory(prefix="djsc-ask-") as folder:
        path = Path(folder, "message")
        path.write_bytes(pickle.dumps(sys.path) + pickle.dumps((function, arguments)))
        subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM, str(path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONBREAKPOINT": "0"},
        )
        answer_path = path.with_suffix(_ANSWER_SUFFIX)
        return pickle.loads(answer_path.read_bytes()) if answer_path.exists() else None


def answer(question: BinaryIO, question_path: str) -> None:
    """Call the function that `ask` has named, and write its result beside the question."""
    bypass_bytecode_cache()
    function, arguments = pickle.load(question)
    result = function(*arguments)
    write_atomically(Path(question_path).with_suffix(_ANSWER_SUFFIX), pickle.dumps(result))
    # The process now ends in the usual way, unless a thread of the user's keeps it alive.
    last_resort = threading.Timer(_EXIT_WAIT_S, os._exit, [0])
    last_resort.daemon = True
    last_resort.start()


class FreshValue(NamedTuple):
    """What a variable holds, or a cached call returns, just after the import of its module."""

    digest: str
    is_empty: bool  # Whether it is an empty container, as a cache is at first.
    process_marks: frozenset[str]
    has_side_effect: bool = False  # Whether the call altered a value that the notebook had sent.


def _describe(value: object, own_package: str) -> FreshValue:
    return FreshValue(
        digest=Reach(own_package).digest_of_held_value(value),
        is_empty=isinstance(value, dict | list | set | deque) and not value,
        process_marks=process_marks(value),
    )


def fresh_values(pickled_variables: list[bytes], own_package: str) -> list[FreshValue | None]:
    """Import the modules of some variables, and describe their values.

    The entry of a variable is None if its module cannot be imported.
    """
    variables: list[Variable | None] = []
    for pickled in pickled_variables:
        try:
            variables.append(pickle.loads(pickled))
        except (Exception, SystemExit):
            variables.append(None)

    return [_describe(found.value(), own_package) if found else None for found in variables]


def fresh_results(
    pickled_changes: bytes, pickled_calls: list[tuple[bytes, int]], own_package: str
) -> list[FreshValue | None]:
    """Put the notebook's values into its modules, make some cached calls, and describe the results.

    The calls come as pickled lists, each with its length. The entry of a failed call is None.
    """
    changes = pickle.loads(pickled_changes)
    for place, value in changes:
        place.assign(value)

    def state() -> list[str]:
        return [_describe(place.value(), own_package).digest for place, _ in changes]

    def result_of(call: CachedCall) -> FreshValue | None:
        try:
            return _describe(call.value(), own_package)
        except (Exception, SystemExit):
            return None

    results: list[FreshValue | None] = []
    for pickled, count in pickled_calls:
        state_before = state()
        try:
            values = [result_of(call) for call in pickle.loads(pickled)]
        except (Exception, SystemExit):
            values = [None] * count
        has_side_effect = state() != state_before
        results += [value and value._replace(has_side_effect=has_side_effect) for value in values]
    return results


def digests_of_copies(pickles: list[bytes], own_package: str) -> list[str | None]:
    """Return the digest that each pickled value has once it is loaded, or None if that fails."""

    def digest(pickled: bytes) -> str | None:
        try:
            return _describe(pickle.loads(pickled), own_package).digest
        except Exception:
            return None

    return [digest(pickled) for pickled in pickles]


def can_be_loaded(pickles: list[bytes]) -> list[bool]:
    """Return for each pickle whether it loads. Some objects fail only then, as a C library does."""

    def loads(pickled: bytes) -> bool:
        try:
            pickle.loads(pickled)
        except Exception:
            return False
        return True

    return [loads(pickled) for pickled in pickles]


class _StatelessPickler(FingerprintPickler):
    """Leaves out the state of Python's and NumPy's global generators, which old pickles hold."""

    def persistent_id(self, value: object) -> object:
        if type(value) in (random.Random, np.random.RandomState):
            return type(value).__name__
        return super().persistent_id(value)


def are_same_function(pickles: list[bytes]) -> bool:
    """Return whether some pickled functions all have the same code and use the same values."""
    identities = set()
    for pickled in pickles:
        loaded = pickle.loads(pickled)
        if not isinstance(loaded, FunctionWithChanges):
            loaded = FunctionWithChanges(function=loaded, changes=[], digest="")
        identities.add((_StatelessPickler().digest_of(loaded.function), loaded.digest))
    return len(identities) == 1
