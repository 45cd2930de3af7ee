"""Choose which variables of a file to load, and turn those into a document.

A MATLAB workspace, a NumPy archive or an HDF5 file often holds much more than the nodes. Its reader
therefore only lists the variables, each with its shape and with a function that loads it. This
module loads those that bear on the nodes, after it has checked their size.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError, join_with_and
from .array_table import ArrayTable
from .column_keys import is_node_parameter, is_scalar_key, node_key, numbered_columns
from .documents import table_from_document
from .matrices import matrix_shape
from .raw_table import MAX_DROPS_BYTES, MAX_ROWS, Gap, RawTable, TableOptions, check_row_count
from .stored_units import UNIT_NAMES, attached_unit, with_unit_attached

# A workspace is full of single numbers with short names, such as `tau0`, which misspell nothing.
_SHORTEST_MISSPELT_NAME = 6


class Variable(NamedTuple):
    """A value in a file, which has not been loaded yet."""

    shape: tuple[int, ...]  # As the user sees it. It is () for a single value.
    # Returns an array or a single value. For a variable with fields, it returns a dictionary of
    # variables, or a list of such dictionaries.
    load: Callable[[], object]
    is_numeric: bool = False
    fields: tuple[str, ...] = ()  # The names inside a struct, a table or a group.
    unit: str = ""  # The unit that the file keeps for it.

    @property
    def size(self) -> int:
        """Return the number of elements."""
        return math.prod(self.shape)


def without_single_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a shape without its axes of length 1."""
    return tuple(length for length in shape if length != 1)


def array_variable(shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], object]) -> Variable:
    """Return the variable for a NumPy array. A structured array is a table of its fields."""
    if dtype.names:

        def load_fields() -> dict[str, Variable]:
            array = np.asarray(load())
            return {name: variable_of(array[name]) for name in dtype.names or ()}

        return Variable(shape, load_fields, fields=dtype.names)
    if len(shape) > 2 or math.prod(shape) == 1:
        shape = without_single_axes(shape)
    return Variable(shape, load, is_numeric=dtype.kind in "iufc")


def variable_of(value: object) -> Variable:
    """Return the variable for a value that is in memory: an array, a list or a single value."""
    if isinstance(value, list | tuple | range):
        elements = [item.tolist() if hasattr(item, "tolist") else item for item in value]
        return Variable((len(elements),), lambda: elements, is_numeric=True)
    if np.ma.is_masked(value):
        value = np.ma.filled(np.ma.asarray(value) * 1.0, np.nan)
    array = np.asarray(value)
    return array_variable(array.shape, array.dtype, lambda: array)


def group_variable(members: Mapping[str, Variable]) -> Variable:
    """Return the variable for a struct, a table or a group that has these members."""
    return Variable((), lambda: dict(members), fields=tuple(members))


