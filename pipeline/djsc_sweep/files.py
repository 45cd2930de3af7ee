"""Paths as users give them, and files that appear whole or not at all.

Hand pyarrow an open file and never a path: it reads `a:b` as a URI, expands `~`, and refuses a
name that is not UTF-8.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import BadInputError


def user_path(given: str | os.PathLike[str]) -> Path:
    """A shell leaves the `~` of `--out=~/x` alone, and so does Python. A real `~/x` comes first."""
    if "\0" in os.fspath(given):
        raise BadInputError(f"{os.fspath(given)!r} is no file name")
    return Path(given) if os.path.lexists(given) else Path(os.path.expanduser(given))


@contextmanager
def replacing(path: Path, scratch_in: Path | None = None) -> Iterator[BinaryIO]:
    """A scratch file that becomes `path` on success. No Parquet reader's glob matches it."""
    scratch = (scratch_in or path.parent) / f".{path.name}.tmp"
    try:
        with scratch.open("wb") as file:
            yield file
        os.replace(scratch, path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _write_through(file: BinaryIO, content: bytes) -> None:
    file.write(content)
    file.flush()
    os.fsync(file.fileno())


def write_durably(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        _write_through(file, content)


def write_whole(path: Path, content: bytes, scratch_in: Path | None = None) -> None:
    with replacing(path, scratch_in) as file:
        _write_through(file, content)
