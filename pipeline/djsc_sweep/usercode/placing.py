"""This module decides in which folder a user's function runs.

The function runs among its real files for as long as they are as the run recorded them. They may be
missing, as on another machine, or edited, as when an old row is replayed. The function then runs
in a temporary copy, which is made from the contents that the run has kept.
"""

import importlib.util
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from .code import UserCode, relative_path

# Returns the content that has a given digest, or None if that content was not kept.
Fetch = Callable[[str], bytes | None]


class CodeLocation:
    """The folder in which one function runs, which is its real folder or a temporary copy."""

    def __init__(self, code: UserCode, fetch: Fetch) -> None:
        self._code = code
        self._fetch = fetch
        self._folder = code.folder
        self._temporary: tempfile.TemporaryDirectory[str] | None = None

    @property
    def is_copy(self) -> bool:
        """Return whether the function runs in a temporary copy."""
        return self._temporary is not None

    def copy_if_needed(self) -> None:
        """Make the copy if there is none yet and the real files are not as recorded."""
        if not self._code.shipped or self.is_copy or _files_are_as_recorded(self._code):
            return
        self._temporary = tempfile.TemporaryDirectory(
            prefix="djsc-code-", ignore_cleanup_errors=True
        )
        root = Path(self._temporary.name).resolve()
        self._folder = str(_write_copy(self._code, self._fetch, root))

    def absolute_path(self, recorded_path: str) -> str:
        """Return where the function finds a path that is recorded in its `UserCode`."""
        return os.path.normpath(Path(self._folder, recorded_path))

    def recorded_path(self, absolute_path: str) -> str:
        """Return a path that the function has used, in the form that `UserCode` records."""
        if self._temporary is not None:
            root = Path(self._temporary.name).resolve()
            if Path(absolute_path).is_relative_to(root):
                return relative_path(absolute_path, self._folder)
        return relative_path(absolute_path, self._code.folder)

    def remove_copy(self) -> None:
        """Delete the temporary copy, if there is one."""
        if self._temporary is not None:
            self._temporary.cleanup()


def _files_are_as_recorded(code: UserCode) -> bool:
    """Return whether the sources, the input files and the working directory are as recorded."""
    try:
        for path, recorded_source in code.sources.items():
            content = Path(code.folder, path).read_bytes()
            if importlib.util.decode_source(content) != recorded_source:
                return False
        return Path(code.folder, code.cwd).is_dir() and not code.changed_files(code.folder)
    except (OSError, SyntaxError, UnicodeError):
        return False


def _write_copy(code: UserCode, fetch: Fetch, root: Path) -> Path:
    """Write the function's files below `root`, and return the copy of the function's folder.

    The files lie around that folder as they lay around the real one. Nothing is written outside
    `root`.
    """
    contents = _kept_contents(code, fetch)
    folder = _folder_in_copy(code, list(contents), root)
    for recorded_path, content in contents.items():
        path = Path(os.path.normpath(folder / recorded_path))
        if path.is_relative_to(root):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o700)  # Any of the files may be a program that the function runs.

    working_directory = Path(os.path.normpath(folder / code.cwd))
    for directory in (folder, working_directory):
        if directory.is_relative_to(root):
            directory.mkdir(parents=True, exist_ok=True)
    return folder


def _kept_contents(code: UserCode, fetch: Fetch) -> dict[str, bytes]:
    """Return the content of each of the function's files that was kept, by its recorded path."""
    contents = {path: source.encode() for path, source in code.sources.items()}
    for path, digest in (code.possible_inputs | code.files).items():
        # The recorded text of a source gives way only to the exact bytes that the function read.
        if path in code.sources and path not in code.files:
            continue
        content = fetch(digest)
        if content is not None:
            contents[path] = content
    return contents


def _folder_in_copy(code: UserCode, file_paths: list[str], root: Path) -> Path:
    """Choose the copy of the function's folder, so deep that no `..` leads out of `root`.

    The innermost folders keep their real names. Folders named `_` are put above them, which gives
    enough levels even if the real path has too few.
    """
    recorded_paths = [*file_paths, code.cwd, *code.import_paths]
    levels_up = max(Path(path).parts.count("..") for path in recorded_paths)
    padding = ["_"] * levels_up
    real_names = Path(code.folder).parts[1:]  # The first part is the root or the drive.
    innermost_names = real_names[-(levels_up + 1) :]
    return root.joinpath(*padding, *innermost_names)