def table_from_variables(
    variables: Mapping[str, Variable], options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes among the variables of a file."""
    chosen = variables.get(options.sheet or "")
    if options.sheet and chosen and not chosen.fields:  # The user has chosen a single array.
        variables = {options.sheet: chosen}
        options = dataclasses.replace(options, sheet=None)
    return table_from_document(_to_document(variables, options), options, notes)


def _to_document(variables: Mapping[str, Variable], options: TableOptions) -> dict[str, object]:
    """Return the variables as a document, with a stand-in for each that is not read.

    Those that are read come first, so that the others cannot be taken for the nodes' names.
    """
    variables = _with_units_in_names(variables, options)
    wanted = _wanted_names(variables, options)
    for name in wanted:
        _check_size(name, variables[name], options)
    if sum(variables[name].size for name in wanted) * 8 > MAX_DROPS_BYTES:
        raise BadInputError(f"its arrays are past the limit of {MAX_DROPS_BYTES >> 30} GiB")
    document = {name: _loaded(variables[name], options) for name in wanted}

    has_parameters = any(
        variables[name].fields or is_node_parameter(name, options) for name in wanted
    )
    shapes = {variables[name].shape for name in wanted if node_key(name, options)}
    for name, variable in variables.items():
        if name not in document:
            if variable.shape == ():
                may_be_meant = len(name) >= _SHORTEST_MISSPELT_NAME
            else:
                may_be_meant = variable.shape in shapes
            is_needed = variable.is_numeric and (may_be_meant or not has_parameters)
            document[name] = _stand_in(variable, options) if is_needed else Gap.ABSENT

    if all(value is Gap.ABSENT for value in document.values()) and options.sheet is None:
        names = join_with_and(map(repr, variables)) or "nothing"
        raise BadInputError(
            f"it holds {names}, but no numbers under the name of a key. --sheet chooses a struct, "
            "a table or a group, and --column maps a name to a key"
        )
    return document


def _with_units_in_names(
    variables: Mapping[str, Variable], options: TableOptions
) -> dict[str, Variable]:
    """Return the variables under names that carry their stored units.

    The unit of `H` may also be a text beside it, which is named `H_units`. If there is only one
    parameter, that text may be named just `units`. Such a text is left out of the result.
    """
    parameters = [name for name in variables if is_node_parameter(name, options)]
    units = {name: variable.unit or attached_unit(name) for name, variable in variables.items()}
    for text_name, variable in variables.items():
        owner, _, last_word = text_name.rpartition("_")
        if not owner and len(parameters) == 1:
            owner = parameters[0]
        is_read = owner in parameters or (owner in units and is_scalar_key(owner, options))
        is_text = variable.shape == () and not (variable.is_numeric or variable.fields)
        is_mapped = options.mapping_for(text_name) is not None
        if last_word.lower() in UNIT_NAMES and is_read and is_text and not is_mapped:
            unit = str(_loaded(variable, options) or "").strip()
            units[owner] = " and ".join(dict.fromkeys(filter(None, (units[owner], unit))))
            del units[text_name]
    return {
        name if unit == attached_unit(name) else with_unit_attached(name, unit): variables[name]
        for name, unit in units.items()
    }


def _wanted_names(variables: Mapping[str, Variable], options: TableOptions) -> list[str]:
    """Return the names of the variables that hold keys, or that may hold the table of nodes."""
    names = list(variables)
    groups = numbered_columns(names, options).values()
    numbered = {names[index] for group in groups for index in group.values()}
    has_arrays = any(
        variable.shape and is_node_parameter(name, options) for name, variable in variables.items()
    )

    def is_wanted(name: str, variable: Variable) -> bool:
        if name == options.sheet:
            return True
        if variable.fields:
            has_keys = any(is_node_parameter(field, options) for field in variable.fields)
            is_named_nodes = name.casefold() == "nodes" and not has_arrays
            return options.sheet is None and (has_keys or is_named_nodes)
        if variable.size <= 1:
            return bool(node_key(name, options)) or is_scalar_key(name, options)
        is_numbered = name in numbered and not has_arrays
        return options.sheet is None and (is_numbered or bool(node_key(name, options)))

    wanted = [name for name in names if is_wanted(name, variables[name])]
    if any(variables[name].fields or is_node_parameter(name, options) for name in wanted):
        return wanted
    # No key is known. If there is only one table, the error can best show its headers.
    tables = [name for name in names if variables[name].fields]
    return wanted + tables if len(tables) == 1 else wanted


def _check_size(name: str, variable: Variable, options: TableOptions) -> None:
    """Raise `BadInputError` if a variable has too many dimensions or too many elements."""
    if len(variable.shape) > 1 and not variable.fields:
        matrix_shape(name, variable.shape, options)
    else:
        check_row_count(variable.size, MAX_ROWS)


def _stand_in(variable: Variable, options: TableOptions) -> object:
    """Return what a document holds for numbers that may be a misspelt key.

    They are loaded only if they are few. A matrix is replaced by zeros, which take no memory.
    """
    if len(variable.shape) > 1:
        return np.broadcast_to(0.0, variable.shape)
    return _loaded(variable, options) if variable.size <= MAX_NODES else Gap.ABSENT


def _loaded(variable: Variable, options: TableOptions) -> object:
    """Load a variable, and return it as a document holds it."""
    value = variable.load()
    if variable.fields:
        if isinstance(value, list):
            return [_to_record(members, options) for members in value]
        assert isinstance(value, dict)
        return _to_document(value, dataclasses.replace(options, sheet=None))
    if not isinstance(value, np.ndarray | np.generic):
        return value

    array: np.ndarray = np.asarray(value)
    if array.size == 0:
        return None
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", errors="replace")
    if array.dtype.kind in "fc":  # Python has no number of any other precision.
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    array = array.reshape(variable.shape)
    return array if array.ndim > 1 else array.tolist()


def _to_record(members: Mapping[str, Variable], options: TableOptions) -> dict[str, object]:
    """Return one element of a struct array. An array that is not a key stays unloaded."""
    record: dict[str, object] = {}
    for name, member in _with_units_in_names(members, options).items():
        if len(member.shape) > 1 and node_key(name, options):
            raise BadInputError(
                f"each element of the struct array has a matrix {name}, but may have only a value "
                "or a vector"
            )
        is_needed = not member.fields and (member.shape == () or node_key(name, options))
        record[name] = _loaded(member, options) if is_needed else None
    return record
