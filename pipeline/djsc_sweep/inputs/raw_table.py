"""A file's cells under their headers, before any is understood. Every format is read into this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError
from .headers import tidy_header

MAX_UNPACKED_BYTES = 256 * 1024**2


class Gap(Enum):
    """Ways in which a cell has no value. One that is merely blank is the empty string."""

    ABSENT = "a key that this node lacks"
    UNCALCULATED = "a formula whose value was not saved"


class Percent(float):
    """A spreadsheet's 0.25 that is shown as 25 %. Its value is 25."""


@dataclass(frozen=True)
class TableOptions:
    """What the user says about a file. `columns` maps a header to a key, or to "" to skip it."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None

    def mapping_for(self, header: Any) -> str | None:
        folded = tidy_header(header).casefold()
        return next(
            (to for own, to in self.columns.items() if tidy_header(own).casefold() == folded), None
        )


@dataclass
class RawTable:
    headers: list[str]
    rows: list[list[Any]]  # Each as long as `headers`.
    row_numbers: list[int]  # What the user calls each row.
    row_word: str = "row"
    column_word: str = "column"
    delimiter: str = ""
    scalars: dict[str, Any] = field(default_factory=dict)  # Of the whole system, by header.

    def column(self, index: int) -> list[Any]:
        return [row[index] for row in self.rows]

    def remove_rows(self, places: set[int]) -> None:
        self.rows = [row for place, row in enumerate(self.rows) if place not in places]
        self.row_numbers = [n for place, n in enumerate(self.row_numbers) if place not in places]


def check_node_count(count: int) -> None:
    if count > MAX_NODES:
        raise BadInputError(
            f"there are more nodes than the limit of {MAX_NODES:,}. "
            "A table with a trial column may have more rows if it is saved as Parquet"
        )


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise BadInputError(f"unpacks past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
