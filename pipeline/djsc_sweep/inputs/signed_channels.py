"""Decide what a column of channels means if it has negative numbers, but no unit.

They are either real coefficients, whose magnitude counts as that of a complex one does, or values
in dB whose unit was left out. Coefficients of fading are near 1 or below, and either sign is
equally likely.
"""

import contextlib
import math

import numpy as np

from djsc_kernel.backend import CHANNELS, Floats

from .headers import Heading
from .raw_table import ShownNumber
from .units import AMPLITUDE

# Coefficients have a root mean square of about 1. For Rayleigh fading in dB, it is about 6.
_GREATEST_RMS_OF_COEFFICIENTS = 2.0
# By how many standard deviations the count of negative coefficients may exceed a half.
_GREATEST_EXCESS_OF_NEGATIVES = 4.0


def heading_for_signs(heading: Heading, entries: np.ndarray, notes: list[str]) -> Heading:
    """Return the heading of amplitudes if `entries` are signed coefficients, and else `heading`.

    Under `heading` itself, a negative entry is refused when it is read.
    """
    if heading.key not in CHANNELS or heading.unit != "":
        return heading
    numbers = _real_numbers(entries)
    if not (numbers < 0.0).any() or _look_like_decibels(numbers):
        return heading
    notes.append(
        f"{heading.key} has negative values, so it is read as real coefficients, of which the "
        f"magnitude is used. If they are in dB, name it or map it to '{heading.key} (dB)'."
    )
    return Heading(heading.key, AMPLITUDE)


def _real_numbers(entries: np.ndarray) -> Floats:
    """Return those entries that are finite real numbers without a unit."""
    if entries.dtype.kind not in "iuf":
        numbers = []
        for entry in entries.tolist() if entries.dtype.kind in "OU" else ():
            if isinstance(entry, str | int | float) and not isinstance(entry, ShownNumber):
                with contextlib.suppress(ValueError):
                    numbers.append(float(str(entry).replace(",", ".").replace("−", "-")))
        entries = np.array(numbers)
    return entries[np.isfinite(entries)].astype(float, copy=False)


def _look_like_decibels(numbers: Floats) -> bool:
    """Return whether numbers are too large, or too often negative, to be coefficients."""
    with np.errstate(over="ignore"):
        rms = math.sqrt(np.mean(numbers**2))
    excess = (2 * np.count_nonzero(numbers < 0.0) - numbers.size) / math.sqrt(numbers.size)
    is_one_sided = numbers.max() <= 0.0 or excess > _GREATEST_EXCESS_OF_NEGATIVES
    return bool(is_one_sided or rms > _GREATEST_RMS_OF_COEFFICIENTS)
