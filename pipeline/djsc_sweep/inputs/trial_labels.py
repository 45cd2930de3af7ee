"""Keep the labels of trials distinct, however large they are.

A label may be a seed or a time in nanoseconds. From 2⁵³ on, a float cannot tell neighbouring whole
numbers apart, so such labels are taken from the file's entries and not from their float values.
"""

from collections.abc import Sequence

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError
from .numerals import read_numeral
from .raw_table import Entry

_FIRST_INEXACT = 2.0**53


def exact_labels(
    entries: Sequence[Entry] | np.ndarray, values: Floats, notes: list[str]
) -> np.ndarray:
    """Return a label for each entry of a `trial` column. `values` are the entries as floats."""
    large_rows = np.flatnonzero(np.abs(values) >= _FIRST_INEXACT)
    if len(large_rows) == 0:
        return values
    if isinstance(entries, np.ndarray) and entries.dtype.kind in "iu":
        return entries

    labels = values.astype(object)
    has_float_label = False
    for row in large_rows.tolist():
        entry = entries[row]
        if isinstance(entry, int):
            labels[row] = entry
        elif isinstance(entry, str):
            labels[row] = _whole_number_in(entry, values[row])
        elif isinstance(entry, float | np.floating):
            has_float_label = True
    if has_float_label:
        notes.append(
            "its trials are labelled with floating-point numbers above 2^53, which were rounded "
            "before they were saved. Check that no two trials have become one."
        )
    return labels


def label_text(label: float) -> str:
    """Return a label with all its digits."""
    return str(int(label)) if label == int(label) else str(label)


def _whole_number_in(text: str, value: float) -> int:
    """Return the large number that `text` spells, whose nearest float is `value`."""
    try:
        return int(read_numeral(text).number)
    except BadInputError:  # It is written as a complex number, and so comes from a float.
        return int(value)
