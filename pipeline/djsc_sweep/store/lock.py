"""One writer to a run directory. The system frees the lock however its holder dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import BadInputError
from .manifest import FILE_NAME, read_manifest

LOCK_NAME = ".lock"
# What a launch that died before it wrote its manifest can leave behind.
_LEFTOVERS = {LOCK_NAME, f".{FILE_NAME}.tmp"}
# What a file manager, Jupyter or a file system puts into a folder unasked.
_CLUTTER = {".DS_Store", "._.DS_Store", ".localized", "Thumbs.db", "desktop.ini", ".directory"}
_CLUTTER |= {".ipynb_checkpoints", "lost+found", ".gitkeep"}


def is_run(directory: Path) -> bool:
    return (directory / FILE_NAME).exists()


@contextmanager
def claimed(directory: Path) -> Iterator[None]:
    """Hold a run directory, or an empty one, which is made if need be."""
    if is_run(directory):
        read_manifest(directory)  # Refuses what is not ours before a lock file appears in it.
    elif directory.is_file() or {path.name for path in directory.glob("*")} - _LEFTOVERS - _CLUTTER:
        raise BadInputError(f"{directory} is neither empty nor a run; choose another --out")
    lock = FileLock(directory / LOCK_NAME)
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0.5)  # Long enough for `is_live` to let go.
    except Timeout:
        raise BadInputError(
            f"another launch is running in {directory}; wait for it or stop it"
        ) from None
    except OSError as error:
        raise BadInputError(f"cannot write to {directory}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def is_live(directory: Path) -> bool:
    if not (directory / LOCK_NAME).exists():
        return False
    try:
        with FileLock(directory / LOCK_NAME, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # A read-only directory.
        return False
