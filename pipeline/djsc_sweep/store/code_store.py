"""This module keeps copies of the files of users' functions in the run directory.

With the copies, a function can run on a machine that lacks the originals, and a row can be replayed
after the originals were edited. Each copy is named after the SHA-256 digest of its content, so a
file is stored only once, and two versions of a file never overwrite each other.
"""

import hashlib
import logging
from pathlib import Path

from ..errors import join_with_and
from ..files import write_atomically
from ..usercode.code import MAX_SHIPPED_BYTES, UserCode

log = logging.getLogger("djsc_sweep")


class CodeStore:
    """Store and fetch the files in the folder `inputs/code` of one run directory."""

    def __init__(self, directory: Path) -> None:
        self._folder = directory.absolute() / "inputs" / "code"

    def fetch(self, digest: str) -> bytes | None:
        """Return the content that has this digest, or None if the run has no copy of it."""
        # Taking only the last part of the path keeps a malformed digest inside the folder.
        path = self._folder / Path(digest).name
        return path.read_bytes() if path.is_file() else None

    def store_files(self, name: str, code: UserCode, blobs: dict[str, bytes]) -> None:
        """Copy the files of one function into the run, up to `MAX_SHIPPED_BYTES` in total.

        The files that the function is known to read come first, and a warning names any of them
        that does not fit. The files that it only may read get the space that is left.

        Args:
            name: The function's name in the spec, for the warning.
            code: The description of the function, which lists its files.
            blobs: The pickles of functions that were passed as objects, by digest.
        """
        if code.pickled in blobs:
            self._store(blobs[code.pickled])

        digest_by_file = dict(code.files)
        for file, digest in code.possible_inputs.items():
            digest_by_file.setdefault(file, digest)

        free_bytes = MAX_SHIPPED_BYTES
        too_large = []
        for file, digest in digest_by_file.items():
            original = Path(code.folder, file)
            copy = self._folder / digest
            size = _size_in_bytes(original, copy)
            if size is None:
                continue
            if size <= free_bytes:
                free_bytes -= size
                if not copy.exists():
                    self._store(original.read_bytes())
            elif file in code.files:
                too_large.append(file)

        if too_large:
            log.warning(
                f"{name}: past the limit of {MAX_SHIPPED_BYTES >> 20} MiB, "
                f"{join_with_and(too_large)} will be neither kept with the run nor shipped. "
                "Other machines need it at the same path."
            )

    def _store(self, content: bytes) -> None:
        """Write the content to a file named after its digest, unless that file exists."""
        path = self._folder / hashlib.sha256(content).hexdigest()
        if not path.exists():
            self._folder.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)


def _size_in_bytes(original: Path, copy: Path) -> int | None:
    """Return the size of the run's copy, or else of the original, or None if neither exists."""
    if copy.exists():
        return copy.stat().st_size
    if original.is_file():
        return original.stat().st_size
    return None
