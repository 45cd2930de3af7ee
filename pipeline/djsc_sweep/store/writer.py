"""Commits shards to a run directory, and mends it. The caller holds its lock."""

import json
import logging
import re
import time
from collections.abc import Iterable
from pathlib import Path

import pyarrow.compute as pc

from ..files import write_whole
from .growth import ShardReader
from .inventory import LEDGER_NAME, Inventory, read_ledger, shard_paths, take_inventory
from .manifest import Manifest
from .schema import FAILED, TABLES
from .shard import Shard, encode, read_contents, read_shard, stored_columns

SET_ASIDE = "damaged"
EMPTY_SHARD = "part-0000000.parquet"  # So that the table can be read before it has rows.

log = logging.getLogger("djsc_sweep")


def _ledger_line(name: str, checksum: int) -> bytes:
    return json.dumps([name, checksum]).encode() + b"\n"


class Writer:
    def __init__(self, directory: Path, manifest: Manifest) -> None:
        self.directory, self.manifest = directory, manifest
        names = [
            *read_ledger(directory),
            *(p.name for t in TABLES for p in shard_paths(directory, t)),
        ]
        self._number = max(
            (int(n) for name in names for n in re.findall(r"part-(\d+)", name)), default=0
        )

    def _put(self, name: str, shard: Shard) -> None:
        with (self.directory / LEDGER_NAME).open("ab") as ledger:
            ledger.write(_ledger_line(name, shard.checksum))
        # Polars reads every file in a table's folder, so the scratch file stays out of it.
        write_whole(self.directory / name, shard.encoded, scratch_in=self.directory)

    def commit(self, table: str, shard: Shard) -> None:
        self._number += 1
        self._put(f"{table}/part-{self._number:07d}.parquet", shard)

    def mend(self) -> Inventory:
        """Check every shard, and set aside the unsound ones so that their rows count as missing."""
        found = take_inventory(self.directory, self.manifest.sweep, verify=True)
        for name, fault in found.faults.items():
            if (path := self.directory / name).exists():
                (self.directory / SET_ASIDE).mkdir(exist_ok=True)
                path.rename(self.directory / SET_ASIDE / f"{path.name}.{time.time_ns()}")
                fault += f" and was moved to {SET_ASIDE}/"
            log.warning("%s %s; any rows that are now missing will be computed again.", name, fault)
        sound = b"".join(_ledger_line(*entry) for entry in sorted(found.checksums.items()))
        ledger = self.directory / LEDGER_NAME
        if not ledger.exists() or sorted(ledger.read_bytes().splitlines(True)) != sorted(
            sound.splitlines(True)
        ):
            write_whole(ledger, sound)
        for folder in ("", *TABLES):
            for scratch in (self.directory / folder).glob(".*.parquet.tmp"):
                scratch.unlink()
        return found

    def grow(self) -> None:
        """Give every shard the columns of the manifest, which must already be on disk.

        Each is replaced in one rename, and the ledger knows both versions. The empty shard goes
        last: plain readers take their columns from it, and so never ask a shard for one it lacks.
        """
        for table in filter(self.manifest.sweep.rows, TABLES):
            reader, empty = ShardReader(self.manifest, table), self.directory / table / EMPTY_SHARD
            paths = sorted(shard_paths(self.directory, table), key=lambda path: path == empty)
            stale = [path for path in paths if {*reader.schema.names} - {*stored_columns(path)}]
            if stale:
                log.info("Adding new columns to the %d shards of %s.", len(stale), table)
            for path in stale:
                self._put(f"{table}/{path.name}", encode(reader.read(path)))
            if not empty.exists():
                empty.parent.mkdir(exist_ok=True)
                self._put(f"{table}/{EMPTY_SHARD}", encode(reader.schema.empty_table()))

    def _remove(self, names: Iterable[str], unwanted: pc.Expression) -> None:
        for name in names:
            self._put(name, encode(read_shard(self.directory / name).filter(~unwanted)))

    def remove_failed(self, found: Inventory) -> None:
        self._remove(found.with_failures, pc.field("status").isin(FAILED))

    def remove_cells(self, found: Inventory, cells: set[int]) -> None:
        for name in found.checksums:
            contents = read_contents(self.directory / name)
            if contents and any(cell in cells for cell, _, _ in contents.spans):
                self._remove([name], pc.field("cell_id").isin(sorted(cells)))
