"""Read a node table from a MATLAB `.mat` file.

The variables are converted to dictionaries and lists, in which `documents.py` then finds the nodes.
This module imports pandas, which is slow, so it is imported only when such a file is read.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import BadInputError
from .documents import table_from_document
from .raw_table import RawTable, TableOptions, check_unpacked_size


def read_matlab_table(content: bytes, options: TableOptions, notes: list[str]) -> RawTable:
    """Return the table of nodes in the content of a `.mat` file."""
    document = {
        name: _to_plain_python(value)
        for name, value in _load_variables(content).items()
        if not name.startswith("__")  # Such as `__header__`, which is not the user's.
    }
    return table_from_document(document, options, notes)


def _load_variables(content: bytes) -> dict[str, object]:
    """Return the file's variables by name, as the library `matio` gives them."""
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        # Importing matio sets this option of pandas. The context restores it afterwards.
        pd.option_context("future.infer_string", True),
    ):
        import matio

        path = Path(folder, "nodes.mat")
        path.write_bytes(content)
        try:
            return matio.load_from_mat(str(path))
        except Exception as error:  # A damaged file fails in many ways, in zlib and in HDF5.
            raise BadInputError(f"cannot be read as a MATLAB file ({error})") from None


def _to_plain_python(value: object) -> object:
    """Return a MATLAB value as JSON would hold it, with dictionaries for tables and structs."""
    if isinstance(value, pd.DataFrame):  # A MATLAB table.
        return {str(name): _to_plain_python(value[name].to_numpy()) for name in value.columns}
    if not isinstance(value, np.ndarray | np.generic):
        return value

    # In MATLAB even a single number is a matrix, so the axes of length 1 are removed.
    # An element of a struct array is first made an array, so that `item` gives a whole field.
    array: np.ndarray = np.asanyarray(value).squeeze()
    check_unpacked_size(array.nbytes)
    if array.size == 0:
        return None
    if array.ndim > 0:
        return [_to_plain_python(element) for element in array]
    if array.dtype.names:  # A struct.
        return {name: _to_plain_python(array[name].item()) for name in array.dtype.names}
    return _to_plain_python(array.item())
