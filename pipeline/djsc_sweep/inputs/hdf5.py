"""Read a node table from HDF5.

A dataset is a variable, and a group is like a struct. The attributes of the file and of a group
count as variables too. Those of a dataset may give its unit. This module imports h5py, so it is
imported only when such a file is read.
"""

import functools
import io

import h5py
import numpy as np

from ..errors import BadInputError
from .array_table import ArrayTable
from .raw_table import RawTable, TableOptions, damage_as_bad_input
from .stored_units import UNIT_NAMES, units_in_metadata
from .variables import (
    Variable,
    array_variable,
    group_variable,
    table_from_variables,
    variable_of,
)

_FORMAT_NAME = "an HDF5 file"

# The names under which programs store the real and the imaginary part. h5py itself uses `r` and
# `i`, and MATLAB uses `real` and `imag`.
_COMPLEX_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"))

# The attributes with which NetCDF packs values, each with the value that changes nothing.
_PACKING_ATTRIBUTES = {"scale_factor": 1, "add_offset": 0}


def read_hdf5_table(
    content: bytes, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes in the content of an HDF5 file."""
    with damage_as_bad_input(_FORMAT_NAME):
        file = h5py.File(io.BytesIO(content), "r")
    with file:
        with damage_as_bad_input(_FORMAT_NAME):
            variables = _list_variables(file, options)
        return table_from_variables(variables, options, notes)


def dataset_variable(dataset: h5py.Dataset) -> Variable:
    """Return the variable for a dataset, whose shape is the one that its author saw."""
    # MATLAB stores an array column by column, so HDF5 shows its axes in reverse order.
    is_reversed = "MATLAB_class" in dataset.attrs
    shape = (0,) if dataset.shape is None else dataset.shape
    parts = _complex_parts(dataset.dtype.names or ())

    def load() -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise BadInputError(f"{dataset.name} is kept in another file; save it in this one")
        for attribute, neutral_value in _PACKING_ATTRIBUTES.items():
            if np.any(dataset.attrs.get(attribute, neutral_value) != neutral_value):
                raise BadInputError(
                    f"{dataset.name} has the attribute {attribute}; save its unpacked values"
                )
        with damage_as_bad_input(_FORMAT_NAME):
            is_text = h5py.check_string_dtype(dataset.dtype) is not None
            array = np.asarray(dataset.asstr("utf-8", "replace")[()] if is_text else dataset[()])
            if parts:
                array = array[parts[0]] + 1j * array[parts[1]]
        return array.T if is_reversed else array

    dtype = np.dtype(complex) if parts else dataset.dtype
    variable = array_variable(shape[::-1] if is_reversed else shape, dtype, load)
    return _with_units(variable, units_in_metadata(dataset.attrs))


def _with_units(variable: Variable, units: list[str]) -> Variable:
    """Return a dataset's variable with its unit, or with a unit for each of its fields."""
    unit = ", ".join(dict.fromkeys(units))
    if not variable.fields:
        return variable._replace(unit=unit)
    field_units = [part.strip() for text in units for part in text.split(",")]
    if len(field_units) != len(variable.fields):
        field_units = [unit] * len(variable.fields)

    def load_fields() -> dict[str, Variable]:
        fields = variable.load()
        assert isinstance(fields, dict)
        pairs = zip(variable.fields, field_units, strict=True)
        return {name: fields[name]._replace(unit=field_unit) for name, field_unit in pairs}

    return variable._replace(load=load_fields)


def _list_variables(file: h5py.File, options: TableOptions) -> dict[str, Variable]:
    """Return the variables at the top of the file, and each group at any depth under its path.

    A dataset that the user names by its path, such as `sim/H`, is moved to the top.
    """
    members_by_group = {"": _attributes(file)}

    def add(path: str, item: h5py.HLObject) -> None:
        group, _, name = path.rpartition("/")
        if isinstance(item, h5py.Dataset):
            members_by_group[group][name] = dataset_variable(item)
        elif isinstance(item, h5py.Group):
            members_by_group[path] = _attributes(item)

    file.visititems(add)  # It follows no link to another file.

    for path, members in list(members_by_group.items()):
        group, _, name = path.rpartition("/")
        parts = _complex_parts(tuple(name for name in members if name.lower() not in UNIT_NAMES))
        if path and parts and members[parts[0]].shape == members[parts[1]].shape:
            real, imaginary = members.pop(parts[0]), members.pop(parts[1])
            members_by_group[group][name] = real._replace(
                load=functools.partial(_join_parts, real, imaginary),
                unit=", ".join(units_in_metadata(file[path].attrs)) or real.unit or imaginary.unit,
            )

    variables = members_by_group.pop("")
    for path in [*options.columns, options.sheet or ""]:
        group, _, name = path.strip("/").rpartition("/")
        if name in members_by_group.get(group, {}):
            variables[path] = members_by_group[group].pop(name)
        elif path.startswith("/") and not group and name in variables:
            variables[path] = variables.pop(name)
    for path, members in members_by_group.items():
        is_chosen = options.sheet is not None and options.sheet.strip("/") == path
        if members:
            variables[str(options.sheet) if is_chosen else path] = group_variable(members)
    return variables


def _attributes(group: h5py.Group) -> dict[str, Variable]:
    """Return the attributes of a group as variables."""
    return {name: variable_of(value) for name, value in group.attrs.items()}


def _complex_parts(names: tuple[str, ...]) -> tuple[str, str] | None:
    """Return the names of the real and the imaginary part, if `names` are just these two."""
    by_lowercase = {name.lower(): name for name in names}
    for real, imaginary in _COMPLEX_PART_NAMES:
        if by_lowercase.keys() == {real, imaginary}:
            return by_lowercase[real], by_lowercase[imaginary]
    return None


def _join_parts(real: Variable, imaginary: Variable) -> np.ndarray:
    """Load a complex array whose parts are two datasets."""
    with damage_as_bad_input(_FORMAT_NAME):
        return np.asarray(real.load()) + 1j * np.asarray(imaginary.load())
