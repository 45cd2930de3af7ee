"""Apply the units that a file keeps beside its data, and not in a header.

Such a *stored unit* may be an attribute in HDF5, a property of a MATLAB table, the metadata of a
Parquet column, or a word in the name of a file. The reader attaches it to the column's name, as a
`NameWithUnit`, and so it reaches the step that decides what the header means.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from djsc_kernel.backend import PARAMETERS

from ..errors import BadInputError
from .header_parts import looks_like_unit, split_header
from .headers import (
    ColumnHeading,
    Heading,
    agreed_unit,
    has_unit_suffix,
    is_abbreviation,
    read_unit,
    unit_of_key,
    unsuitable_unit_advice,
)

# The names under which a file keeps a unit, in lower case.
UNIT_NAMES = ("units", "unit")

# Letters straight after a digit belong to that number, as in `H_28GHz` or `H_snr10dB`.
_LETTERS_AFTER_DIGIT = re.compile(r"(?<=\d)[A-Za-z]+")


class NameWithUnit(str):
    """The name of a column or a variable, with the unit that the file keeps for it."""

    unit: str = ""
    file_name: str = ""  # Without its suffix. It is set only for a matrix that has no name.


def with_unit_attached(name: str, unit: str, file_name: str = "") -> str:
    """Return `name` with a stored unit, which is empty if the file keeps none."""
    if not unit and not file_name:
        return name
    named = NameWithUnit(name)
    named.unit = unit
    named.file_name = file_name
    return named


def attached_unit(name: str) -> str:
    """Return the stored unit of a name as it was written, or "" if it has none."""
    return name.unit if isinstance(name, NameWithUnit) else ""


def attached_file_name(name: str) -> str:
    """Return the name of the file if `name` stands for its unnamed matrix, and else ""."""
    return name.file_name if isinstance(name, NameWithUnit) else ""


def units_in_metadata(metadata: Mapping[Any, Any]) -> list[str]:
    """Return the unit among attributes. A table may have several there, one for each column."""
    found = [
        [_as_text(unit) for unit in np.ravel(metadata[name]).tolist()]
        for name in metadata
        if _as_text(name).lower() in UNIT_NAMES
    ]
    if any(units != found[0] for units in found):  # Both are kept, so that the column is refused.
        return [" and ".join(unit for units in found for unit in units)]
    return found[0] if found else []


def unit_of_array(array: object) -> str:
    """Return the unit of an array in Python, as Astropy, Pint, xarray and h5py keep it."""
    attributes = getattr(array, "attrs", None)
    if isinstance(attributes, Mapping):
        return ", ".join(units_in_metadata(attributes))
    return next((str(getattr(array, name)) for name in UNIT_NAMES if hasattr(array, name)), "")


def unit_in_file_name(file_name: str, key: str) -> str:
    """Return the unit that a file's name states for its matrix of `key`, or "" if there is none.

    A name says more than a header does. So a unit that does not suit `key` counts only at its end.
    """
    text = _LETTERS_AFTER_DIGIT.sub("", file_name)
    parts = split_header(text)
    inner_units = [unit for unit in parts.inner_units if len(unit) > 1 or text.endswith(unit)]
    words = dict.fromkeys((*parts.units, *inner_units))
    suitable = [word for word in words if read_unit(word, key) is not None]
    for word in suitable:
        # In `H_10_dB`, the unit may be that of the number. Both together are refused.
        if quantity := re.search(rf"(?<![A-Za-z\d])\d+[ _-]{re.escape(word)}", file_name):
            return quantity[0]
    unsuitable = [unit for unit in parts.units if len(unit) > 1 and looks_like_unit(unit)]
    return " and ".join(suitable or unsuitable)


def stored_unit(header: str, key: str) -> str | None:
    """Return the stored unit of a column of `key`, or None. Raise if it does not suit `key`."""
    written = attached_unit(header)
    if not written or key not in PARAMETERS:
        return None
    unit = read_unit("-" if written.lower() == "none" else written, key)
    if unit is not None:
        return unit
    advice = unsuitable_unit_advice(written, key)
    if attached_file_name(header):
        raise BadInputError(
            f"the name of the file seems to state a unit, but {advice}. If it is not the unit of "
            "the matrix, rename the file"
        )
    raise BadInputError(f"the file keeps a unit for {header!r}, but {advice}")


def unmapped_heading(header: str, heading: Heading) -> ColumnHeading:
    """Return the heading of a column that is not mapped, with its stored unit if it has one.

    `heading` is what the header means by itself.
    """
    key = heading.key
    # A header such as `tau` has the key's unit by default, but does not state it.
    states_no_unit = not has_unit_suffix(key) and not split_header(header).units
    is_assumed = states_no_unit and heading.unit == unit_of_key(key)

    may_be_no_key = heading.unit is None and is_abbreviation(header)  # Such as `y`, in volts.
    if may_be_no_key and read_unit(attached_unit(header), key) is None:
        return ColumnHeading(heading)
    unit = stored_unit(header, key)
    if unit is None:
        return ColumnHeading(heading, unit_is_assumed=is_assumed)
    header_unit = None if is_assumed else heading.unit
    return ColumnHeading(Heading(key, agreed_unit(header, header_unit, unit)))


def _as_text(value: object) -> str:
    """Return text or bytes as text, without the padding around it."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.strip(" \0")
