"""Commits shards to a run directory, and mends it. The caller holds its lock."""

import json
import logging
import re
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

import pyarrow.compute as pc

from ..errors import RunError, listed
from ..files import write_whole
from .backfill import ShardReader
from .code_store import CodeStore
from .inventory import LEDGER_NAME, Inventory, read_ledger, shard_paths, take_inventory
from .lock import RunLock
from .manifest import Manifest
from .schema import FAILED, TABLES
from .shard import Shard, encode, read_contents, read_shard, stored_columns
from .staging import Stage

SET_ASIDE = "damaged"
WRITING_THREADS = 4
MAX_LOG_BYTES = 100 * 1024**2
EMPTY_SHARD = "part-0000000.parquet"  # So that the table can be read before it has rows.

log = logging.getLogger("djsc_sweep")


def _ledger_line(name: str, checksum: int) -> bytes:
    return json.dumps([name, checksum]).encode() + b"\n"


class Writer:
    def __init__(self, directory: Path, manifest: Manifest, run_lock: RunLock) -> None:
        self.directory, self.manifest, self.run_lock = directory, manifest, run_lock
        self.code_store, self.log_path = CodeStore(directory), directory / "workers.log"
        self.stage = Stage(directory.absolute(), run_lock.token)
        self._threads, self._writing = ThreadPoolExecutor(WRITING_THREADS), deque[Future[None]]()
        names = [
            *read_ledger(directory),
            *(p.name for t in TABLES for p in shard_paths(directory, t)),
        ]
        self._outputs: dict[str, set[str]] = {}
        self._number = max(
            (int(n) for name in names for n in re.findall(r"part-(\d+)", name)), default=0
        )

    def write_manifest(self) -> None:
        self.run_lock.check()
        self.manifest.write(self.directory)

    def add_to_log(self, text: str) -> None:
        if text and not (self.log_path.exists() and self.log_path.stat().st_size > MAX_LOG_BYTES):
            with self.log_path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)
                if file.tell() > MAX_LOG_BYTES:
                    file.write("\n[The log is full. Remove it to see later output.]\n")

    def note_files(self, read: dict[str, dict[str, str]], written: dict[str, set[str]]) -> None:
        """Record what users' functions have read, before the rows that depend on it."""
        for name, files in read.items():
            code, own = self.manifest.sweep.inputs.code[name], self._outputs.setdefault(name, set())
            own |= written[name]
            files = {file: digest for file, digest in files.items() if file not in own}
            if changed := code.conflicts(files):
                raise RunError(
                    f"{listed(changed)}, which {name} reads, changed while the sweep ran. "
                    "No row of "
                    "the new version is stored. Undo the edit, or launch with --replace-edited."
                )
            known = {
                file: digest for file, digest in (code.files | files).items() if file not in own
            }
            if known != code.files:
                code.files = known
                self.code_store.keep(name, code, {})
                self.write_manifest()

    def _put(self, name: str, shard: Shard) -> None:
        self.run_lock.check()
        with (self.directory / LEDGER_NAME).open("ab") as ledger:
            ledger.write(_ledger_line(name, shard.checksum))
        if shard.staged:
            (self.directory / shard.staged).replace(self.directory / name)
        else:  # Polars reads every file in a table's folder, so the scratch file stays out of it.
            write_whole(self.directory / name, shard.encoded, scratch_in=self.directory)

    def commit(self, table: str, shard: Shard) -> None:
        """In the background, since the disk is the driver's limit. `flush` waits for it."""
        self._number += 1
        while self._writing and (self._writing[0].done() or len(self._writing) > WRITING_THREADS):
            self._writing.popleft().result()
        name = f"{table}/part-{self._number:07d}.parquet"
        self._writing.append(self._threads.submit(self._put, name, shard))

    def flush(self) -> None:
        writing, self._writing = self._writing, deque()
        wait(writing)
        for one in writing:
            one.result()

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

    def remove_grid_points(self, found: Inventory, grid_points: set[int]) -> None:
        for name in found.checksums:
            contents = read_contents(self.directory / name)
            if contents and any(grid_point in grid_points for grid_point, _, _ in contents.spans):
                self._remove([name], pc.field("cell_id").isin(sorted(grid_points)))
