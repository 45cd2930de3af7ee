"""This module finds a user's function by its name and reads its source, without running any of it.

A spec or a flag names the function as `my_file.py:function` or `my_module:function`. The source is
only parsed here, so that a command such as `launch --dry-run` runs no code of the user's.
"""

import ast
import contextlib
import importlib.util
import sys
import sysconfig
from pathlib import Path

from ..errors import BadInputError, prefix_input_errors
from ..files import user_path
from ..inputs.text import read_bytes
from .code import (
    SOLVER_POSITIONAL_COUNT,
    UTILITY_POSITIONAL_COUNT,
    KeywordDefault,
    UserCode,
    relative_path,
)

# The limit on all the sources of one function together. A run stores them in its manifest.
MAX_SOURCE_MIB = 4


def names_user_code(solver: object) -> bool:
    """Return whether a solver's name refers to a user's file or module."""
    return isinstance(solver, str) and (":" in solver or solver.endswith(".py"))


def find_code(reference: object, base: Path, is_utility: bool = False) -> UserCode:
    """Return the record of the function that `file.py:function` or `module:function` names.

    The file or module is looked for in the folder `base`, and then in the current directory. A
    module may also be an installed one.
    """
    module, _, function = str(reference).rpartition(":")
    with prefix_input_errors(repr(reference)):
        if not module or not function.isidentifier():
            raise BadInputError("write it as my_file.py:function or my_module:function")
        if module.endswith(".py"):
            code = _code_in_file(module, function, base)
        else:
            code = _code_in_module(module, function, base)
    positional_count = UTILITY_POSITIONAL_COUNT if is_utility else SOLVER_POSITIONAL_COUNT
    code.keywords = _keywords_in_sources(code.sources, function, positional_count)
    code.cwd = relative_path(Path.cwd(), code.folder)
    return code


def _code_in_file(file_name: str, function: str, base: Path) -> UserCode:
    """Return the record of a function in a `.py` file."""
    written_path = user_path(file_name)
    path = base / written_path
    if not path.is_file() and written_path.is_file():
        path = written_path
    return UserCode(
        module=path.name,
        function=function,
        sources=_read_sources([path], path.parent, follow_imports=True),
        shipped=True,
        folder=str(path.parent.resolve()),
    )


def _code_in_module(module: str, function: str, base: Path) -> UserCode:
    """Return the record of a function in a module such as `lab.methods`."""
    top_name = module.partition(".")[0]
    folder = _folder_holding(top_name, [base, Path.cwd()])
    files = _module_files(top_name, folder)
    shipped = bool(files) and not _counts_as_installed(top_name, folder)
    return UserCode(
        module=module,
        function=function,
        sources=_read_sources(files, folder, follow_imports=shipped),
        shipped=shipped,
        folder=str(folder.resolve()),
    )


def _folder_holding(top_name: str, folders: list[Path]) -> Path:
    """Return the folder that holds a top-level module: one of `folders`, or one on `sys.path`."""
    for folder in folders:
        if _module_files(top_name, folder):
            return folder
    module_spec = importlib.util.find_spec(top_name) if top_name.isidentifier() else None
    if module_spec is None or not module_spec.has_location or module_spec.origin is None:
        raise BadInputError(f"there is no module {top_name!r} here or among the installed packages")
    origin = Path(module_spec.origin)
    if module_spec.submodule_search_locations:  # It is a package, and `origin` is its __init__.py.
        return origin.parent.parent
    return origin.parent


def _counts_as_installed(top_name: str, folder: Path) -> bool:
    """Return whether a module lies among the installed packages, or has compiled parts."""
    python_folders = {sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")}
    if str(folder) in python_folders or folder.name == "site-packages":
        return True
    return any((folder / top_name).rglob("*.so"))


def _module_files(top_name: str, folder: Path) -> list[Path]:
    """Return the source files of a module or package in `folder`, or [] if it is not there."""
    package = folder / top_name
    single_file = folder / f"{top_name}.py"
    if (package / "__init__.py").is_file():
        return sorted(package.rglob("*.py"))
    if single_file.is_file():
        return [single_file]
    if top_name.isidentifier() and package.is_dir():
        # A folder without __init__.py is a package too, unless an ordinary module of the same name
        # is installed. Python then prefers that module.
        installed = importlib.util.find_spec(top_name)
        if installed is None or installed.origin is None:
            return sorted(package.rglob("*.py"))
    return []


def _read_sources(files: list[Path], folder: Path, follow_imports: bool) -> dict[str, str]:
    """Return the text of each file, by its path relative to `folder`.

    With `follow_imports`, the modules in `folder` that the files import are read too, whether they
    are imported directly or through another module.
    """
    sources: dict[str, str] = {}
    pending = list(files)
    while pending:
        path = pending.pop()
        source_name = path.relative_to(folder).as_posix()
        if source_name in sources:
            continue
        source = _read_source(path)
        sources[source_name] = source
        if follow_imports:
            _check_total_size(sources)
            for top_name in imported_names(source, path) - sys.stdlib_module_names:
                pending += _module_files(top_name, folder)
    return sources


def _read_source(path: Path) -> str:
    """Return the text of a source file, decoded as Python itself would decode it."""
    try:
        return importlib.util.decode_source(read_bytes(path))
    except (SyntaxError, UnicodeDecodeError) as error:
        raise BadInputError(f"{path} is not Python source: {error}") from None


def _check_total_size(sources: dict[str, str]) -> None:
    """Raise if the sources together are past the limit."""
    if sum(len(source) for source in sources.values()) > MAX_SOURCE_MIB * 1024**2:
        raise BadInputError(f"its sources are past the limit of {MAX_SOURCE_MIB} MiB")


def imported_names(source: str, path: str | Path) -> set[str]:
    """Return the top-level names of the modules that a source imports, even inside a function.

    Relative imports and our own two packages are left out. `path` is used only in error messages.
    """
    try:
        tree = ast.parse(source, str(path))
    except SyntaxError as error:
        raise BadInputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except ValueError as error:  # Python 3.11 may raise this for a null byte.
        raise BadInputError(f"{path} is not Python source: {error}") from None

    modules: list[str] = []
    for syntax in ast.walk(tree):
        if isinstance(syntax, ast.Import):
            modules += [alias.name for alias in syntax.names]
        elif isinstance(syntax, ast.ImportFrom) and syntax.module and not syntax.level:
            modules.append(syntax.module)
    top_names = {module.partition(".")[0] for module in modules}
    return top_names - {"djsc_kernel", "djsc_sweep"}


def _keywords_in_sources(
    sources: dict[str, str], function: str, positional_count: int
) -> dict[str, KeywordDefault]:
    """Return the function's keywords as far as the text shows them, without their defaults.

    A launch replaces this guess by asking the loaded function itself, in `inspect_code`.
    """
    names: list[str] = []
    for source in sources.values():
        with contextlib.suppress(SyntaxError, ValueError):
            for statement in ast.parse(source).body:
                if isinstance(statement, ast.FunctionDef) and statement.name == function:
                    signature = statement.args
                    positional = signature.posonlyargs + signature.args
                    keywords = positional[positional_count:] + signature.kwonlyargs
                    names += [keyword.arg for keyword in keywords]
    return dict.fromkeys(names)
