"""Turns the arrays that a spec itself holds into node tables.

There are two ways to write them. `node_table` may be a dict of arrays, or a DataFrame, in place of
a file. And a per-node key under `system` may have a matrix of trials × nodes. Each such table is
read here, and the spec then names it by a label that is made from its content. So the manifest
holds no large array, and the run keeps the table as it keeps one from a file.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, join_with_and, prefix_input_errors
from ..files import user_path
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable, node_table_from_arrays, parse_node_table
from ..inputs.text import read_table_bytes
from .table_reference import layout_options, table_reference

# The top level of a spec, or one experiment. Its shape has not been validated yet.
Section = dict[str, Any]
Tables = dict[str, NodeTable | Drops]

_KEY = "node_table"


def with_arrays_as_tables(spec: Mapping[str, object], folder: Path, tables: Tables) -> Section:
    """Return the spec with a label in place of its arrays, and add their tables to `tables`.

    `folder` is where the spec's files are. Whatever is malformed is left for validation to refuse.
    """
    top = _copied(spec)
    experiments = []
    written = top.get("experiment")
    if isinstance(written, list | tuple) and all(isinstance(item, Mapping) for item in written):
        experiments = top["experiment"] = [_copied(item) for item in written]

    # An experiment has one table, so it takes over the shared matrices that it does not replace.
    shared_matrices = _take_matrices(top)
    for section in experiments or [top]:
        own_matrices = _take_matrices(section)
        replaced_keys = _written_keys(section) if section is not top else set()
        inherited = {key: shared_matrices[key] for key in shared_matrices.keys() - replaced_keys}
        matrices = dict(sorted((inherited | own_matrices).items()))
        if matrices:
            other_table = _fixed_table(section if _KEY in _written_keys(section) else top, matrices)
            table = _table_of_matrices(matrices, other_table, folder)
            section.setdefault("system", {})[_KEY] = _add_table(table, tables)

    for section in (top, *experiments):
        for part in _parts(section):
            if _KEY in part:
                part[_KEY] = _with_labels(part[_KEY], tables)
    return top


def _copied(section: Mapping[str, object]) -> Section:
    """Return a copy of a section whose parts can be changed without changing the user's."""
    copy: Section = {key: value for key, value in section.items() if value is not None}
    for key in ("system", "grid"):
        if isinstance(copy.get(key), Mapping):
            copy[key] = dict(copy[key])
    if isinstance(copy.get("together"), list | tuple):
        copy["together"] = [
            dict(axis) if isinstance(axis, Mapping) else axis for axis in copy["together"]
        ]
    return copy


def _parts(section: Section) -> list[dict[str, object]]:
    """Return the dicts in which a section writes keys: `system`, `grid` and each `together`."""
    together = section.get("together")
    axes = together if isinstance(together, list) else []
    parts = [section.get("system"), section.get("grid"), *axes]
    return [part for part in parts if isinstance(part, dict)]


def _written_keys(section: Section) -> set[str]:
    """Return the keys to which a section gives a value."""
    return {key for part in _parts(section) for key, value in part.items() if value is not None}


def _dimensions(value: object) -> int:
    """Return the number of dimensions of an array or of nested lists, and 0 for anything else."""
    if isinstance(value, list | tuple | range):
        return 1 + (_dimensions(value[0]) if value else 0)
    return getattr(value, "ndim", 0)


def _take_matrices(section: Section) -> dict[str, object]:
    """Remove the matrices from a section's `system`, and return them by key."""
    system = section.get("system")
    for part in _parts(section):
        for key in part.keys() & PER_NODE.keys():
            if part is not system and _dimensions(part[key]) > 2:
                raise BadInputError(
                    f"{key} has a list of matrices. To compare them, make node_table the axis, "
                    f'as in "node_table": [{{"{key}": first}}, {{"{key}": second}}]'
                )
    if not isinstance(system, dict):
        return {}
    keys = [key for key, value in system.items() if key in PER_NODE and _dimensions(value) > 1]
    return {key: system.pop(key) for key in keys}


