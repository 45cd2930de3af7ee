"""Define the common form into which every file format is read, and the limits on its size.

A `RawTable` has a file's headers and entries as they were written. Which column is which parameter,
and what value each entry has, is decided afterwards, in the same way for all formats.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TypeAlias

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError
from .headers import tidy_header

# The most data that a compressed file may hold. A small file can unpack to a very large one.
MAX_UNPACKED_BYTES = 256 * 1024**2

# One value in a file's table, which is still to be validated. It is usually text, a number or a
# `Gap`, but a file may also hold dates, lists and more. A blank entry is the empty string.
Entry: TypeAlias = object


class Gap(Enum):
    """The ways in which an entry can lack a value, other than by being blank."""

    ABSENT = "a key that this node lacks"
    UNCALCULATED = "a formula whose value was not saved"


class Percent(float):
    """A number that a spreadsheet shows as a percentage. For 0.25, shown as 25 %, it is 25."""


@dataclass(frozen=True)
class TableOptions:
    """What the user says about how to read a file, with flags or in a spec's `node_table`."""

    # Maps a header to a key, which may have a unit, or to "" to skip the column.
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None  # The worksheet, JSON key or MATLAB variable that has the nodes.
    encoding: str | None = None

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

    @property
    def row_word(self) -> str:
        """Return what a message calls a row of this table."""
        return "row" if self.is_sheet else "node"

    @property
    def column_word(self) -> str:
        """Return what a message calls a column of this table."""
        return "column" if self.is_sheet else "key"

    def column(self, index: int) -> list[Entry]:
        """Return the entries of one column, from top to bottom."""
        return [row[index] for row in self.rows]

    def remove_rows(self, indices: set[int]) -> None:
        """Remove the rows that have these indices in `rows`. The others keep their row numbers."""
        kept = [index for index in range(len(self.rows)) if index not in indices]
        self.rows = [self.rows[index] for index in kept]
        self.row_numbers = [self.row_numbers[index] for index in kept]


def is_same_header(first: str, second: str) -> bool:
    """Return whether two headers are equal apart from case, spacing and a comment mark."""
    return tidy_header(first).casefold() == tidy_header(second).casefold()


def check_node_count(count: int) -> None:
    """Raise `BadInputError` if an instance cannot have `count` nodes because they are too many."""
    if count > MAX_NODES:
        raise BadInputError(
            f"there are more nodes than the limit of {MAX_NODES:,}. "
            "A table with a trial column may have more rows if it is saved as Parquet"
        )


def check_unpacked_size(size: int) -> None:
    """Raise `BadInputError` if `size` bytes are more than a file may unpack to."""
    if size > MAX_UNPACKED_BYTES:
        raise BadInputError(f"unpacks past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
