"""The types of the arrays and records that compiled code works on.

Compiled code has no ordinary objects. Where Python would use an object with attributes that can
change, it uses a *record*, which is one element of a NumPy structured array. A kind of record is
declared as a class that has only annotations. `record_dtype` turns that class into the NumPy type,
and mypy uses the same class to check the fields:

    class Point:
        x: float
        y: float

    POINT = record_dtype(Point)
    points: RecordArray[Point] = np.empty(10, POINT)
"""

from collections.abc import Mapping
from typing import Protocol, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# The type of a position in another array. Numba tests every signed index for a negative value,
# which counts from the end. An unsigned index needs no such test, so it is faster in inner loops.
INDEX = np.uint32
Indices = NDArray[np.uint32]

Record = TypeVar("Record")


class RecordArray(Protocol[Record]):
    """A NumPy structured array, described by the class of its elements."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> Record: ...

    def __setitem__(self, index: int, record: Record, /) -> None: ...


_NUMPY_TYPES: dict[object, type] = {float: np.float64, int: np.int64, bool: np.bool_}


def dtype_with_fields(fields: Mapping[str, type], array_length: int = 0) -> np.dtype:
    """Return the NumPy type of a record with these fields, each a float, an int or a bool.

    A field can also be `Floats`. It then holds `array_length` numbers.

    The fields of such a record are attributes, both in compiled code and in plain Python.
    """
    numpy_types: dict[object, object] = {**_NUMPY_TYPES, Floats: (np.float64, array_length)}
    layout = [(name, numpy_types[kind]) for name, kind in fields.items()]
    return np.dtype((np.record, np.dtype(layout, align=True)))


def record_dtype(declaration: type, array_length: int = 0) -> np.dtype:
    """Return the NumPy type of a record whose fields are the annotations of this class."""
    return dtype_with_fields(get_type_hints(declaration), array_length)
