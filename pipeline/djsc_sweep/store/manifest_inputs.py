"""This module converts a sweep's inputs to and from the section `inputs` of manifest.json.

The inputs are the node tables and the users' functions that the spec names. Since the manifest
describes them, a run can be opened after the original files have been moved or edited.

The stored keys are the field names of the dataclasses `NodeTable`, `Drops` and `UserCode`. If you
rename such a field, translate it to and from its stored key here, or existing runs will not open.
`_STORED_CODE_KEYS` does this for `UserCode`.
"""

import dataclasses
import os
from pathlib import Path
from typing import Any, TypedDict

from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..spec.sweep import Inputs
from ..usercode.code import UserCode, relative_path

# The fields of one dataclass, by name. They are passed to its constructor as they were stored.
StoredFields = dict[str, Any]

# The fields of `UserCode` whose stored key is not their name, and the same table in reverse.
_STORED_CODE_KEYS = {"possible_inputs": "luggage"}
_CODE_FIELD_NAMES = {key: name for name, key in _STORED_CODE_KEYS.items()}


class StoredInputs(TypedDict):
    """This is the section `inputs`. Both of its parts are keyed by the names that the spec uses."""

    node_tables: dict[str, StoredFields]
    solvers: dict[str, StoredFields]  # All functions of users, including their utilities.


def inputs_to_json(inputs: Inputs, directory: Path) -> StoredInputs:
    """Return the section `inputs` for the manifest of the run in this directory."""
    node_tables = {name: dataclasses.asdict(table) for name, table in inputs.node_tables.items()}
    functions = {name: _code_to_json(code, directory) for name, code in inputs.code.items()}
    return StoredInputs(node_tables=node_tables, solvers=functions)


def inputs_from_json(stored: StoredInputs, directory: Path) -> Inputs:
    """Rebuild the inputs from the manifest of the run in this directory."""
    node_tables = {
        name: _node_table_from_json(fields, directory)
        for name, fields in stored["node_tables"].items()
    }
    functions = {
        name: _code_from_json(name, fields, directory) for name, fields in stored["solvers"].items()
    }
    return Inputs(node_tables=node_tables, code=functions)


def _node_table_from_json(fields: StoredFields, directory: Path) -> NodeTable | Drops:
    """Rebuild a node table, or a table of drops, which has other nodes in each trial.

    A node table is stored whole, with the names of its nodes. Of drops, the manifest has only a
    description, and the numbers are in a file in the run's folder `inputs`.
    """
    if "names" in fields:
        return NodeTable(**fields)
    return Drops(**fields).stored_in(directory / "inputs")


def _code_to_json(code: UserCode, directory: Path) -> StoredFields:
    """Return the fields of a user's function, with its folder relative to the run directory.

    The relative path stays right when a project is moved together with its runs.
    """
    fields = dataclasses.asdict(code)
    fields["folder"] = relative_path(code.folder, directory.resolve())
    return _with_renamed_keys(fields, _STORED_CODE_KEYS)


def _code_from_json(name: str, fields: StoredFields, directory: Path) -> UserCode:
    """Rebuild a user's function with an absolute folder. `name` is like `file.py:function`."""
    code = UserCode(**_with_renamed_keys(fields, _CODE_FIELD_NAMES))
    if "folder" in fields:
        code.folder = os.path.normpath(directory.resolve() / code.folder)
    else:
        # Format 1 does not store the folder, so the file is looked for from the current directory.
        file, _, _ = name.rpartition(":")
        code.folder = str(Path(file).parent.resolve())
        code.cwd = relative_path(Path.cwd(), code.folder)
    return code


def _with_renamed_keys(fields: StoredFields, new_keys: dict[str, str]) -> StoredFields:
    """Return the fields in the same order, with each key that is in `new_keys` replaced."""
    return {new_keys.get(key, key): value for key, value in fields.items()}
