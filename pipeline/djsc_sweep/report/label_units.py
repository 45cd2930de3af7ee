"""Reads the unit that an axis label names, so that the values can be drawn in that unit.

A label names its unit in brackets, as in "Rate (Mbit/s)", or as its last word, as in "Rate in
Mbit/s". This module imports no Matplotlib, because `launch` checks labels before any work.
"""

import re
from typing import NamedTuple

from ..errors import BadInputError
from ..inputs.units import is_known_unit, parse_unit
from .experiment_table import ExperimentTable
from .panel import Panel
from .quantities import Quantity, x_quantity, y_quantity

# One percent, as the plain share that is stored.
PERCENT = 0.01
# A label names this unit to show a share as a number from 0 to 1.
FRACTION = "fraction"

# The prefixes that a label may put before any unit, such as the "bit/J" of a user's utility.
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}

# Patterns and their replacements, which turn TeX and words into the symbols of units, in order.
_RESPELLINGS = (
    (r"\\mu\s*|μ", "µ"),
    (r"\\(mathrm|text|rm)|\\[,;! ]|[\\${}]", ""),
    (r"\b[Kk]ilo(?=bit|hertz)", "k"),
    (r"\b[Mm]ega", "M"),
    (r"\b[Gg]iga", "G"),
    (r"\b[Mm]illi(?=sec|watt)", "m"),
    (r"\b[Mm]icro(?=sec|watt)", "µ"),
    (r"sec(ond)?s?\b", "s"),
    (r"hertz\b", "Hz"),
    (r"watts?\b", "W"),
    (r"bits\b", "bit"),
    (r"( per | / )s\b|[ ·]s(\^-1|⁻¹)", "/s"),
)
_IN_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
# A word that follows a number, as in "Rate at 10 MHz", is not the unit of the axis.
_LAST_WORD = re.compile(r"[^\d\s]\s+([^\s()\[\]]+)\s*$")


class DisplayUnit(NamedTuple):
    """The unit in which an axis shows its values."""

    name: str  # An example is "MHz". It is empty for a plain number.
    size: float  # One such unit in base units, such as 1e6.


def check_axis_labels(table: ExperimentTable, panel: Panel) -> None:
    """Raise BadInputError if the user's label of an axis names a unit that does not suit it."""
    if panel.figure.x_label:
        named_unit(panel.figure.x_label, x_quantity(table, panel))
    if panel.figure.y_label:
        named_unit(panel.figure.y_label, y_quantity(table, panel))


def named_unit(label: str, quantity: Quantity) -> DisplayUnit | None:
    """Return the unit that the label names.

    Return None if the label names no unit, or if the unit of the values is not known.

    Raises:
        BadInputError: The label names a unit that is no multiple of the quantity's.
    """
    unit = "%" if quantity.is_ratio else quantity.unit
    if not unit:
        return None
    text = _respelled(label)
    in_brackets = _IN_BRACKETS.findall(text)
    last_words = _LAST_WORD.findall(text)
    for written in [*reversed(in_brackets), *last_words]:
        if unit == "%" and written == FRACTION:
            return DisplayUnit(name=FRACTION, size=1.0)
        size = _size_in(written, _respelled(unit))
        if size is not None:
            return DisplayUnit(name=written, size=size * PERCENT if unit == "%" else size)

    # A single letter at the end is more often a symbol, as in "Bandwidth W", than a unit.
    long_last_words = [word for word in last_words if len(word) > 1 or word == "%"]
    wrong_units = [word for word in in_brackets + long_last_words if _looks_like_unit(word)]
    if not unit.startswith("dB"):  # "Rate (linear)" then speaks of the scale of the axis.
        wrong_units = [word for word in wrong_units if word.lower() != "linear"]
    if wrong_units and quantity.unit:
        raise BadInputError(
            f"the label {label!r} names the unit {wrong_units[0]}, but its axis shows values in "
            f"{unit}; name that unit or a multiple of it, or leave the unit out"
        )
    return None


def _respelled(text: str) -> str:
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _size_in(written: str, unit: str) -> float | None:
    """Return how many of `unit` make one `written`, or None if that is no multiple of it."""
    for prefix, factor in _PREFIXES.items():
        if written == prefix + unit:
            return factor
    source = parse_unit(written)
    target = parse_unit(unit)
    if source.base and source.base == target.base:
        return float(source.multiple / target.multiple)
    return None


def _looks_like_unit(written: str) -> bool:
    """Return whether the text is a unit, or a quotient that holds one, such as "bit/s/Hz"."""
    return is_known_unit(written) or any(is_known_unit(part) for part in written.split("/"))
