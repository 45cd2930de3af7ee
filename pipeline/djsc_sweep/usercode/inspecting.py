"""This module loads a user's function once, to learn its keywords and the files that it needs.

A launch does this before it writes anything. A function that cannot be loaded is therefore refused
at once, and the digest that identifies its rows covers the files that it reads when imported.
"""

import logging
import time
from collections.abc import Sequence
from pathlib import Path

from .code import UserCode, file_digest, relative_path, short_digest
from .file_search import search_input_files
from .libraries import is_library
from .messages import Failure, Loaded
from .process import UserProcess, as_input_error

# If the import of a function takes longer than this, the user is told what the wait is for.
SLOW_IMPORT_S = 15.0


def inspect_code(code: UserCode, process: UserProcess, declared: Sequence[str] = ()) -> None:
    """Load the function, and fill in the keywords, import paths, files and digest of `code`.

    Args:
        code: The record to complete.
        process: The function's process, which is started here and left running.
        declared: The patterns of further files that the function uses, from the spec's `files`.
    """
    loaded = _load(process)
    code.keywords = loaded.keywords
    code.import_paths = [
        relative_path(path, code.folder) for path in loaded.import_paths if not is_library(path)
    ]

    input_files = search_input_files(code, loaded.import_paths, declared)
    code.files = _digests_by_path(input_files.certain, code.folder) | process.files_read
    code.possible_inputs = _digests_by_path(input_files.possible, code.folder)

    # The source digest already covers the files in `sources`.
    other_digests = [digest for path, digest in code.files.items() if path not in code.sources]
    if other_digests:
        code.digest = short_digest(code.source_digest, sorted(other_digests))


def _load(process: UserProcess) -> Loaded:
    """Start the function's process, and raise `BadInputError` if the function cannot be loaded."""
    start = time.monotonic()
    has_warned = False

    def warn_once_if_slow() -> None:
        nonlocal has_warned
        if not has_warned and time.monotonic() - start > SLOW_IMPORT_S:
            has_warned = True
            logging.getLogger("djsc_sweep").warning("Waiting for %s to be imported.", process.name)

    loaded = process.start(while_waiting=warn_once_if_slow)
    if isinstance(loaded, Failure):
        raise as_input_error(loaded)
    return loaded


def _digests_by_path(files: list[Path], folder: str) -> dict[str, str]:
    """Return the digest of each file that can be read, by its path relative to `folder`."""
    digests = {}
    for file in files:
        digest = file_digest(file)
        if digest:
            digests[relative_path(file, folder)] = digest
    return digests
