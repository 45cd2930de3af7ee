"""Checks that a caller's argument is a number or an array of numbers, and converts it."""

import math
import numbers
from typing import TypeGuard

import numpy as np

from ..errors import InputError, LimitError
from ..runtime.datatypes import Floats
from .limits import LARGEST, SMALLEST


def is_number(value: object) -> TypeGuard[float]:
    """Return whether a value is one real number. True and False do not count as numbers."""
    return type(value) is float or (isinstance(value, numbers.Real) and type(value) is not bool)


def positive_number(name: str, value: object) -> float:
    """Return the argument with this name as a float. It must be positive and within the limits."""
    if not is_number(value) or not value > 0 or value == math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    if not SMALLEST <= value <= LARGEST:
        raise LimitError(f"{name} is outside the supported range {SMALLEST:g} to {LARGEST:g}")
    return float(value)


def _check_each_item(name: str, values: object) -> None:
    """Raise InputError for the first item that is no number. NumPy alone would accept "0.1"."""
    items = np.asarray(values, dtype=object)
    for index, item in enumerate(items.flat):
        if not is_number(item):
            node = f"node {index % items.shape[-1]}: " if items.ndim else ""
            raise InputError(f"{node}{name} must be a number, not {item!r}")


def as_numbers(name: str, values: object, most_dimensions: int = 1) -> Floats:
    """Return the argument with this name as an array of floats, whose last axis is the node."""
    is_numeric_array = hasattr(values, "dtype") and values.dtype.kind in "fiu"
    if type(values) is not float and not is_numeric_array:
        _check_each_item(name, values)
    try:
        array = np.asarray(values, dtype=float)
    except OverflowError:
        raise LimitError(f"{name} holds a number too large for floating point") from None
    if array.ndim > most_dimensions:
        raise InputError(f"{name} must hold one number per node, not an array of {array.shape}")
    return array
