"""Loads a user's function once, to learn what it takes and which files it is made of."""

import ast
import contextlib
import itertools
import logging
import time
from collections.abc import Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path

from ..errors import BadInputError
from .code import MAX_SHIPPED_BYTES, UserCode, file_digest, relative, short_digest
from .finding import imported_names
from .messages import Failure
from .process import UserProcess, refusal
from .tracing import is_library

SLOW_S = 15.0
MAX_NAMED_FILES = 1000
# Native libraries read these unseen by Python, so naming one in the source counts as reading it.
_MODELS = {".h5", ".hdf5", ".keras", ".onnx", ".pt", ".pth", ".safetensors", ".tflite", ".mat"}
_MODELS |= {".parquet", ".npy", ".npz", ".so", ".dll", ".dylib"}


def _patterns(source: str) -> Iterator[str]:
    """The texts in the source that could be paths. An f-string's fields match anything."""
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(
                part.value
                if isinstance(part, ast.Constant) and isinstance(part.value, str)
                else "*"
                for part in parts
            )
            if len(text) < 200 and text.isprintable() and any(map(str.isalnum, text)):
                yield text.lstrip("*/") if text.startswith("*/") else text


def _matching(folders: Sequence[Path], pattern: str) -> Iterator[Path]:
    for folder in folders:
        with contextlib.suppress(OSError, ValueError, NotImplementedError):
            for path in folder.glob(pattern) if "*" in pattern else [folder / pattern]:
                inside = path.iterdir() if path.is_dir() and "*" not in pattern else [path]
                yield from (file for file in inside if file.is_file() and not is_library(str(file)))


def _helpers(code: UserCode, import_paths: list[str]) -> Iterator[Path]:
    """Modules that it imports only when called, from the folders that it put on sys.path."""
    names = set().union(*(imported_names(text, name) for name, text in code.sources.items()))
    for name in sorted(names):
        found = PathFinder.find_spec(name, import_paths)
        if found and found.origin and not is_library(found.origin):
            folders = found.submodule_search_locations
            yield from Path(folders[0]).rglob("*.py") if folders else [Path(found.origin)]


def _digests(code: UserCode, paths: Iterator[Path] | list[Path]) -> dict[str, str]:
    found = ((relative(path, code.folder), file_digest(path)) for path in paths)
    return {name: digest for name, digest in found if digest}


def _declared(code: UserCode, patterns: Sequence[str]) -> Iterator[Path]:
    for pattern in patterns:
        own = Path(code.folder, pattern)
        found = list(_matching([Path(code.folder)], f"{pattern}/**/*" if own.is_dir() else pattern))
        if not found:
            raise BadInputError(
                f"files: nothing matches {pattern!r} beside {code.module or 'here'}"
            )
        yield from found


def inspect_code(code: UserCode, process: UserProcess, declared: Sequence[str] = ()) -> None:
    """Fill in its keywords, files and digest.

    `declared` has patterns of more files that it uses.
    """
    start, told = time.monotonic(), list[bool]()

    def waiting() -> None:
        if time.monotonic() - start > SLOW_S and not told:
            told.append(True)
            logging.getLogger("djsc_sweep").warning("Waiting for %s to be imported.", process.name)

    if isinstance(loaded := process.start(waiting), Failure):
        raise refusal(loaded)
    code.keywords = loaded.keywords
    code.import_paths = [relative(p, code.folder) for p in loaded.import_paths if not is_library(p)]
    folders = [Path(code.folder), Path(code.folder, code.cwd)]
    patterns = {
        pattern for text in code.sources.values() if code.shipped for pattern in _patterns(text)
    }
    named = (path for pattern in sorted(patterns) for path in _matching(folders, pattern))
    small = [
        path
        for path in itertools.islice(named, MAX_NAMED_FILES)
        if path.stat().st_size <= MAX_SHIPPED_BYTES
    ]
    models = [
        path for path in small if path.suffix in _MODELS and any(path.match(p) for p in patterns)
    ]
    helpers = _helpers(code, loaded.import_paths) if code.shipped else iter(())
    sure = [*models, *helpers, *_declared(code, declared)]
    code.files = _digests(code, sure) | process.read
    code.luggage = _digests(
        code, [*small, *(Path(code.folder).glob("*.py") if code.sources and code.shipped else ())]
    )
    if others := {name: d for name, d in code.files.items() if name not in code.sources}:
        code.digest = short_digest(code.source_digest, sorted(others.values()))