def _fixed_table(section: Section, matrices: Mapping[str, object]) -> object:
    """Return the `node_table` that a section has under `system`, or None if it has none."""
    system = section.get("system")
    fixed = system.get(_KEY) if isinstance(system, dict) else None
    if fixed is None and _KEY in _written_keys(section):
        raise BadInputError(
            f"a matrix for {join_with_and(matrices)} cannot be combined with an axis of "
            "node tables; put it into each of those tables"
        )
    return fixed


def _table_of_matrices(
    matrices: Mapping[str, object], other_table: object, folder: Path
) -> NodeTable | Drops:
    """Return the table of the matrices under `system`, joined with its `node_table`, if any."""
    if other_table is None:
        return _read_arrays(matrices, source="system")

    if _holds_arrays(other_table):
        nodes = _read_arrays(other_table, source=_KEY)
    else:
        with prefix_input_errors(_KEY):
            reference = table_reference(_with_plain_path(other_table))
        content = read_table_bytes(folder / user_path(reference.file))
        nodes = parse_node_table(content, reference.file, reference.options)
    if isinstance(nodes, Drops):
        raise BadInputError(
            f"node_table already gives each trial its own nodes, so put the matrix for "
            f"{join_with_and(matrices)} into that table"
        )
    if repeated := sorted(matrices.keys() & nodes.columns.keys()):
        raise BadInputError(f"{repeated[0]} is both a matrix under system and in node_table")

    table = _read_arrays({**nodes.columns, **matrices}, source="system")
    assert isinstance(table, Drops)
    table.notes[:0] = nodes.notes
    table.scalars |= nodes.scalars
    table.default_caps = nodes.default_caps
    return table


def _with_plain_path(written: object) -> object:
    """Return a reference to a file with its path as text."""
    if isinstance(written, Mapping):
        return {key: _with_plain_path(item) for key, item in written.items() if item is not None}
    return str(written) if isinstance(written, Path) else written


def _holds_arrays(written: object) -> bool:
    """Return whether a value of `node_table` is the table itself, and does not name a file."""
    if isinstance(written, Mapping):
        return any(_dimensions(value) > 0 for value in written.values()) and (
            not isinstance(written.get("file"), str | Path)
        )
    if isinstance(written, np.ndarray):
        return written.dtype.kind not in "UO"  # Such an array is an axis of file names.
    return hasattr(written, "columns")  # A DataFrame.


def _with_labels(written: object, tables: Tables) -> object:
    """Return a value of `node_table`, or a list of them, with a label for each set of arrays."""
    if _holds_arrays(written):
        return _add_table(_read_arrays(written, source=_KEY), tables)
    if isinstance(written, list | tuple):
        return [_with_labels(item, tables) for item in written]
    return written


def _read_arrays(written: Any, source: str) -> NodeTable | Drops:
    """Read a dict of arrays, which may also have `columns` and `transpose`, or a DataFrame."""
    if isinstance(written, np.ndarray):
        if not written.dtype.names:
            raise BadInputError(
                f'{source}: an array needs the name of its key, as in {{"comm_channel": H}}'
            )
        arrays = {name: written[name] for name in written.dtype.names}
    elif isinstance(written, Mapping):
        arrays = {str(name): value for name, value in written.items() if value is not None}
    else:
        arrays = _columns_of_frame(written)
    with prefix_input_errors(source):
        options = layout_options(arrays.pop("columns", {}), arrays.pop("transpose", False))
    return node_table_from_arrays(arrays, source, options)


def _columns_of_frame(frame: Any) -> dict[str, Any]:
    """Return the columns of a DataFrame. An index that has a name, such as `trial`, is one too."""
    if any(getattr(getattr(frame, "index", None), "names", ())):
        frame = frame.reset_index()
    columns = {str(name): frame[name].to_numpy() for name in frame.columns}
    if len(columns) < len(frame.columns):
        raise BadInputError(f"{_KEY}: two columns have the same name")
    return columns


def _add_table(table: NodeTable | Drops, tables: Tables) -> str:
    """Add a table under a label that depends only on its content, and return the label."""
    label = f"arrays-{table.digest_without(())}"
    tables.setdefault(label, table)
    return label
