"""This module refuses a function whose module's file was edited after the notebook imported it.

Another process would import the new file, and so run other code than the notebook does.
"""

import sys
import types
from importlib.machinery import SourceFileLoader
from pathlib import Path

from ..errors import BadInputError
from .fingerprints import nested_code


def check_code_is_current(imported_code: list[types.CodeType], name: str) -> None:
    """Raise BadInputError if a module's file no longer has the code that the notebook runs."""
    if not imported_code:
        return
    # Another loader, such as that of pytest, may have rewritten the code.
    module_by_file = {
        vars(module).get("__file__"): module_name
        for module_name, module in list(sys.modules.items())
        if type(module) is types.ModuleType
        and type(vars(module).get("__loader__")) is SourceFileLoader
    }
    for file in sorted({code.co_filename for code in imported_code} & module_by_file.keys()):
        module_name = module_by_file[file]
        loaded = {_behaviour(code) for code in imported_code if code.co_filename == file}
        if module_name != "__main__" and not loaded <= _behaviours_in_file(file):
            raise BadInputError(
                f"{name} uses the module {module_name}, whose file has changed since it was "
                f"imported. Call importlib.reload({module_name}) and take the function from it "
                "again, or restart Python"
            )


def _behaviours_in_file(file: str) -> set[object]:
    """Return the `_behaviour` of all the code in a file, or nothing if it cannot be compiled."""
    try:
        module_code = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
    except (OSError, SyntaxError, ValueError):
        return set()
    return {_behaviour(code) for code in nested_code(module_code)}


def _behaviour(code: types.CodeType) -> object:
    """Return a value that is equal for two functions that differ only in comments and layout."""
    constants = [
        # The order of a set's members differs from one process to the next.
        sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
        for constant in code.co_consts
        if not isinstance(constant, types.CodeType)
    ]
    return code.co_qualname, code.co_code, code.co_names, repr(constants)
