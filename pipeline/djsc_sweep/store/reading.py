"""This module opens a run and reads its rows, for the commands and functions that change nothing.

A reader takes no run lock, so it can be used while a launch is writing to the run.
"""

import logging
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import BadInputError
from .backfill import ShardReader
from .inventory import MISSING, shard_paths, take_inventory
from .manifest import Manifest, read_manifest

log = logging.getLogger("djsc_sweep")


def open_run(directory: Path) -> Manifest:
    """Check the footers of a run's shards, and return its manifest. Warn if rows are missing.

    Raises:
        BadInputError: The directory is not a run, or one of its shards is damaged.
    """
    manifest = read_manifest(directory)
    inventory = take_inventory(directory, manifest.sweep)
    for name, fault in inventory.faults.items():
        # A running launch may have committed a missing shard, or moved a damaged one away, since
        # the inventory was taken. Neither is an error.
        if (directory / name).exists() and fault != MISSING:
            raise BadInputError(f"{directory / name} {fault}; launch the sweep again to mend it")

    total_rows = manifest.sweep.row_count()
    if inventory.rows < total_rows:
        faults = "".join(f" {name} {fault}." for name, fault in inventory.faults.items())
        log.warning(
            f"{directory} is not finished: it holds {inventory.rows:,} of {total_rows:,} rows."
            f"{faults}"
        )
    return manifest


def read_rows(
    directory: Path,
    manifest: Manifest,
    table: str,
    columns: list[str] | None,
    wanted: pc.Expression,
) -> pa.Table:
    """Return the rows of a stored table that meet a condition, in the order of their shards.

    Args:
        directory: The run directory.
        manifest: The run's manifest.
        table: Either "results" or "frontier".
        columns: The columns to read, or None for all. They must include those that `wanted` uses.
        wanted: The condition.
    """
    reader = ShardReader(manifest, table, columns)
    pieces = [reader.read(path).filter(wanted) for path in shard_paths(directory, table)]
    # The empty table gives the answer its columns even if there is no shard.
    return pa.concat_tables([reader.schema.empty_table(), *pieces])
