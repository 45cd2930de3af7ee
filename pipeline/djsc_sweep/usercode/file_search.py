"""This module looks for the files that a user's function needs but has not been seen to read.

`tracing.py` sees only what Python has opened so far. It misses a file that is first read during a
later call, and a file that a native library opens by itself. A run has to keep such files too, and
ship them to a cluster. They are found from the strings and the imports in the function's source,
and from the patterns that the spec lists under `files`.

A file that the source only names may as well be one that the function writes, such as a checkpoint.
A change of it is therefore no edit, unless the function's answers change too.
"""

import ast
import contextlib
import itertools
from collections.abc import Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

from ..errors import BadInputError
from .code import MAX_SHIPPED_BYTES, UserCode
from .finding import imported_names
from .libraries import is_library

# The search for the files that a source names stops after this many matches.
MAX_NAMED_FILES = 1000

# A string in the source is taken for a possible path only if it is shorter than this.
_PATH_LENGTH_LIMIT = 200


class InputFiles(NamedTuple):
    """The files that the search found.

    Attributes:
        certain: The files that count as read, and are therefore part of the function's identity.
        possible: The files that the function may read. They are only kept and shipped.
    """

    certain: list[Path]
    possible: list[Path]


def search_input_files(
    code: UserCode, import_paths: list[str], declared_patterns: Sequence[str]
) -> InputFiles:
    """Return the files that a function certainly or possibly reads.

    Args:
        code: The function. If it is not shipped, only `declared_patterns` are looked for.
        import_paths: The absolute folders that were added to `sys.path` when it was loaded.
        declared_patterns: The patterns that the spec lists under `files` for the function.
    """
    certain: list[Path] = []
    possible: list[Path] = []
    if code.shipped:
        patterns = {text for source in code.sources.values() for text in _path_patterns(source)}
        certain += _imported_files(code, import_paths)
        possible += _named_files(code, patterns)
        if code.sources:
            possible += Path(code.folder).glob("*.py")
    certain += _declared_files(code, declared_patterns)
    return InputFiles(certain=certain, possible=possible)


def _path_patterns(source: str) -> Iterator[str]:
    """Yield the strings in a source that could be paths, as glob patterns."""
    with contextlib.suppress(SyntaxError, ValueError):
        for syntax in ast.walk(ast.parse(source)):
            pattern = _as_pattern(syntax)
            if not _could_be_path(pattern):
                continue
            if pattern.startswith("*/"):  # As in f"{folder}/model.pt", where the folder is unknown.
                pattern = pattern.lstrip("*/")
            yield pattern


def _as_pattern(syntax: ast.AST) -> str:
    """Return the text of a string or an f-string, with `*` for all that is not literal text."""
    if isinstance(syntax, ast.JoinedStr):
        return "".join(_as_pattern(piece) for piece in syntax.values)
    if isinstance(syntax, ast.Constant) and isinstance(syntax.value, str):
        return syntax.value
    return "*"


def _could_be_path(text: str) -> bool:
    """Return whether a text is short, is printable, and has at least one letter or digit."""
    if len(text) >= _PATH_LENGTH_LIMIT or not text.isprintable():
        return False
    return any(character.isalnum() for character in text)


def _named_files(code: UserCode, patterns: set[str]) -> list[Path]:
    """Return the files that match a pattern, beside the function or in its working directory.

    A file that is too large to be shipped is left out.
    """
    folders = [Path(code.folder), Path(code.folder, code.cwd)]
    matches = (
        path
        for pattern in sorted(patterns)
        for folder in folders
        for path in _matching_files(folder, pattern)
    )
    first_matches = itertools.islice(matches, MAX_NAMED_FILES)
    return [path for path in first_matches if path.stat().st_size <= MAX_SHIPPED_BYTES]


def _matching_files(folder: Path, pattern: str) -> Iterator[Path]:
    """Yield the user's files that match a pattern. The name of a folder matches the files in it."""
    # A pattern can be any string from the source, so it may well be no valid path.
    with contextlib.suppress(OSError, ValueError, NotImplementedError):
        candidates: Iterator[Path] | list[Path]
        if "*" in pattern:
            candidates = folder.glob(pattern)
        elif (folder / pattern).is_dir():
            candidates = (folder / pattern).iterdir()
        else:
            candidates = [folder / pattern]
        for path in candidates:
            if path.is_file() and not is_library(str(path)):
                yield path


def _imported_files(code: UserCode, import_paths: list[str]) -> Iterator[Path]:
    """Yield the source files of the user's modules that the function imports from `import_paths`.

    This finds the modules that are imported only when the function is called.
    """
    top_names: set[str] = set()
    for path, source in code.sources.items():
        top_names |= imported_names(source, path)

    for top_name in sorted(top_names):
        module_spec = PathFinder.find_spec(top_name, import_paths)
        if not module_spec or not module_spec.origin or is_library(module_spec.origin):
            continue
        package_folders = module_spec.submodule_search_locations
        if package_folders:
            yield from Path(package_folders[0]).rglob("*.py")
        else:
            yield Path(module_spec.origin)


def _declared_files(code: UserCode, patterns: Sequence[str]) -> Iterator[Path]:
    """Yield the files that the spec declares, and raise if a pattern matches no file.

    The name of a folder stands for all the files below it, at any depth.
    """
    folder = Path(code.folder)
    for pattern in patterns:
        full_pattern = f"{pattern}/**/*" if (folder / pattern).is_dir() else pattern
        files = list(_matching_files(folder, full_pattern))
        if not files:
            raise BadInputError(
                f"files: nothing matches {pattern!r} beside {code.module or 'here'}"
            )
        yield from files
