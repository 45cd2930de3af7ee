"""Load a MATLAB variable that may hold objects, such as a table or a string, with mat-io.

mat-io 0.4.2 is the newest version for some platforms. For files before version 7.3, it expects
SciPy to name the parts of an object as SciPy does only from 1.18 on. So with that mat-io, the
objects are found here, and mat-io only decodes them.
"""

import importlib.metadata
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io


def load_with_objects(content: bytes, name: str) -> object:
    """Return the variable `name`. Before version 7.3, it must be the only one in the file."""
    # Importing matio sets this option of pandas. The context restores it afterwards.
    with pd.option_context("future.infer_string", True):
        import matio

        version, _ = scipy.io.matlab.matfile_version(io.BytesIO(content))
        if version == 1 and importlib.metadata.version("mat-io").startswith("0.4."):
            return _load_with_old_matio(content)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "nodes.mat")
            path.write_bytes(content)
            return matio.load_from_mat(str(path), variable_names=[name], add_table_attrs=True)[name]


def _load_with_old_matio(content: bytes) -> object:
    """Return the only variable of a file of version 7, with any version of SciPy."""
    from matio import matio5, subsystem

    values = scipy.io.loadmat(io.BytesIO(content))
    # Before SciPy 1.18 an object is not listed under its name.
    (value,) = (value for name, value in values.items() if not name.startswith("__"))
    stream = values["__function_workspace__"]
    byte_order = "<" if stream[0, 2] == ord("I") else ">"
    classes = matio5.read_subsystem(stream, byte_order, False, True)
    with subsystem.get_matio_context():
        if "MCOS" in classes.dtype.names:  # MATLAB's own classes, as opposed to those of Java.
            _, _, data = _object_parts(classes[0, 0]["MCOS"])
            subsystem.set_file_wrapper().init_load(data, byte_order, False, add_table_attrs=True)
        return _with_objects_decoded(value)


def _object_parts(value: np.ndarray) -> tuple[str, str, object]:
    """Return the type system, the class and the data of an object as SciPy has loaded it."""
    *_, type_system, class_name, data = value.item()
    if isinstance(class_name, bytes):
        return type_system.decode(), class_name.decode(), data
    return type_system, class_name, data


def _with_objects_decoded(value: object) -> object:
    """Return a value in which each object, also inside cells and structs, is decoded."""
    from matio import subsystem

    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        type_system, class_name, data = _object_parts(value)
        return subsystem.load_opaque_object(data, class_name, type_system)
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        for cells in [value[name] for name in value.dtype.names or ()] or [value]:
            for index in np.ndindex(cells.shape):
                cells[index] = _with_objects_decoded(cells[index])
    return value
