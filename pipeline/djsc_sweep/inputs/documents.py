"""Tables in formats that name their values: JSON, MATLAB and Parquet."""

import decimal
import json
import tempfile
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import BadInputError, listed
from .header_hints import find_near_miss
from .headers import NODE_KEYS, SCALAR_KEYS, read_header, snake_case
from .raw_table import Gap, RawTable, TableOptions, check_node_count, check_unpacked_size


def _is_wanted(header: str, options: TableOptions) -> bool:
    target = options.mapping_for(header)
    return bool(read_header(header, NODE_KEYS) if target is None else target)


def _is_scalar(header: str, options: TableOptions) -> bool:
    return bool(read_header(options.mapping_for(header) or header, SCALAR_KEYS))


def as_entry(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1:  # An entry of a column vector.
        return as_entry(value[0])
    if isinstance(value, dict) and {*map(snake_case, value)} in ({"re", "im"}, {"real", "imag"}):
        imaginary, real = (value[part] for part in sorted(value, key=snake_case))
        if isinstance(real, int | float) and isinstance(imaginary, int | float):
            return complex(real, imaginary)
    if isinstance(value, decimal.Decimal):
        return float(value)
    return "" if value is None else value.strip() if isinstance(value, str) else value


def _vector(value: Any) -> list[Any] | None:
    """Its entries, or None for a single value."""
    if isinstance(value, dict) and value and all(key.isdecimal() for key in value):
        value = list(value.values())  # A column as pandas writes it.
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], list):
        value = value[0]  # A row vector.
    return list(map(as_entry, value)) if isinstance(value, list) else None


def table_from_columns(columns: Mapping[str, Any], options: TableOptions) -> RawTable:
    """A single value stands for every node."""
    vectors = {
        key: cells for key, value in columns.items() if (cells := _vector(value)) is not None
    }
    lengths = {key: len(cells) for key, cells in vectors.items() if _is_wanted(key, options)}
    if len(set(lengths.values())) > 1:
        counts = listed(f"{key} has {length}" for key, length in lengths.items())
        raise BadInputError(f"the arrays need one value for each node, but {counts}")
    count = max(lengths.values() or map(len, vectors.values()), default=min(len(columns), 1))
    check_node_count(count)
    cells = [
        (vectors[key] + [""] * count)[:count] if key in vectors else [as_entry(value)] * count
        for key, value in columns.items()
    ]
    rows = list(map(list, zip(*cells, strict=True)))
    return RawTable(list(columns), rows, list(range(count)), is_sheet=False)


def _from_records(records: list[Any]) -> RawTable:
    check_node_count(len(records))
    headers = list(dict.fromkeys(key for record in records for key in record))
    check_unpacked_size(8 * len(headers) * len(records))
    rows = [[as_entry(record.get(key, Gap.ABSENT)) for key in headers] for record in records]
    return RawTable(headers, rows, list(range(len(rows))), is_sheet=False)


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _holds_nodes(value: Any, options: TableOptions) -> bool:
    record = value[0] if _is_records(value) and value else value
    return isinstance(record, dict) and any(_is_wanted(key, options) for key in record)


def _inner_table(document: dict[str, Any], options: TableOptions) -> str | None:
    """The name under which the nodes stand, unless they are arrays of the document itself."""
    if options.sheet is not None:
        if options.sheet not in document:
            raise BadInputError(
                f"there is no {options.sheet!r}, only {listed(map(repr, document))}"
            )
        return options.sheet
    arrays = any(_is_wanted(key, options) and _vector(value) for key, value in document.items())
    tables = [key for key, value in document.items() if _holds_nodes(value, options)]
    for key, value in document.items():
        if snake_case(key) == "nodes" and (isinstance(value, list | dict) or not arrays):
            return key
    if len(tables) + arrays > 1:
        raise BadInputError(f"nodes stand in several places; choose {listed(tables)} with --sheet")
    if not (tables or arrays):  # Unknown headers are best shown from the one table there is.
        tables = [k for k, v in document.items() if v and (isinstance(v, dict) or _is_records(v))]
        tables = [key for key in tables if _is_records(document[key]) or not _vector(document[key])]
    return tables[0] if len(tables) == 1 else None


def _from_document(document: Any, options: TableOptions, notes: list[str]) -> RawTable:
    if _is_records(document):
        return _from_records(document)
    if not isinstance(document, dict):
        raise BadInputError('"nodes" must be a list with an object for each node, or hold arrays')
    scalars = {
        key: as_entry(value)
        for key, value in document.items()
        if _is_scalar(key, options) and len(_vector(value) or ()) < 2
    }
    rest = {key: value for key, value in document.items() if key not in scalars}
    for key, value in rest.items():
        if (
            isinstance(value, int | float)
            and not _is_wanted(key, options)
            and (near := find_near_miss(key, SCALAR_KEYS))
        ):
            raise BadInputError(f"unknown key {key!r}; {near[1]}")
    if (inner := _inner_table(rest, options)) is None:
        table = table_from_columns(rest, options)
    else:
        table = _from_document(rest.pop(inner), TableOptions(options.columns), notes)
        for key in [key for key in rest if _is_wanted(key, options) and not _vector(rest[key])]:
            scalars[key] = as_entry(rest.pop(key))  # One value for all nodes.
        if rest:
            notes.append(f"ignoring {listed(map(repr, rest))} beside {inner!r}.")
    table.scalars |= scalars
    return table


def dict_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise BadInputError(f"key {repeated[0]!r} appears twice")
    return dict(pairs)


def read_json_table(text: str, options: TableOptions, notes: list[str]) -> RawTable:
    def whole(digits: str) -> int | float:
        return int(digits) if len(digits) < 300 else float(digits)

    try:
        document = json.loads(text, object_pairs_hook=dict_without_repeats, parse_int=whole)
        return _from_document(document, options, notes)
    except json.JSONDecodeError as error:
        raise BadInputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise BadInputError("the JSON is nested too deeply") from None


def _from_matlab(value: Any) -> Any:
    """A variable as JSON would hold it. To MATLAB everything is a matrix."""
    if hasattr(value, "columns"):  # A table.
        return {str(key): _from_matlab(value[key].to_numpy()) for key in value.columns}
    if not isinstance(value, np.ndarray | np.generic):
        return value
    array: Any = np.squeeze(value)
    check_unpacked_size(array.nbytes)
    if array.ndim:
        return [_from_matlab(item) for item in array] if array.size else None
    if array.dtype.names:
        return {name: _from_matlab(array[name].item()) for name in array.dtype.names}
    return _from_matlab(array.item())


def read_matlab_table(content: bytes, options: TableOptions, notes: list[str]) -> RawTable:
    import pandas as pd

    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        pd.option_context("future.infer_string", True),  # Importing matio would set it for good.
    ):
        import matio

        (copy := Path(folder, "nodes.mat")).write_bytes(content)
        try:
            variables = matio.load_from_mat(str(copy))
        except Exception as error:  # A damaged file fails in many ways, in zlib and in HDF5.
            raise BadInputError(f"cannot be read as a MATLAB file ({error})") from None
    document = {key: _from_matlab(v) for key, v in variables.items() if not key.startswith("__")}
    return _from_document(document, options, notes)
