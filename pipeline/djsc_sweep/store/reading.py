"""A run's rows, for those who only read."""

import logging
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..errors import BadInputError
from .backfill import ShardReader
from .inventory import shard_paths, take_inventory
from .manifest import Manifest, read_manifest


def open_run(directory: Path) -> Manifest:
    """The manifest of a run whose shards are all whole. An unfinished run gets a warning."""
    manifest = read_manifest(directory)
    found = take_inventory(directory, manifest.sweep)
    for name, fault in found.faults.items():
        if (directory / name).exists() and fault != "is missing":
            raise BadInputError(f"{directory / name} {fault}; launch the sweep again to mend it")
    if found.rows < (total := manifest.sweep.rows()):
        lost = "".join(f" {name} {fault}." for name, fault in found.faults.items())
        logging.getLogger("djsc_sweep").warning(
            f"{directory} is not finished: it holds {found.rows:,} of {total:,} rows.{lost}"
        )
    return manifest


def read_rows(
    directory: Path, manifest: Manifest, table: str, columns: list[str] | None, wanted: Any
) -> pa.Table:
    """`columns` must include those that `wanted` looks at."""
    reader = ShardReader(manifest, table, columns)
    parts = (reader.read(path).filter(wanted) for path in shard_paths(directory, table))
    return pa.concat_tables([reader.schema.empty_table(), *parts])
