"""Turn a whole array of entries into the values of a parameter.

`values.parameter_value` decides what an entry means. This module is a faster way to the same
result for plain numbers, real or complex, and for text that spells them. The result is compared
with `parameter_value` at the least and the greatest number. Anything else, and any array for which
the two differ, is read by `parameter_value` itself, once for each distinct entry.
"""

import math
import re

import numpy as np

from djsc_kernel.backend import CHANNELS, PARAMETERS, Floats

from ..errors import BadInputError
from .drops import CAP_PERCENT, split_caps
from .headers import PATH_GAIN, TRIAL, Heading
from .raw_table import Entry, Gap
from .units import AMPLITUDE, POWER_RATIO, convert_column, is_convertible, is_in_decibels
from .values import MAY_BE_BLANK, UPPER_LIMITS, ParameterValue, is_missing_limit, parameter_value

# The characters of real and of complex numbers without a unit. A line end separates the entries.
_REAL_TEXT = re.compile(r"[0-9eE+\-.\n]*")
_COMPLEX_TEXT = re.compile(r"[0-9eE+\-.\nij() ]*")
# Python would read `(21.5)` as 21.5, but a spreadsheet may write a negative number so.
_REAL_IN_BRACKETS = re.compile(r"[^ij]\)")
_SPACED_SIGN = re.compile(r" ([+-]) ")


