"""Read a node table from NumPy's files: one array in `.npy`, or named arrays in `.npz`.

An array of Python objects is stored as a pickle, and loading a pickle can run any code. Such an
array is never loaded.
"""

import functools
import io
import zipfile
from collections.abc import Callable
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from ..errors import BadInputError
from .array_table import ArrayTable
from .matrices import name_for_unnamed_matrix
from .raw_table import MAX_DROPS_BYTES, RawTable, TableOptions, damage_as_bad_input
from .variables import (
    Variable,
    array_variable,
    table_from_variables,
    variable_of,
)

_FORMAT_NAME = "a NumPy file"


def is_npz(content: bytes) -> bool:
    """Return whether a file is a ZIP archive whose first member is a NumPy array."""
    name_length = int.from_bytes(content[26:28], "little")
    return content.startswith(b"PK\x03\x04") and content[30 : 30 + name_length].endswith(b".npy")


def read_npy_table(
    content: bytes, source: str, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes in a file that holds one array, which has no name."""
    if options.sheet is not None:
        raise BadInputError(f"holds only one array, so there is no {options.sheet!r}")
    with damage_as_bad_input(_FORMAT_NAME):
        variable = _list_array("it", lambda: io.BytesIO(content), refuses_objects=True)

    name = name_for_unnamed_matrix(source, options)
    if variable.fields:
        variables = {"nodes": variable}
    elif name is None and len(variable.shape) == 2:
        # Each row is a node, and the user maps the columns by their numbers.
        columns = np.reshape(np.asarray(variable.load()), variable.shape).T
        variables = {str(index + 1): variable_of(column) for index, column in enumerate(columns)}
    else:
        variables = {name or "1": variable}
    return table_from_variables(variables, options, notes)


def read_npz_table(
    content: bytes, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes in an archive of named arrays."""
    variables = {}
    with damage_as_bad_input(_FORMAT_NAME):
        archive = zipfile.ZipFile(io.BytesIO(content))
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            if name != member:
                variables[name] = _list_array(name, functools.partial(archive.open, member))
    return table_from_variables(variables, options, notes)


def _list_array(
    name: str, open_stream: Callable[[], IO[bytes]], refuses_objects: bool = False
) -> Variable:
    """Return the variable for one stored array, of which only the header is read now.

    An array of objects is refused when it is loaded, or at once if `refuses_objects` is true.
    """
    with open_stream() as stream:
        if npy_format.read_magic(stream) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(stream)

    def load() -> np.ndarray:
        if dtype.hasobject:
            raise BadInputError(
                f"{name} holds Python objects, which NumPy saves as a pickle. That is not read, "
                "because a pickle can run code. Save arrays of numbers, as in "
                "numpy.savez(file, comm_channel=H)"
            )
        if variable.size * dtype.itemsize > MAX_DROPS_BYTES:
            raise BadInputError(f"{name} is past the limit of {MAX_DROPS_BYTES >> 30} GiB")
        with damage_as_bad_input(_FORMAT_NAME), open_stream() as stream:
            return npy_format.read_array(stream, allow_pickle=False)

    variable = array_variable(shape, dtype, load)
    if refuses_objects and dtype.hasobject:
        load()
    return variable
