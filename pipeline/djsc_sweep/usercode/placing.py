"""Where a function runs: among its real files while they are as recorded, or else in a copy."""

import contextlib
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path

from .code import UserCode

Fetch = Callable[[str], bytes | None]  # The content that has this digest, if it was kept.


def is_in_place(code: UserCode) -> bool:
    with contextlib.suppress(OSError, SyntaxError, UnicodeError):
        same = all(
            importlib.util.decode_source(Path(code.folder, name).read_bytes()) == text
            for name, text in code.sources.items()
        )
        return same and Path(code.folder, code.cwd).is_dir() and not code.changed_files(code.folder)
    return False


def unpack(code: UserCode, fetch: Fetch, root: Path) -> Path:
    """Lay its files out under `root` as they lay around its folder. Returns that folder's copy."""
    contents = {name: text.encode() for name, text in code.sources.items()}
    for name, digest in (code.luggage | code.files).items():
        if (name in code.files or name not in contents) and (kept := fetch(digest)) is not None:
            contents[name] = kept
    deepest = max(
        Path(name).parts.count("..") for name in (*contents, code.cwd, *code.import_paths)
    )
    folder = root.joinpath(*("_",) * deepest, *Path(code.folder).parts[1:][-deepest - 1 :])
    for name, content in contents.items():
        path = Path(os.path.normpath(folder / name))
        if path.is_relative_to(root):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    for needed in (folder, Path(os.path.normpath(folder / code.cwd))):
        if needed.is_relative_to(root):
            needed.mkdir(parents=True, exist_ok=True)
    return folder
