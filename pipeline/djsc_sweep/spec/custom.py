"""A user's solver as source text, gathered without running any of it."""

import ast
import functools
import hashlib
import importlib.util
import json
import sys
import sysconfig
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import BadInputError, located
from ..inputs.text import read_bytes

MAX_SOURCE_BYTES = 4 * 1024**2


@dataclass(frozen=True)
class CustomSolver:
    """`sources` maps a path such as `helpers/maths.py` to its text.

    An installed module is not shipped: workers import it by name, and its sources only serve to
    notice an edit.
    """

    module: str
    function: str
    sources: dict[str, str]
    shipped: bool
    # Where it was found, for `__file__`. It belongs to one machine, so it is not stored.
    folder: str = field(default="", compare=False)

    @functools.cached_property
    def digest(self) -> str:
        content = json.dumps([self.module, self.function, self.sources], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:16]


def is_custom(solver: object) -> bool:
    return isinstance(solver, str) and (":" in solver or solver.endswith(".py"))


def _source(path: Path) -> str:
    try:
        return importlib.util.decode_source(read_bytes(path))
    except (SyntaxError, UnicodeDecodeError) as error:
        raise BadInputError(f"{path} is not Python source: {error}") from None


def _imported_names(path: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(_source(path), str(path))))
    except SyntaxError as error:
        raise BadInputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except ValueError as error:  # A null byte, before Python 3.12.
        raise BadInputError(f"{path} is not Python source: {error}") from None
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
    return {name.partition(".")[0] for name in names} - {"", "djsc_kernel", "djsc_sweep"}


def _files_of(name: str, folder: Path) -> list[Path]:
    if (folder / name / "__init__.py").is_file():
        return sorted((folder / name).rglob("*.py"))
    if (folder / f"{name}.py").is_file():
        return [folder / f"{name}.py"]
    if name.isidentifier() and (folder / name).is_dir():  # A package without __init__.py, unless
        installed = importlib.util.find_spec(name)  # a real one of that name takes precedence.
        if installed is None or installed.origin is None:
            return sorted((folder / name).rglob("*.py"))
    return []


def _gather(pending: list[Path], folder: Path, follow: bool) -> dict[str, str]:
    """These files, and those in `folder` that they import, directly or not."""
    sources: dict[str, str] = {}
    while pending:
        path = pending.pop()
        if (name := path.relative_to(folder).as_posix()) not in sources:
            sources[name] = _source(path)
            if follow and sum(map(len, sources.values())) > MAX_SOURCE_BYTES:
                raise BadInputError(
                    f"its sources are past the limit of {MAX_SOURCE_BYTES >> 20} MiB"
                )
            for imported in _imported_names(path) - sys.stdlib_module_names if follow else ():
                pending += _files_of(imported, folder)
    return sources


def _module_folder(top: str, folders: list[Path]) -> Path:
    for folder in folders:
        if _files_of(top, folder):
            return folder
    found = importlib.util.find_spec(top) if top.isidentifier() else None
    if found is None or not found.has_location or found.origin is None:
        raise BadInputError(f"there is no module {top!r} here or among the installed packages")
    return Path(found.origin).parents[1 if found.submodule_search_locations else 0]


def read_custom_solver(reference: str, base: Path) -> CustomSolver:
    """`file.py:function` or `module:function`, looked for in `base`, then the current directory."""
    where, _, function = reference.rpartition(":")
    with located(f"solver {reference!r}"):
        if not where or not function.isidentifier():
            raise BadInputError("write it as my_file.py:function or my_module:function")
        if where.endswith(".py"):
            path = next((p for p in (base / where, Path(where)) if p.is_file()), base / where)
            sources = _gather([path], path.parent, follow=True)
            return CustomSolver(path.name, function, sources, True, str(path.parent.resolve()))
        top = where.partition(".")[0]
        folder = _module_folder(top, [base, Path.cwd()])
        installed = {sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")}
        native = any((folder / top).rglob("*.so")) or not _files_of(top, folder)
        shipped = not native and str(folder) not in installed and folder.name != "site-packages"
        sources = _gather(_files_of(top, folder), folder, follow=shipped)
        return CustomSolver(where, function, sources, shipped, str(folder.resolve()))
