"""What a run knows about a user's function: where it is, what it takes, and what it is made of."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

MAX_SHIPPED_BYTES = 256 * 1024**2  # Of one function's files, in a run directory or to a cluster.


class Needs(NamedTuple):
    """What Ray reserves for a task."""

    cpus: float = 1.0
    gpus: float = 0.0


def file_digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def short_digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def relative(path: str | Path, folder: str | Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On another Windows drive.
        return Path(path).as_posix()


@dataclass
class UserCode:
    """Paths are relative to `folder`, so that a project can move with its runs."""

    module: str  # A file's name or a module's. Empty for a function that was passed as an object.
    function: str
    sources: dict[str, str]  # Its text and that of the neighbours it imports, by path.
    shipped: bool  # False for an installed module, which each machine imports by name.
    folder: str = field(default="", compare=False)
    fingerprint: str = ""  # Of a function that was passed as an object,
    pickled: str = field(default="", compare=False)  # and the digest of its pickle.
    digest: str = ""  # Part of its rows' identity. It stays when `files` grows in mid-run.
    files: dict[str, str] = field(default_factory=dict)  # The digest of each that it has read.
    luggage: dict[str, str] = field(default_factory=dict, compare=False)  # Those that it may read.
    keywords: dict[str, Any] = field(default_factory=dict)  # Those it names, with plain defaults.
    cwd: str = "."
    import_paths: list[str] = field(default_factory=list, compare=False)
    cpus: float = 1.0
    gpus: float = 0.0

    def __post_init__(self) -> None:
        self.digest = self.digest or self.source_digest

    @property
    def source_digest(self) -> str:
        return self.fingerprint[:16] or short_digest(self.module, self.function, self.sources)

    @property
    def needs(self) -> Needs:
        return Needs(self.cpus, self.gpus)

    def changed_files(self, folder: str) -> list[str]:
        """Those it has read that are no longer the same, as seen from this folder."""
        return [name for name, was in self.files.items() if file_digest(Path(folder, name)) != was]

    def conflicts(self, read: dict[str, str]) -> list[str]:
        """Those of the files just read that are not what it had read before."""
        return [name for name, now in read.items() if self.files.get(name, now) != now]
