"""This module finds out which rows a run directory holds, and which of its shards are damaged.

A launch uses the inventory to decide what is left to compute, and `status` and the report use it
to count rows. Nothing here writes, so no run lock is needed.

The *name* of a shard is its path inside the run directory, such as `results/part-0000001.parquet`.
"""

import hashlib
import json
import zlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from ..plan.coverage import Coverage
from ..spec.sweep import Sweep
from .ledger import read_ledger
from .schema import FAILED_STATUSES, STORED_TABLES
from .shard import Contents, read_contents

# These are the faults that a shard can have. Each follows the shard's name in a message.
MISSING = "is missing"
_UNREADABLE = "is truncated or unreadable"
_OF_ANOTHER_SWEEP = "holds rows of another sweep"
_REPEATS_ROWS = "repeats rows of another shard"
_CHANGED = "has changed since it was written"


def shard_paths(directory: Path, table: str) -> list[Path]:
    """Return the paths of one table's shards, sorted. Hidden files are not shards."""
    paths = (directory / table).glob("*.parquet")
    return sorted(path for path in paths if not path.name.startswith("."))


def shard_names(directory: Path) -> list[str]:
    """Return the names of the shards of all tables that are on disk."""
    return [
        f"{table}/{path.name}" for table in STORED_TABLES for path in shard_paths(directory, table)
    ]


def rows_fingerprint(directory: Path) -> str:
    """Return a digest of the shards' file names and sizes, which changes when the rows do."""
    sizes = [
        (path.name, path.stat().st_size)
        for table in STORED_TABLES
        for path in shard_paths(directory, table)
    ]
    return hashlib.sha256(json.dumps(sizes).encode()).hexdigest()


@dataclass
class Inventory:
    """An inventory tells what a run holds. Only the rows of intact shards are counted.

    Attributes:
        coverage: Which trials of which grid points are stored.
        statuses: The number of rows with each status. A whole frontier counts as one row.
        checksums: The checksum of each intact shard, by name. It is filled in only if the
            inventory was taken with `verify`.
        shards_with_failures: The names of the intact shards that hold failed rows.
        faults: What is wrong with each shard that is damaged or missing, by name.
    """

    coverage: Coverage = field(default_factory=Coverage)
    statuses: Counter[str] = field(default_factory=Counter)
    checksums: dict[str, int] = field(default_factory=dict)
    shards_with_failures: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        """Return the number of stored rows, including those that have no result."""
        return self.statuses.total()

    @property
    def failed(self) -> int:
        """Return the number of failed rows. An infeasible row has not failed."""
        return sum(self.statuses[status] for status in FAILED_STATUSES)

    def add_shard(self, name: str, contents: Contents) -> None:
        """Count the rows of an intact shard."""
        self.coverage.add(contents.spans)
        self.statuses.update(contents.statuses)
        if contents.failed:
            self.shards_with_failures.append(name)


def take_inventory(directory: Path, sweep: Sweep, verify: bool = False) -> Inventory:
    """Check the shards of a run against its sweep and its ledger, and count their rows.

    By default only the footer of each shard is read. With `verify`, every byte is read and checked
    against the ledger. A shard that the ledger does not list is accepted if nothing else is wrong
    with it, so that the loss of the ledger costs no rows.
    """
    ledger = read_ledger(directory)
    on_disk = shard_names(directory)
    inventory = Inventory()
    for name in sorted(ledger.keys() - set(on_disk)):
        inventory.faults[name] = MISSING

    # Of two shards with the same rows, the later one is reported. The shards in the ledger go
    # first, so that a stray copy is reported and its original is kept.
    in_ledger = [name for name in on_disk if name in ledger]
    not_in_ledger = [name for name in on_disk if name not in ledger]
    for name in in_ledger + not_in_ledger:
        path = directory / name
        contents = read_contents(path)
        checksum = zlib.crc32(path.read_bytes()) if verify else None
        if contents is None:
            inventory.faults[name] = _UNREADABLE
        elif not _belongs_to_sweep(contents, sweep):
            inventory.faults[name] = _OF_ANOTHER_SWEEP
        elif any(inventory.coverage.overlaps(span) for span in contents.spans):
            inventory.faults[name] = _REPEATS_ROWS
        elif checksum is not None and name in ledger and checksum not in ledger[name]:
            inventory.faults[name] = _CHANGED
        else:
            inventory.add_shard(name, contents)
            if checksum is not None:
                inventory.checksums[name] = checksum
    return inventory


def _belongs_to_sweep(contents: Contents, sweep: Sweep) -> bool:
    """Return whether the sweep has every grid point and every trial that a shard holds."""
    for grid_point_id, _, stop_trial in contents.spans:
        grid_point = sweep.grid_points.get(grid_point_id)
        if grid_point is None or stop_trial > grid_point.trials:
            return False
    return True
