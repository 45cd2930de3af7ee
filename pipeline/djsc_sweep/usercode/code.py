"""This module defines `UserCode`, the record that a run keeps of one function of a user.

The record says where the function is, which keywords it takes, and which files it consists of. Its
digest is part of each `row_id`, so the rows of an edited function never mix with the earlier ones.
"""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

# The most that a run directory keeps, or that is shipped to a cluster, of one function's files.
MAX_SHIPPED_BYTES = 256 * 1024**2

# A solver gets (instance, alpha, p) by position, and a utility gets (instance, bandwidth_hz). Any
# further parameter is a keyword.
SOLVER_POSITIONAL_COUNT = 3
UTILITY_POSITIONAL_COUNT = 2

# The length of a function's digest, in hexadecimal digits. Stored identifiers depend on it.
_SHORT_DIGEST_LENGTH = 16

# The default of a function's keyword. None also stands for a default that is missing, unknown or
# of another type.
KeywordDefault = bool | int | float | str | None


class Resources(NamedTuple):
    """The CPUs and GPUs that Ray reserves for a task."""

    cpus: float = 1.0
    gpus: float = 0.0


def file_digest(path: Path) -> str | None:
    """Return the SHA-256 digest of a file's content, or None if the file cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def short_digest(*values: object) -> str:
    """Return a short digest of some values, which must be of types that JSON can hold."""
    text = json.dumps(values, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_SHORT_DIGEST_LENGTH]


def relative_path(path: str | Path, folder: str | Path) -> str:
    """Return `path` relative to `folder`, with forward slashes on every system."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # The two are on different Windows drives, so no relative path exists.
        return Path(path).as_posix()


@dataclass
class UserCode:
    """What a run knows about one solver or utility of a user.

    The function comes either from a file or module (see `finding.py`), or as an object, as from a
    notebook (see `objects.py`). All paths are relative to `folder`, so that a project can be moved
    together with its runs. The fields are stored in manifest.json by `store/manifest_inputs.py`.

    Attributes:
        module: The name of the file or module that holds the function. It is empty for an object.
        function: The name of the function.
        sources: The text of the module and of the neighbouring modules that it imports, by path.
        shipped: Whether the code is sent to other machines. It is False for an installed module,
            which each machine imports by name.
        folder: The absolute path of the folder from which the module is imported.
        fingerprint: For an object, the digest of its code and of the values that it uses.
        pickled: For an object, the digest under which its pickle is kept.
        digest: What stands for the function in the identity of its rows. It stays the same when
            `files` grows in the middle of a run.
        files: The digest of each file that the function has read, by path.
        possible_inputs: The digest of each file that the function may read, by path. These files
            are kept and shipped too, but they do not count towards `digest`.
        keywords: The keywords that the function names, with their defaults.
        cwd: The working directory in which the function runs.
        import_paths: The user's folders on `sys.path`, from which the function may import.
        cpus: The number of CPUs that Ray reserves for the function.
        gpus: The number of GPUs that Ray reserves for the function.
    """

    module: str
    function: str
    sources: dict[str, str]
    shipped: bool
    folder: str = field(default="", compare=False)
    fingerprint: str = ""
    pickled: str = field(default="", compare=False)
    digest: str = ""
    files: dict[str, str] = field(default_factory=dict)
    possible_inputs: dict[str, str] = field(default_factory=dict, compare=False)
    keywords: dict[str, KeywordDefault] = field(default_factory=dict)
    cwd: str = "."
    import_paths: list[str] = field(default_factory=list, compare=False)
    cpus: float = 1.0
    gpus: float = 0.0

    def __post_init__(self) -> None:
        if not self.digest:
            self.digest = self.source_digest

    @property
    def source_digest(self) -> str:
        """Return the digest of the code alone, without the files that it reads."""
        if self.fingerprint:
            return self.fingerprint[:_SHORT_DIGEST_LENGTH]
        return short_digest(self.module, self.function, self.sources)

    @property
    def needs(self) -> Resources:
        """Return what Ray reserves for a task that calls the function."""
        return Resources(cpus=self.cpus, gpus=self.gpus)

    def changed_files(self, folder: str) -> list[str]:
        """Return the recorded `files` that are missing or differ when looked up from `folder`."""
        return [
            path for path, digest in self.files.items() if file_digest(Path(folder, path)) != digest
        ]

    def files_that_differ(self, read: dict[str, str]) -> list[str]:
        """Return the files that were just read with a content other than the recorded one.

        `read` has the digest of each file that was just read, by path.
        """
        return [
            path
            for path, digest in read.items()
            if path in self.files and self.files[path] != digest
        ]
