"""Find the nodes in a document, which is nested dictionaries and lists as JSON has them.

JSON, MATLAB and Parquet files are all converted to this form first. The nodes may be laid out as

- *records*, one for each node: `[{"tau": 1, "nu": 2}, {"tau": 3, "nu": 4}]`, or as
- *arrays*, one for each key: `{"tau": [1, 3], "nu": [2, 4]}`.

Either may stand under a name such as "nodes", beside *scalars* such as `total_bandwidth_hz`.
"""

import decimal
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeGuard

from ..errors import BadInputError, join_with_and
from .header_hints import find_near_miss
from .headers import NAME, NODE_KEYS, SCALAR_KEYS, TRIAL, read_header, snake_case
from .raw_table import Entry, Gap, RawTable, TableOptions, check_node_count, check_unpacked_size

# Values by their names: a JSON object, a MATLAB struct, or the columns of a Parquet file.
NamedValues: TypeAlias = Mapping[str, object]

# The pairs of names under which a complex number may be written as an object.
_COMPLEX_PART_NAMES = ({"re", "im"}, {"real", "imag"})

# The memory that a Python list needs for each of its elements.
_BYTES_PER_ENTRY = 8


def table_from_document(document: object, options: TableOptions, notes: list[str]) -> RawTable:
    """Return the table of nodes in `document`, with the scalars that stand beside it."""
    if _is_records(document):
        return _table_from_records(document)
    if not isinstance(document, dict):
        raise BadInputError('"nodes" must be a list with an object for each node, or hold arrays')

    scalars = {
        name: as_entry(value)
        for name, value in document.items()
        if _is_scalar_key(name, options) and _array_length(value) < 2
    }
    remaining = {name: value for name, value in document.items() if name not in scalars}
    _check_for_misspelt_scalars(remaining, options)

    table_name = _name_of_inner_table(remaining, options)
    if table_name is None:
        table = table_from_columns(remaining, options)
    else:
        inner_options = TableOptions(columns=options.columns)  # `sheet` names only the top level.
        table = table_from_document(remaining.pop(table_name), inner_options, notes)
        ignored_names = []
        for name, value in remaining.items():
            if _is_node_parameter(name, options) and _array_length(value) == 0:
                scalars[name] = as_entry(value)  # One value for all nodes.
            else:
                ignored_names.append(name)
        if ignored_names:
            notes.append(
                f"ignoring {join_with_and(map(repr, ignored_names))} beside {table_name!r}."
            )
    table.scalars |= scalars
    return table


def table_from_columns(columns: NamedValues, options: TableOptions) -> RawTable:
    """Return the table for an array under each key. A single value is repeated for every node."""
    arrays = {}
    for name, value in columns.items():
        entries = _array_entries(value)
        if entries is not None:
            arrays[name] = entries

    node_count = _count_nodes(arrays, options) if columns else 0
    check_node_count(node_count)

    full_columns = []
    for name, value in columns.items():
        if name in arrays:
            # An array that is not read may have any length, so it is padded or cut.
            padded = arrays[name] + [""] * node_count
            full_columns.append(padded[:node_count])
        else:
            full_columns.append([as_entry(value)] * node_count)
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
        return float(value)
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


def _table_from_records(records: Sequence[NamedValues]) -> RawTable:
    """Return the table for one record per node. A key that a record lacks gives `Gap.ABSENT`."""
    check_node_count(len(records))
    headers = list(dict.fromkeys(name for record in records for name in record))
    check_unpacked_size(_BYTES_PER_ENTRY * len(headers) * len(records))
    rows = [[as_entry(record.get(name, Gap.ABSENT)) for name in headers] for record in records]
    return RawTable(headers=headers, rows=rows, row_numbers=list(range(len(rows))), is_sheet=False)


def _count_nodes(arrays: dict[str, list[Entry]], options: TableOptions) -> int:
    """Return the common length of the arrays that are read, or raise if their lengths differ.

    If none is read, return the length of the longest. Without any array there is one node.
    """
    lengths = {name: len(array) for name, array in arrays.items() if _is_node_key(name, options)}
    if not lengths:
        return max(map(len, arrays.values()), default=1)
    if len(set(lengths.values())) > 1:
        counts = join_with_and(f"{name} has {length}" for name, length in lengths.items())
        raise BadInputError(f"the arrays need one value for each node, but {counts}")
    return max(lengths.values())


def _check_for_misspelt_scalars(values: NamedValues, options: TableOptions) -> None:
    """Raise `BadInputError` if a single number has an unknown name that resembles a scalar's."""
    for name, value in values.items():
        if isinstance(value, int | float) and not _is_node_key(name, options):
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
        _is_node_key(name, options) and _array_length(value) > 0 for name, value in document.items()
    )
    table_names = [name for name, value in document.items() if _holds_nodes(value, options)]

    # The name "nodes" decides, unless it is a single value, such as a count, beside the arrays.
    for name, value in document.items():
        if snake_case(name) == "nodes" and (isinstance(value, list | dict) or not has_node_arrays):
            return name

    if len(table_names) > 1 or (table_names and has_node_arrays):
        raise BadInputError(
            f"nodes stand in several places; choose {join_with_and(table_names)} with --sheet"
        )
    if not table_names and not has_node_arrays:
        # No key is known. If there is only one table, the error can best show its headers.
        table_names = [name for name, value in document.items() if _has_shape_of_table(value)]
    return table_names[0] if len(table_names) == 1 else None


def _is_node_key(name: str, options: TableOptions) -> bool:
    """Return whether `name` is read as a key of the nodes, by itself or by the user's mapping."""
    target = options.mapping_for(name)
    if target is not None:
        return target != ""
    return read_header(name, NODE_KEYS) is not None


def _is_node_parameter(name: str, options: TableOptions) -> bool:
    """Return whether `name` is read as a key of the nodes other than their name or their trial."""
    heading = read_header(options.mapping_for(name) or name, NODE_KEYS)
    is_label = heading is not None and heading.key in (NAME, TRIAL)
    return _is_node_key(name, options) and not is_label


def _is_scalar_key(name: str, options: TableOptions) -> bool:
    """Return whether `name` is a key of the whole system, by itself or by the user's mapping."""
    return read_header(options.mapping_for(name) or name, SCALAR_KEYS) is not None


def _is_records(value: object) -> TypeGuard[list[NamedValues]]:
    """Return whether `value` is a list of dictionaries. The empty list is one."""
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _holds_nodes(value: object, options: TableOptions) -> bool:
    """Return whether `value` is records or named arrays with at least one key of the nodes."""
    named_values = value[0] if _is_records(value) and value else value
    if not isinstance(named_values, dict):
        return False
    return any(_is_node_key(name, options) for name in named_values)


def _has_shape_of_table(value: object) -> bool:
    """Return whether `value` could be records or named arrays, whatever its keys are."""
    if not value:
        return False
    return _is_records(value) or (isinstance(value, dict) and _array_length(value) == 0)


def _array_entries(value: object) -> list[Entry] | None:
    """Return the entries of an array, or None if `value` is a single value."""
    if isinstance(value, dict) and value and all(name.isdecimal() for name in value):
        value = list(value.values())  # pandas writes a column as {"0": …, "1": …}.
    if not isinstance(value, list):
        return None
    is_row_vector = len(value) == 1 and isinstance(value[0], list)
    elements = value[0] if is_row_vector else value
    return [as_entry(element) for element in elements]


def _array_length(value: object) -> int:
    """Return the number of entries in an array, or 0 if `value` is a single value."""
    entries = _array_entries(value)
    return 0 if entries is None else len(entries)