class BadEntryError(BadInputError):
    """An entry of an array cannot be read. The caller knows where `index` is in the file."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def column_values(
    entries: np.ndarray, heading: Heading, decimal_mark: str | None
) -> dict[str, Floats]:
    """Return the values of `entries` by key, or raise `BadEntryError` about a bad one.

    Caps give two arrays, as `CAP_PERCENT` explains.
    """
    numbers = _as_numbers(entries, decimal_mark)
    if numbers is not None and heading.unit is not None:
        values = _converted(numbers, heading.unit, heading.key)
        if heading.key in UPPER_LIMITS:
            values = np.where(np.isnan(numbers), np.inf, values)
        if _agrees_with_single_entries(values, entries, heading, decimal_mark):
            return _with_relative_caps(values) if heading.key == "max_hz" else {heading.key: values}
    return _read_distinct_entries(entries, heading, decimal_mark)


def _as_numbers(entries: np.ndarray, decimal_mark: str | None) -> np.ndarray | None:
    """Return the entries as floats or as complex numbers, or None if some need closer reading."""
    if entries.dtype.kind in "iuf":
        return entries.astype(float, copy=False)
    if entries.dtype.kind == "c":
        return entries.astype(complex, copy=False)

    objects = entries.tolist()
    types = set(map(type, objects))
    try:
        if types <= {int, float, complex}:
            return np.array(objects, complex if complex in types else float)
        if types == {str} and decimal_mark is not None:
            return _parse_texts(objects, decimal_mark)
    except (ValueError, OverflowError):
        pass
    return None


def _parse_texts(texts: list[str], decimal_mark: str) -> np.ndarray | None:
    """Return the numbers that `texts` spell, or None or a `ValueError` unless all are plain."""
    text = "\n".join(texts)
    if text.count("\n") != len(texts) - 1:
        return None
    if decimal_mark == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if _REAL_TEXT.fullmatch(text):
        return np.fromiter(map(float, text.split("\n")), float)
    if _COMPLEX_TEXT.fullmatch(text) and not _REAL_IN_BRACKETS.search(text):
        in_python_form = _SPACED_SIGN.sub(r"\1", text).replace("+-", "-").replace("i", "j")
        return np.fromiter(map(complex, in_python_form.split("\n")), complex)
    return None


def _converted(numbers: np.ndarray, written_unit: str, key: str) -> Floats:
    """Return numbers in their parameter's unit, with NaN for any that cannot be converted here.

    A channel gain becomes an amplitude, whether it is complex or in dB.
    """
    with np.errstate(all="ignore"):
        if key == PATH_GAIN and written_unit == AMPLITUDE:
            return 20.0 * np.log10(np.abs(numbers))
        if np.iscomplexobj(numbers):
            if key in CHANNELS and written_unit in ("", AMPLITUDE):
                return np.hypot(numbers.real, numbers.imag)
            numbers = np.where(numbers.imag == 0.0, numbers.real, np.nan)
        if key == TRIAL:
            return numbers
        if written_unit == AMPLITUDE:
            return np.abs(numbers)
        if written_unit == POWER_RATIO:
            return np.sqrt(numbers)
        if key in CHANNELS and is_in_decibels(written_unit):
            return 10.0 ** (numbers / 20.0)
        if not is_convertible(written_unit, PARAMETERS[key].unit):
            return np.full(numbers.shape, np.nan)
        return convert_column(numbers, written_unit, PARAMETERS[key].unit)


def _agrees_with_single_entries(
    values: Floats, entries: np.ndarray, heading: Heading, decimal_mark: str | None
) -> bool:
    """Return whether `values` are valid, and are what `parameter_value` makes of `entries`."""
    key = heading.key
    is_valid = np.isfinite(values) if key == TRIAL else PARAMETERS[key].allowed.holds(values)
    is_no_cap = (values == np.inf) & (key == "max_hz")
    if not (is_valid | is_no_cap).all():
        first_invalid = int((is_valid | is_no_cap).argmin())
        _value_of(entries.item(first_invalid), first_invalid, heading, decimal_mark)
        return False
    if key == TRIAL:  # A label has no unit.
        return True

    greatest = np.where(is_no_cap, -np.inf, values).argmax()
    for index in (int(values.argmin()), int(greatest)):
        expected = _value_of(entries.item(index), index, heading, decimal_mark)
        if isinstance(expected, str):
            if not is_no_cap[index]:
                return False
        elif not math.isclose(expected, values[index], rel_tol=1e-12, abs_tol=1e-300):
            return False
    return True


def _with_relative_caps(caps_hz: Floats) -> dict[str, Floats]:
    """Return the two columns of caps, where infinity means that a node may have the whole band."""
    is_no_cap = caps_hz == np.inf
    return {
        "max_hz": np.where(is_no_cap, np.nan, caps_hz),
        CAP_PERCENT: np.where(is_no_cap, 100.0, np.nan),
    }


def _read_distinct_entries(
    entries: np.ndarray, heading: Heading, decimal_mark: str | None
) -> dict[str, Floats]:
    """Read entries by the rules for single ones, such as those for text with units."""
    value_by_entry: dict[tuple[type, str], ParameterValue] = {}
    values = []
    for index, entry in enumerate(entries.tolist()):
        identity = (type(entry), repr(entry))  # The entry may be a list, which has no hash.
        if identity not in value_by_entry:
            value_by_entry[identity] = _value_of(entry, index, heading, decimal_mark)
        values.append(value_by_entry[identity])
    if heading.key == "max_hz":
        return split_caps(values)
    return {heading.key: np.array(values, float)}


def _value_of(
    entry: Entry, index: int, heading: Heading, decimal_mark: str | None
) -> ParameterValue:
    """Return the value of the entry that is at `index` in its array, or raise `BadEntryError`."""
    if isinstance(entry, Gap):
        raise BadEntryError(index, f"it is {entry.value}")
    if is_missing_limit(entry, heading.key):
        entry = ""
    is_blank = entry == "" and heading.key not in MAY_BE_BLANK
    if is_blank or (isinstance(entry, float) and math.isnan(entry)):
        raise BadEntryError(
            index,
            f"it is {'empty' if is_blank else 'NaN'}. Trials that differ in their number of nodes "
            "need a table with a trial column, and a row for each node",
        )
    try:
        return parameter_value(entry, heading, decimal_mark)
    except BadInputError as error:
        raise BadEntryError(index, str(error)) from None
