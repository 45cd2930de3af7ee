"""This module defines what a run records about whether a user's function repeats its answers.

The manifest has one record for each function, which lasts until that function's rows are replaced.
A function whose rows are all from version 0.2 or earlier has none.
"""

from dataclasses import dataclass, field


@dataclass
class Repeatability:
    """What solving some rows of one function again has shown. The fields are stored keys.

    Attributes:
        checked_rows: How many rows were solved again, over all launches.
        differing_rows: In how many of them the allocation, or the utility, came out differently.
        varying_extras: The names of the extras that came out differently.
        shared_files: The scratch files that several workers used under the same name.
    """

    checked_rows: int = 0
    differing_rows: int = 0
    varying_extras: list[str] = field(default_factory=list)
    shared_files: list[str] = field(default_factory=list)

    @property
    def repeats(self) -> bool | None:
        """Return whether the allocations or utilities repeat, or None if none was checked."""
        return self.differing_rows == 0 if self.checked_rows else None
