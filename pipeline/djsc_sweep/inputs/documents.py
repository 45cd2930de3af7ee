"""Find the nodes in a document, which is nested dictionaries and lists as JSON has them.

All formats that give their values names are converted to this form first. The nodes may be given as

- *records*, one for each node: `[{"tau": 1, "nu": 2}, {"tau": 3, "nu": 4}]`, or as
- *arrays*, one for each key: `{"tau": [1, 3], "nu": [2, 4]}`.

Either may stand under a name such as "nodes", beside *scalars* such as `total_bandwidth_hz`. An
array may also be a matrix of trials × nodes, which `matrices.py` reads. A matrix is a list of lists
or a NumPy array. No other value in a document is a NumPy array. A variable that was not loaded
is `Gap.ABSENT`.
"""

import dataclasses
import decimal
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeGuard

import numpy as np

from ..errors import BadInputError, join_with_and
from .array_table import ArrayTable
from .column_keys import is_node_parameter, is_scalar_key, node_key, row_limit
from .header_hints import find_near_miss
from .headers import SCALAR_KEYS, snake_case
from .matrices import matrix_shape, table_from_matrices, unknown_matrices_error
from .raw_table import (
    Entry,
    Gap,
    RawTable,
    TableOptions,
    check_row_count,
    check_unpacked_size,
    entry_array,
)

# Values by their names: a JSON object, a MATLAB struct, or the columns of a Parquet file.
NamedValues: TypeAlias = Mapping[str, object]

# The pairs of names under which a complex number may be written as an object.
_COMPLEX_PART_NAMES = ({"re", "im"}, {"real", "imag"})

# The memory that a Python list needs for each of its elements.
_BYTES_PER_ENTRY = 8


