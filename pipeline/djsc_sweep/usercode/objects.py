"""This module makes the record of a function that is passed as an object, as from a notebook.

Such a function has no file that another process could import, so two things are made from it:

- Its *pickle* carries it to the process in which it runs (see `pickling.py`).
- Its *fingerprint* identifies it (see `fingerprints.py`).

Both cover what the notebook has changed in the user's modules (see `module_changes.py`).
"""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path

from ..errors import BadInputError
from .code import UserCode, relative_path, short_digest
from .fingerprints import fingerprint
from .fresh_process import are_same_function, ask
from .libraries import is_library
from .module_changes import with_module_changes
from .pickling import dumps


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
    with_changes = with_module_changes(function, name)
    try:
        pickled = dumps(with_changes if with_changes.changes else function)
        identity = fingerprint(function)
    except Exception as error:  # An object may refuse to be pickled with any error.
        raise BadInputError(
            f"{name} uses an object that cannot be sent to another process ({error}). Make that "
            "object inside the function, or put the function into a file"
        ) from None
    if with_changes.digest:
        identity = short_digest(identity, with_changes.digest)
    pickle_digest = hashlib.sha256(pickled).hexdigest()
    pickles[pickle_digest] = pickled

    search_path = [Path(entry).resolve() for entry in sys.path]
    return UserCode(
        module="",
        function=name,
        sources={},
        shipped=True,
        folder=str(folder),
        fingerprint=identity,
        pickled=pickle_digest,
        import_paths=[
            relative_path(path, folder) for path in search_path if not is_library(str(path))
        ],
    )


def is_same_function(old_pickle: bytes, new_pickle: bytes) -> bool:
    """Return whether a function that a run has kept is the same as one that was just pickled.

    This is for a run whose stored fingerprint is of another release, and cannot be compared.
    """
    return bool(ask(are_same_function, [old_pickle, new_pickle]))
