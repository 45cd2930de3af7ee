"""Interpret the paths that users give, and write files that appear whole or not at all.

One rule holds in the whole pipeline: give pyarrow an open file and never a path. It reads a path
such as `a:b` as a URI, expands `~`, and refuses a name that is not UTF-8.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import BadInputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path that a user gave, with a leading `~` replaced by the home directory.

    A shell does not expand the `~` in `--out=~/x`, and neither does Python. If the path exists as
    it is written, in a folder that is really named `~`, it is left as it is.
    """
    text = os.fspath(path)
    if "\0" in text:
        raise BadInputError(f"{text!r} is no file name")
    if os.path.lexists(path):
        return Path(path)
    return Path(os.path.expanduser(path))


@contextmanager
def open_atomically(path: Path, scratch_folder: Path | None = None) -> Iterator[BinaryIO]:
    """Open a scratch file for writing, and rename it to `path` if the `with` statement succeeds.

    A reader therefore never sees a half-written file at `path`. After an error, the scratch file is
    deleted and `path` is unchanged.

    The scratch file lies in the folder `scratch_folder`, or else beside `path`. Its name has the
    form `.NAME.tmp`, which the glob pattern of no Parquet reader matches.
    """
    folder = scratch_folder or path.parent
    scratch = folder / f".{path.name}.tmp"
    try:
        with scratch.open("wb") as file:
            yield file
        os.replace(scratch, path)
    except OSError as error:
        # The message should name the file that the caller asked for, and not the scratch file.
        error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _write_and_sync(file: BinaryIO, content: bytes) -> None:
    """Write `content` to an open file, and wait until it has reached the disk."""
    file.write(content)
    file.flush()
    os.fsync(file.fileno())


def write_durably(path: Path, content: bytes) -> None:
    """Create a file, and wait until its content has reached the disk.

    Raise `FileExistsError` if the file exists. Unlike `write_atomically`, this writes straight to
    `path`, so a failure can leave a part of the file behind.
    """
    with path.open("xb") as file:
        _write_and_sync(file, content)


def write_atomically(path: Path, content: bytes, scratch_folder: Path | None = None) -> None:
    """Create or replace a file in one step, after its content has reached the disk.

    `scratch_folder` is the folder for the scratch file, as in `open_atomically`.
    """
    with open_atomically(path, scratch_folder) as file:
        _write_and_sync(file, content)
