"""Read a table of drops whose columns are whole arrays.

A matrix of trials × nodes, or a long table with a `trial` column, can have millions of entries.
These are too many to read one by one, as `entries.py` does. Such a file becomes an `ArrayTable`,
which has one row for each node of each trial, and `array_values.py` converts a column at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError, prefix_input_errors
from .array_values import BadEntryError, column_values
from .drops import Drops, group_by_trial
from .entries import decimal_mark_of
from .headers import SERVICE, TRIAL, Heading
from .raw_table import RawTable, entry_array
from .signed_channels import heading_for_signs
from .trial_labels import exact_labels
from .values import ParameterValue


class ArrayColumn(NamedTuple):
    """One column of an `ArrayTable`. An entry that many rows share is held only once."""

    header: str
    heading: Heading
    entries: np.ndarray  # One-dimensional. It holds numbers, or objects as a `RawTable` does.
    entry_of_row: np.ndarray | None = None  # Indices into `entries`, or None if row i has entry i.

    def for_each_row(self, values: np.ndarray) -> np.ndarray:
        """Return a value for each row, given a value for each entry."""
        return values if self.entry_of_row is None else values[self.entry_of_row]

    def first_row_with(self, entry_index: int) -> int:
        """Return the first row that has this entry."""
        if self.entry_of_row is None:
            return entry_index
        return int((self.entry_of_row == entry_index).argmax())


@dataclass
class ArrayTable:
    """The columns of a table of drops, of which one is `trial`."""

    columns: list[ArrayColumn]
    # Holds the headers and the first rows. It tells the file's format, and has its scalars.
    sample: RawTable
    # Takes a header and a row, and returns their place in the file, such as "trial 3, node 1".
    locate: Callable[[str, int], str]
    trials: int | None = None  # The number of trials, if the shape of a matrix tells it.


def long_table(table: RawTable, headings: list[Heading]) -> ArrayTable:
    """Return the array form of a raw table that has a `trial` column."""
    columns = [
        ArrayColumn(table.headers[index], heading, entry_array(table.column(index)))
        for index, heading in enumerate(headings)
        if heading.holds_numbers
    ]
    return ArrayTable(
        columns, sample=table, locate=lambda _, row: f"{table.row_word} {table.row_numbers[row]}"
    )


def read_drops(
    table: ArrayTable, scalars: dict[str, ParameterValue], source: str, notes: list[str]
) -> Drops:
    """Convert and check every column, and return the rows grouped by trial."""
    columns = [column for column in table.columns if column.heading.holds_numbers]
    number_columns = [column.entries for column in columns if column.heading.key != SERVICE]
    decimal_mark = decimal_mark_of(table.sample, number_columns)

    arrays: dict[str, np.ndarray] = {}
    for column in columns:
        key = column.heading.key
        if key in arrays:
            raise BadInputError(f"{table.sample.column_word} {key!r} appears twice")
        heading = heading_for_signs(column.heading, column.entries, notes)
        values_by_key = _read_column(table, column._replace(heading=heading), decimal_mark)
        if key == TRIAL:
            values_by_key[key] = exact_labels(column.entries, values_by_key[key], notes)
        arrays |= {name: column.for_each_row(values) for name, values in values_by_key.items()}

    drops = group_by_trial(arrays.pop(TRIAL), arrays, scalars, notes, source)
    if table.trials not in (None, drops.trials):
        raise BadInputError(
            f"it has {table.trials:,} trials, but only {drops.trials:,} different labels under "
            f"{TRIAL!r}; give each trial its own label, or remove the labels"
        )
    return drops


def _read_column(
    table: ArrayTable, column: ArrayColumn, decimal_mark: str | None
) -> dict[str, Floats]:
    """Return the values of a column's entries, or raise with the place of the first bad one."""
    with prefix_input_errors(f"{table.sample.column_word} {column.header}"):
        try:
            return column_values(column.entries, column.heading, decimal_mark)
        except BadEntryError as error:
            place = table.locate(column.header, column.first_row_with(error.index))
            raise BadInputError(f"{place}: {error}") from None