def table_from_document(
    document: object, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes in `document`, with the scalars that stand beside it."""
    if _is_records(document):
        return _table_from_records(document, options, notes)
    if not isinstance(document, dict):
        raise BadInputError('"nodes" must be a list with an object for each node, or hold arrays')

    scalars = {
        name: as_entry(value)
        for name, value in document.items()
        if is_scalar_key(name, options) and _array_length(value) < 2 and value is not Gap.ABSENT
    }
    remaining = {name: value for name, value in document.items() if name not in scalars}
    _check_for_misspelt_scalars(remaining, options)

    table_name = _name_of_inner_table(remaining, options)
    if table_name is None:
        table = table_from_columns(remaining, options, notes)
    else:
        inner_options = dataclasses.replace(options, sheet=None)  # It names only the top level.
        table = table_from_document(remaining.pop(table_name), inner_options, notes)
        ignored_names = []
        for name, value in remaining.items():
            is_single = _array_length(value) == 0 and value is not Gap.ABSENT
            if is_single and is_node_parameter(name, options):
                scalars[name] = as_entry(value)  # One value for all nodes.
            else:
                ignored_names.append(name)
        if ignored_names:
            notes.append(
                f"ignoring {join_with_and(map(repr, ignored_names))} beside {table_name!r}."
            )
    raw_table = table.sample if isinstance(table, ArrayTable) else table
    raw_table.scalars |= scalars
    return table


def table_from_columns(
    columns: NamedValues, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table for an array under each key. A single value is repeated for every node."""
    parameters = [name for name in columns if is_node_parameter(name, options)]
    if any(_is_matrix(columns[name]) for name in parameters):
        arrays = {name: _as_array(name, value, options) for name, value in columns.items()}
        return table_from_matrices(arrays, options, notes)
    if not parameters:
        _check_for_unknown_matrices(columns)

    vectors = {name: _elements(value) for name, value in columns.items()}
    lengths = {name: len(vector) for name, vector in vectors.items() if vector is not None}
    node_count = _count_nodes(lengths, options) if columns else 0
    check_row_count(node_count, row_limit(list(columns), options))

    full_columns: list[list[Entry]] = []
    for name, value in columns.items():
        vector = vectors[name]
        if vector is not None and len(vector) == node_count:
            full_columns.append([as_entry(element) for element in vector])
        elif vector is None and not isinstance(value, np.ndarray):
            full_columns.append([as_entry(value)] * node_count)
        else:  # An array of another shape says nothing about the nodes.
            full_columns.append([""] * node_count)
    return RawTable(
        headers=list(columns),
        rows=[list(row) for row in zip(*full_columns, strict=True)],
        row_numbers=list(range(node_count)),
        is_sheet=False,
    )


def as_entry(value: object) -> Entry:
    """Return a value of a document as an entry of a table. Null becomes a blank entry."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, decimal.Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, list) and len(value) == 1:  # An element of a column vector.
        return as_entry(value[0])
    if isinstance(value, dict) and set(map(snake_case, value)) in _COMPLEX_PART_NAMES:
        # In both pairs of names, the imaginary part comes first in the alphabet.
        imaginary, real = (value[name] for name in sorted(value, key=snake_case))
        if isinstance(real, int | float) and isinstance(imaginary, int | float):
            return complex(real, imaginary)
    return value


def dict_without_repeats(pairs: Sequence[tuple[str, object]]) -> dict[str, object]:
    """Return pairs of a name and a value as a dictionary, or raise if a name appears twice."""
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise BadInputError(f"key {name!r} appears twice")
    return dict(pairs)


def _table_from_records(
    records: Sequence[NamedValues], options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table for one record per node. A key that a record lacks gives `Gap.ABSENT`.

    If a key has a vector in each record, then the records are the rows of a matrix.
    """
    headers = list(dict.fromkeys(name for record in records for name in record))
    check_row_count(len(records), row_limit(headers, options))
    check_unpacked_size(_BYTES_PER_ENTRY * len(headers) * len(records))
    parameters = [name for name in headers if is_node_parameter(name, options)]
    if len(records) > 1 and any(_is_long_list(records[0].get(name)) for name in parameters):
        arrays = {
            name: _as_array(name, [record.get(name, Gap.ABSENT) for record in records], options)
            for name in headers
        }
        matrices = {name: array.reshape(len(records), -1) for name, array in arrays.items()}
        return table_from_matrices(matrices, options, notes)

    rows = [[as_entry(record.get(name, Gap.ABSENT)) for name in headers] for record in records]
    return RawTable(headers=headers, rows=rows, row_numbers=list(range(len(rows))), is_sheet=False)


def _count_nodes(all_lengths: dict[str, int], options: TableOptions) -> int:
    """Return the common length of the arrays that are read, or raise if their lengths differ.

    If none is read, return the length of the longest. Without any array there is one node.
    """
    lengths = {name: length for name, length in all_lengths.items() if node_key(name, options)}
    if not lengths:
        return max(all_lengths.values(), default=1)
    if len(set(lengths.values())) > 1:
        counts = join_with_and(f"{name} has {length}" for name, length in lengths.items())
        raise BadInputError(
            f"the arrays need one value for each node, but {counts}. To skip one, map it to "
            "nothing with --column, or with columns in a spec's node_table"
        )
    return max(lengths.values())


def _check_for_unknown_matrices(columns: NamedValues) -> None:
    """Raise `BadInputError` if there are matrices among `columns`, none of which is a key."""
    shapes = {}
    for name, value in columns.items():
        rows = _elements(value)
        if isinstance(value, np.ndarray):
            shapes[name] = value.shape
        elif rows and _is_long_list(rows[0]):
            shapes[name] = (len(rows), len(rows[0]))
    if shapes:
        raise unknown_matrices_error(shapes)


def _check_for_misspelt_scalars(values: NamedValues, options: TableOptions) -> None:
    """Raise `BadInputError` if a single number has an unknown name that resembles a scalar's."""
    for name, value in values.items():
        if isinstance(value, int | float) and node_key(name, options) is None:
            near_miss = find_near_miss(name, SCALAR_KEYS)
            if near_miss:
                raise BadInputError(f"unknown key {name!r}; {near_miss.hint}")


def _name_of_inner_table(document: NamedValues, options: TableOptions) -> str | None:
    """Return the name under which the nodes stand, or None if they are the document's arrays."""
    if options.sheet is not None:
        if options.sheet not in document:
            names = join_with_and(map(repr, document))
            raise BadInputError(f"there is no {options.sheet!r}, only {names}")
        return options.sheet

    has_node_arrays = any(
        node_key(name, options) and _array_length(value) > 0 for name, value in document.items()
    )
    table_names = [name for name, value in document.items() if _holds_nodes(value, options)]

    # The name "nodes" decides, unless it is a count or a vector that stands beside the arrays.
    for name, value in document.items():
        is_table = _is_records(value) or isinstance(value, dict)
        if snake_case(name) == "nodes" and (is_table or not has_node_arrays):
            return name

    if len(table_names) > 1 or (table_names and has_node_arrays):
        raise BadInputError(
            f"nodes stand in several places; choose {join_with_and(table_names)} with --sheet"
        )
    has_parameters = any(is_node_parameter(name, options) for name in document)
    if not (table_names or has_node_arrays or has_parameters):
        # No key is known. If there is only one table, the error can best show its headers.
        table_names = [name for name, value in document.items() if _has_shape_of_table(value)]
    return table_names[0] if len(table_names) == 1 else None


def _is_records(value: object) -> TypeGuard[list[NamedValues]]:
    """Return whether `value` is a list of dictionaries. The empty list is one."""
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _holds_nodes(value: object, options: TableOptions) -> bool:
    """Return whether `value` is records or named arrays with a parameter of the nodes."""
    named_values = value[0] if _is_records(value) and value else value
    if not isinstance(named_values, dict):
        return False
    return any(is_node_parameter(name, options) for name in named_values)


def _has_shape_of_table(value: object) -> bool:
    """Return whether `value` could be records or named arrays, whatever its keys are."""
    is_named_values = isinstance(value, dict) and _array_length(value) == 0
    return (_is_records(value) or is_named_values) and bool(value)


def _elements(value: object) -> list[object] | None:
    """Return the elements of a vector or the rows of a matrix, or None for a single value."""
    if isinstance(value, dict) and value and all(name.isdecimal() for name in value):
        value = list(value.values())  # pandas writes a column as {"0": …, "1": …}.
    if not isinstance(value, list):
        return None
    is_row_vector = len(value) == 1 and isinstance(value[0], list)
    return value[0] if is_row_vector else value


def _array_length(value: object) -> int:
    """Return the number of entries in an array, or 0 if `value` is a single value."""
    return value.size if isinstance(value, np.ndarray) else len(_elements(value) or ())


def _is_long_list(value: object) -> TypeGuard[list[object]]:
    """Return whether `value` is a list of several elements."""
    return isinstance(value, list) and len(value) > 1


def _is_matrix(value: object) -> bool:
    """Return whether `value` has at least two dimensions."""
    return isinstance(value, np.ndarray) or any(map(_is_long_list, _elements(value) or ()))


def _as_array(name: str, value: object, options: TableOptions) -> np.ndarray:
    """Return a single value, a vector or a matrix as an array of entries."""
    if isinstance(value, np.ndarray):
        return value
    elements = _elements(value)
    if elements is None or not (_is_matrix(value) and node_key(name, options)):
        return entry_array(map(as_entry, [value] if elements is None else elements))

    rows = [row if isinstance(row, list) else [row] for row in elements]
    if len({len(row) for row in rows}) > 1:
        raise BadInputError(
            f"the rows of the matrix {name} differ in length. Trials that differ in their number "
            "of nodes need a table with a trial column, and a row for each node"
        )
    shape = (len(rows), len(rows[0]))
    if _is_long_list(rows[0][0]):
        matrix_shape(name, (*shape, len(rows[0][0])), options)  # This refuses three dimensions.
    return entry_array(as_entry(entry) for row in rows for entry in row).reshape(shape)
