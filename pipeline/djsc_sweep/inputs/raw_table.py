"""Define the common form into which every file format is read, and the limits on its size.

A `RawTable` has a file's headers and entries as they were written. Which column is which parameter,
and what value each entry has, is decided afterwards, in the same way for all formats.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import TypeAlias

import numpy as np

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError
from .headers import tidy_header

# The most data that a compressed file may hold. A small file can unpack to a very large one.
MAX_UNPACKED_BYTES = 256 * 1024**2

# The most rows of a table that holds several trials. Its entries become Python objects.
MAX_ROWS = 2_000_000

# The limits on drops that arrive as arrays, from Parquet or as matrices: the nodes of all trials
# together, and the size of all arrays once they are unpacked.
MAX_DROPS_ROWS = 20_000_000
MAX_DROPS_BYTES = 4 * 1024**3

# One value in a file's table, which is still to be validated. It is usually text, a number or a
# `Gap`, but a file may also hold dates, lists and more. A blank entry is the empty string.
Entry: TypeAlias = object


class Gap(Enum):
    """The ways in which an entry can lack a value, other than by being blank."""

    ABSENT = "a key that this node lacks"
    UNCALCULATED = "a formula whose value was not saved"


class ShownNumber(float):
    """A number as a spreadsheet shows it, with a unit. For 0.25, shown as 25 %, it is 25."""

    unit: str

    def __new__(cls, number: float, unit: str) -> "ShownNumber":
        """Return `number` with the text that is shown beside it."""
        shown = super().__new__(cls, number)
        shown.unit = unit
        return shown

    def __str__(self) -> str:
        return f"{float(self):.15g}"

    def __repr__(self) -> str:
        return repr(f"{self!s} {self.unit}")


@dataclass(frozen=True)
class TableOptions:
    """What the user says about how to read a file, with flags or in a spec's `node_table`."""

    # Maps a header to a key, which may have a unit, or to "" to skip the column.
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None  # The worksheet, JSON key, variable or group that has the nodes.
    encoding: str | None = None
    transpose: bool = False  # Whether rows and columns are the other way round than usual.

    @property
    def maps_by_number(self) -> bool:
        """Return whether the user maps a column by its number, which counts from 1."""
        return any(header.strip().isdecimal() and header.strip("0 ") for header in self.columns)

    def mapping_for(self, header: str) -> str | None:
        """Return what the user maps `header` to, or None if the user does not mention it."""
        for mapped_header, target in self.columns.items():
            if is_same_header(mapped_header, header):
                return target
        return None


@dataclass
class RawTable:
    """The entries of a file under their headers, with a row for each node."""

    headers: list[str]
    rows: list[list[Entry]]  # Each row is as long as `headers`.
    row_numbers: list[int]  # The number by which a message refers to each row.
    # True for a worksheet or a text file, where the user sees rows and columns. False for JSON,
    # MATLAB and Parquet, where the values have names.
    is_sheet: bool
    delimiter: str = ""  # What separates the entries of a text file. Empty for other formats.
    scalars: dict[str, Entry] = field(default_factory=dict)  # Values for all nodes, by header.
    is_transposed: bool = False  # Whether each row of this table is a column of the sheet.

    @property
    def row_word(self) -> str:
        """Return what a message calls a row of this table."""
        if self.is_transposed:
            return "column"
        return "row" if self.is_sheet else "node"

    @property
    def column_word(self) -> str:
        """Return what a message calls a column of this table."""
        if self.is_transposed:
            return "row"
        return "column" if self.is_sheet else "key"

    def column(self, index: int) -> list[Entry]:
        """Return the entries of one column, from top to bottom."""
        return [row[index] for row in self.rows]

    def remove_rows(self, indices: set[int]) -> None:
        """Remove the rows that have these indices in `rows`. The others keep their row numbers."""
        kept = [index for index in range(len(self.rows)) if index not in indices]
        self.rows = [self.rows[index] for index in kept]
        self.row_numbers = [self.row_numbers[index] for index in kept]


def entry_array(entries: Iterable[Entry]) -> np.ndarray:
    """Return entries as a one-dimensional array of objects, even if some are lists."""
    return np.fromiter(entries, dtype=object)


def is_same_header(first: str, second: str) -> bool:
    """Return whether two headers are equal apart from case, spacing and a comment mark."""
    return tidy_header(first).casefold() == tidy_header(second).casefold()


def check_node_count(count: int) -> None:
    """Raise `BadInputError` if an instance cannot have `count` nodes because they are too many."""
    if count > MAX_NODES:
        raise BadInputError(
            f"there are more nodes than the limit of {MAX_NODES:,}. "
            "A table may have more rows if it has a trial column"
        )


def check_row_count(count: int, limit: int) -> None:
    """Raise `BadInputError` if a table has more rows than `limit`, which `row_limit` gave."""
    if limit == MAX_NODES:
        check_node_count(count)
    elif count > limit:
        raise BadInputError(
            f"there are more rows than the limit of {limit:,}. Parquet, or a matrix of trials × "
            f"nodes in a binary file, may hold {MAX_DROPS_ROWS:,} nodes in all"
        )


def check_unpacked_size(size: int) -> None:
    """Raise `BadInputError` if `size` bytes are more than a file may unpack to."""
    if size > MAX_UNPACKED_BYTES:
        raise BadInputError(f"unpacks past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")


@contextmanager
def damage_as_bad_input(format_name: str) -> Iterator[None]:
    """Turn any error of a library that reads a file into `BadInputError`."""
    try:
        yield
    except BadInputError:
        raise
    except Exception as error:  # A damaged file fails in many ways.
        raise BadInputError(f"cannot be read as {format_name} ({error})") from None
