"""Finds a user's function and reads its source, without running any of it."""

import ast
import contextlib
import importlib.util
import sys
import sysconfig
from pathlib import Path
from typing import Any

from ..errors import BadInputError, located
from ..files import user_path
from ..inputs.text import read_bytes
from .code import UserCode, relative

MAX_SOURCE_BYTES = 4 * 1024**2


def is_custom(solver: object) -> bool:
    return isinstance(solver, str) and (":" in solver or solver.endswith(".py"))


def _source(path: Path) -> str:
    try:
        return importlib.util.decode_source(read_bytes(path))
    except (SyntaxError, UnicodeDecodeError) as error:
        raise BadInputError(f"{path} is not Python source: {error}") from None


def imported_names(source: str, path: str | Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source, str(path))))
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
            if follow:
                for imported in imported_names(sources[name], path) - sys.stdlib_module_names:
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


def _keywords_in(sources: dict[str, str], function: str) -> dict[str, Any]:
    """As far as the text tells. A launch asks the function itself."""
    found: dict[str, Any] = {}
    for source in sources.values():
        with contextlib.suppress(SyntaxError, ValueError):
            for node in ast.parse(source).body:
                if isinstance(node, ast.FunctionDef) and node.name == function:
                    found |= dict.fromkeys(
                        a.arg for a in (*node.args.args[3:], *node.args.kwonlyargs)
                    )
    return found


def _locate(where: str, base: Path) -> tuple[str, Path, dict[str, str], bool]:
    if where.endswith(".py"):
        given = user_path(where)
        path = next((p for p in (base / given, given) if p.is_file()), base / given)
        return path.name, path.parent, _gather([path], path.parent, follow=True), True
    top = where.partition(".")[0]
    folder = _module_folder(top, [base, Path.cwd()])
    installed = {sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")}
    shipped = bool(_files_of(top, folder)) and str(folder) not in installed
    shipped = shipped and folder.name != "site-packages" and not any((folder / top).rglob("*.so"))
    return where, folder, _gather(_files_of(top, folder), folder, follow=shipped), shipped


def find_code(reference: Any, base: Path) -> UserCode:
    """`file.py:function` or `module:function`, looked for in `base`, then the current directory."""
    where, _, function = str(reference).rpartition(":")
    with located(repr(reference)):
        if not where or not function.isidentifier():
            raise BadInputError("write it as my_file.py:function or my_module:function")
        module, folder, sources, shipped = _locate(where, base)
    code = UserCode(module, function, sources, shipped, str(folder.resolve()))
    code.keywords, code.cwd = _keywords_in(sources, function), relative(Path.cwd(), code.folder)
    return code
