"""Read a node table from a MATLAB `.mat` file.

The variables are listed first, and `variables.py` chooses which of them to load. Version 7.3 is
HDF5. Versions 5 to 7, of which 7 is MATLAB's default, are read by `matlab_version7.py`.
This module imports pandas, which is slow, so it is imported only when such a file is read.
"""

import contextlib
import functools
import io
import itertools
import re
import warnings
from collections.abc import Callable

import h5py
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

from ..errors import BadInputError
from .array_table import ArrayTable
from .hdf5 import dataset_variable
from .matlab_objects import load_with_objects
from .matlab_version7 import Version7File
from .raw_table import RawTable, TableOptions, check_unpacked_size, damage_as_bad_input
from .variables import (
    Variable,
    group_variable,
    table_from_variables,
    without_single_axes,
)

_FORMAT_NAME = "a MATLAB file"

_TABLE_CLASSES = ("table", "timetable")
_NUMERIC_CLASSES = ("double", "single", "int", "uint")  # An integer's class goes on with its bits.


def read_matlab_table(
    content: bytes, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes in the content of a `.mat` file."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        with damage_as_bad_input(_FORMAT_NAME):
            version, _ = scipy.io.matlab.matfile_version(io.BytesIO(content))
            if version == 2:
                file = stack.enter_context(h5py.File(io.BytesIO(content), "r"))
                variables = _list_version73(file, content)
            elif version == 1:
                variables = _list_version7(Version7File(content))
            else:  # Version 4 has only matrices.
                values = scipy.io.loadmat(io.BytesIO(content))
                variables = {name: _variable_of(value) for name, value in values.items()}
        return table_from_variables(variables, options, notes)


def _list_version7(file: Version7File) -> dict[str, Variable]:
    """Return the variables of a file of the versions 5 to 7."""
    return {
        stored.name: _listed(
            stored.matlab_class, stored.shape, stored.fields, functools.partial(file.load, stored)
        )
        for stored in file.variables
    }


def _list_version73(file: h5py.File, content: bytes) -> dict[str, Variable]:
    """Return the variables of a file of version 7.3."""
    variables = {}
    for name in file:
        if name.startswith("#") or not isinstance(file.get(name, getlink=True), h5py.HardLink):
            continue  # Such as `#refs#`, which is not the user's.
        item = file[name]
        matlab_class = np.bytes_(item.attrs.get("MATLAB_class", b"double")).decode()
        load = functools.partial(load_with_objects, content, name)
        shape: tuple[int, ...] = ()
        fields: tuple[str, ...] = ()
        if "MATLAB_empty" in item.attrs:
            shape = (0,)
        elif "MATLAB_sparse" in item.attrs:
            shape = (int(item.attrs["MATLAB_sparse"]), item["jc"].size - 1)
        elif isinstance(item, h5py.Group):
            fields = tuple(item) if matlab_class == "struct" else ()
        elif matlab_class.startswith(_NUMERIC_CLASSES):
            dataset = dataset_variable(item)
            variables[name] = dataset._replace(shape=without_single_axes(dataset.shape))
            continue
        elif matlab_class in ("logical", "cell"):
            shape = item.shape[::-1]
        variables[name] = _listed(matlab_class, shape, fields, load)
    return variables


def _listed(
    matlab_class: str, shape: tuple[int, ...], fields: tuple[str, ...], load: Callable[[], object]
) -> Variable:
    """Return a variable of which the file's list tells this much. `load` gives its value."""

    def load_variable() -> Variable:
        with damage_as_bad_input(_FORMAT_NAME):
            return _variable_of(load())

    if matlab_class in _TABLE_CLASSES:  # Only its value tells which columns it has.
        return _table_or_unreadable(load_variable)

    def load_value() -> object:
        variable = load_variable()
        value = variable.load()
        # The list does not tell the shape of text or of an object, so that is applied here.
        is_array = isinstance(value, np.ndarray) and len(variable.shape) < 2
        return np.reshape(np.asarray(value), variable.shape).tolist() if is_array else value

    is_numeric = matlab_class.startswith(_NUMERIC_CLASSES)
    return Variable(without_single_axes(shape), load_value, is_numeric, fields)


def _table_or_unreadable(load_variable: Callable[[], Variable]) -> Variable:
    """Return a table's variable. One that cannot be read is an error only if it is asked for."""
    try:
        return load_variable()
    except BadInputError:
        return Variable((), load_variable)


def _variable_of(value: object) -> Variable:
    """Return the variable for a value that SciPy or mat-io has loaded."""
    if isinstance(value, pd.DataFrame):
        units = _column_units(value)
        columns = {str(name): _variable_of(value[name].to_numpy()) for name in value}
        return group_variable(
            {name: column._replace(unit=units.get(name, "")) for name, column in columns.items()}
        )
    if scipy.sparse.issparse(value):
        sparse = scipy.sparse.coo_array(value)
        shape = without_single_axes(sparse.shape)
        return Variable(shape, sparse.toarray, is_numeric=True)
    if not isinstance(value, np.ndarray | np.generic):
        return Variable((), lambda: value)

    # In MATLAB even a single number is a matrix, so the axes of length 1 are removed.
    array = np.asarray(value).squeeze()
    if array.dtype.names and array.size > 0:
        return Variable(array.shape, lambda: _struct_members(array), fields=array.dtype.names)
    if array.dtype == object and array.ndim == 0:
        return _variable_of(array.item())
    if array.dtype == object:
        return Variable(array.shape, lambda: _cell_contents(array))
    return Variable(array.shape, lambda: array, is_numeric=array.dtype.kind in "iufc")


def _column_units(table: pd.DataFrame) -> dict[str, str]:
    """Return the `VariableUnits` of a table or a timetable, by the names of its columns."""
    units = table.attrs.get("VariableUnits") or table.attrs.get("varUnits") or []
    if not any(units):
        return {}
    names = [str(name) for name in table]
    variables = [[name] for name in names]
    if len(units) < len(names):  # mat-io has split a matrix `H` into `H_1`, `H_2` and so on.
        groups = itertools.groupby(names, key=lambda name: re.sub(r"_\d+$", "_", name))
        variables = [list(group) for _, group in groups]
    if len(units) != len(variables):
        raise BadInputError("the VariableUnits of a table cannot be matched to its columns")
    pairs = zip(variables, units, strict=True)
    return {name: str(unit).strip() for columns, unit in pairs for name in columns}


def _struct_members(array: np.ndarray) -> object:
    """Return the fields of a struct as variables, or a list of those for a struct array."""
    if array.ndim > 1:
        raise BadInputError("a struct array must be a vector, with an element for each node")
    records = [
        {name: _variable_of(element[name]) for name in array.dtype.names or ()}
        for element in array.reshape(-1)
    ]
    return records if array.ndim == 1 else records[0]


def _cell_contents(value: object) -> object:
    """Return a cell array, or what one of its cells holds, as lists and dictionaries."""
    if not isinstance(value, np.ndarray | np.generic):
        return value
    array: np.ndarray = np.asarray(value).squeeze()
    check_unpacked_size(array.nbytes)
    if array.size == 0:
        return None
    if array.ndim > 0:
        return [_cell_contents(element) for element in array]
    if array.dtype.names:
        return {name: _cell_contents(array[name].item()) for name in array.dtype.names}
    return _cell_contents(array.item())
