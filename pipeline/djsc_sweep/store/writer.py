"""This module commits shards to a run directory, and repairs or updates those that are there.

A launch creates a `Writer` after it has taken the run lock. It first calls `repair` and
`add_missing_columns` to bring the stored shards into order. The driver then calls `commit` for each
task.

A shard always appears, or is replaced, by one rename. A reader therefore never sees half a shard,
and a launch can be killed at any moment without harm to the rows that are stored.
"""

import logging
import re
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

import pyarrow.compute as pc

from ..errors import RunError, join_with_and
from ..files import write_atomically
from .backfill import ShardReader
from .code_store import CodeStore
from .inventory import Inventory, shard_names, shard_paths, take_inventory
from .ledger import append_to_ledger, read_ledger, rewrite_ledger
from .lock import RunLock
from .manifest import Manifest
from .schema import FAILED_STATUSES, STORED_TABLES
from .shard import Shard, encode_shard, read_contents, read_shard
from .staging import StagingArea

DAMAGED_FOLDER = "damaged"  # A damaged shard is moved to this folder of the run, and not deleted.
WRITING_THREADS = 4  # This many shards are written at the same time.
MAX_LOG_BYTES = 100 * 1024**2  # Nothing is added to workers.log once it is larger than this.
# Each table starts with this shard without rows, so that it can be read before it has any rows.
EMPTY_SHARD = "part-0000000.parquet"

log = logging.getLogger("djsc_sweep")


class Writer:
    """Write the shards, the manifest and the log of a run, for the launch that holds its lock.

    Attributes:
        directory: The run directory.
        manifest: The manifest in memory. Call `write_manifest` after changing it.
        run_lock: The run lock, which is checked before a shard or the manifest is written.
        code_store: The run's copies of the files of users' functions.
        staging_area: The place where workers may put their shards for `commit`.
        log_path: The file that collects what workers print, and the tracebacks of failed rows.
        output_files: For each function of the user's, the scratch files and the former inputs that
            it has written during this launch.
    """

    def __init__(self, directory: Path, manifest: Manifest, run_lock: RunLock) -> None:
        self.directory = directory
        self.manifest = manifest
        self.run_lock = run_lock
        self.code_store = CodeStore(directory)
        self.staging_area = StagingArea(directory=directory.absolute(), token=run_lock.token)
        self.log_path = directory / "workers.log"
        self._threads = ThreadPoolExecutor(WRITING_THREADS)
        self._pending_writes: deque[Future[None]] = deque()  # The oldest comes first.
        self._last_shard_number = _highest_shard_number(directory)
        self.output_files: dict[str, set[str]] = {}

    def write_manifest(self) -> None:
        """Write `manifest` to disk. Raise RunError if this launch has lost the run lock."""
        self.run_lock.check()
        self.manifest.write(self.directory)

    def add_to_log(self, text: str) -> None:
        """Append text to workers.log, unless the log is full."""
        if not text:
            return
        if self.log_path.exists() and self.log_path.stat().st_size > MAX_LOG_BYTES:
            return
        with self.log_path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(text)
            if file.tell() > MAX_LOG_BYTES:
                file.write("\n[The log is full. Remove it to see later output.]\n")

    def record_input_files(
        self, read: dict[str, dict[str, str]], written: dict[str, set[str]]
    ) -> None:
        """Record in the manifest which files users' functions have read, and keep copies of them.

        Call this before committing the rows that depend on those files. A file that a function
        writes itself is its output, and is not recorded even if the function also reads it.

        Args:
            read: For each function by name, the digest of each file that it has read, by path.
            written: For each function by name, the paths of the files that it has written.

        Raises:
            RunError: A file differs from the version that the function read earlier.
        """
        for name, files_read in read.items():
            code = self.manifest.sweep.inputs.code[name]
            output_files = self.output_files.setdefault(name, set())
            output_files.update(written[name])

            new_inputs = _without_files(files_read, output_files)
            changed = code.files_that_differ(new_inputs)
            if changed:
                raise RunError(
                    f"{join_with_and(changed)}, which {name} reads, changed while the sweep ran. "
                    "No row of the new version is stored. Undo the edit, or launch with "
                    "--replace-edited."
                )

            all_inputs = _without_files(code.files, output_files) | new_inputs
            if all_inputs != code.files:
                code.files = all_inputs
                self.code_store.store_files(name, code, {})
                self.write_manifest()

    def commit(self, table: str, shard: Shard) -> None:
        """Start to add a shard to a table. Call `flush` to wait until it is on disk.

        The shard is written in the background, because the disk is what limits the driver. If the
        write fails, its error is raised by a later call of `commit` or by `flush`.
        """
        self._last_shard_number += 1
        name = f"{table}/part-{self._last_shard_number:07d}.parquet"
        self._collect_writes()
        self._pending_writes.append(self._threads.submit(self._write_shard, name, shard))

    def flush(self) -> None:
        """Wait until all writes have ended, and then raise the error of the first that failed."""
        writes = self._pending_writes
        self._pending_writes = deque()
        wait(writes)
        for write in writes:
            write.result()

    def _collect_writes(self) -> None:
        """Take finished writes off the queue, and wait while it has more writes than threads."""
        while self._pending_writes:
            is_queue_full = len(self._pending_writes) > WRITING_THREADS
            if not is_queue_full and not self._pending_writes[0].done():
                return
            oldest = self._pending_writes.popleft()
            oldest.result()  # This waits for the write, and raises its error if it failed.

    def _write_shard(self, name: str, shard: Shard) -> None:
        """Enter a shard in the ledger, and rename it into place, over any shard of that name."""
        self.run_lock.check()
        append_to_ledger(self.directory, name, shard.checksum)
        path = self.directory / name
        if shard.staged_name:
            (self.directory / shard.staged_name).replace(path)
        else:
            # Polars reads every file in a table's folder, so the scratch file stays out of it.
            write_atomically(path, shard.encoded, scratch_folder=self.directory)

    def repair(self) -> Inventory:
        """Verify every shard, move the damaged ones away, and return the run's inventory.

        The rows of a damaged shard count as missing, so the launch computes them again. Afterwards
        the ledger lists exactly the intact shards, and no scratch file of a shard is left.
        """
        inventory = take_inventory(self.directory, self.manifest.sweep, verify=True)
        for name, fault in inventory.faults.items():
            path = self.directory / name
            if path.exists():
                self._move_to_damaged_folder(path)
                fault += f" and was moved to {DAMAGED_FOLDER}/"
            log.warning("%s %s; any rows that are now missing will be computed again.", name, fault)
        rewrite_ledger(self.directory, inventory.checksums)
        self._delete_scratch_files()
        return inventory

    def _move_to_damaged_folder(self, path: Path) -> None:
        """Move a shard out of its table. The time is appended to its name to make that unique."""
        folder = self.directory / DAMAGED_FOLDER
        folder.mkdir(exist_ok=True)
        path.rename(folder / f"{path.name}.{time.time_ns()}")

    def _delete_scratch_files(self) -> None:
        """Delete the half-written and the staged shards that a killed launch left behind."""
        table_folders = [self.directory / table for table in STORED_TABLES]
        for folder in [self.directory, *table_folders]:
            for scratch_file in folder.glob(".*.parquet.tmp"):
                scratch_file.unlink()

    def add_missing_columns(self) -> None:
        """Give every shard all columns of the manifest, and create the tables that are missing.

        The manifest must already be on disk. Each old shard is replaced in one rename, and the
        ledger has the checksums of both of its versions, so a kill in between loses nothing.
        """
        for table in STORED_TABLES:
            if self.manifest.sweep.row_count(table) > 0:
                self._update_table(table)

    def _update_table(self, table: str) -> None:
        """Rewrite the shards of a table that lack columns, and see that it has its empty shard."""
        reader = ShardReader(self.manifest, table)
        paths = shard_paths(self.directory, table)
        outdated = [path for path in paths if reader.lacks_columns(path)]
        if outdated:
            log.info("Adding new columns to the %d shards of %s.", len(outdated), table)

        # The empty shard goes last. Plain readers such as pandas take the table's columns from it,
        # and so they never ask another shard for a column that it does not have yet.
        empty_shard = self.directory / table / EMPTY_SHARD
        if empty_shard in outdated:
            outdated.remove(empty_shard)
            outdated.append(empty_shard)
        for path in outdated:
            self._write_shard(f"{table}/{path.name}", encode_shard(reader.read(path)))

        if not empty_shard.exists():
            empty_shard.parent.mkdir(exist_ok=True)
            self._write_shard(f"{table}/{EMPTY_SHARD}", encode_shard(reader.schema.empty_table()))

    def remove_failed(self, inventory: Inventory) -> None:
        """Delete the failed rows from the run. The inventory is out of date afterwards."""
        has_failed = pc.field("status").isin(FAILED_STATUSES)
        for name in inventory.shards_with_failures:
            self._remove_rows(name, has_failed)

    def remove_grid_points(self, inventory: Inventory, grid_point_ids: set[int]) -> None:
        """Delete all rows of some grid points from the run.

        The inventory must come from `repair`, and is out of date afterwards.
        """
        is_unwanted = pc.field("cell_id").isin(sorted(grid_point_ids))
        for name in inventory.checksums:
            contents = read_contents(self.directory / name)
            if contents is None:
                continue
            ids_in_shard = {grid_point_id for grid_point_id, _, _ in contents.spans}
            if ids_in_shard & grid_point_ids:
                self._remove_rows(name, is_unwanted)

    def _remove_rows(self, name: str, is_unwanted: pc.Expression) -> None:
        """Replace a shard by one without the rows that meet the condition."""
        remaining_rows = read_shard(self.directory / name).filter(~is_unwanted)
        self._write_shard(name, encode_shard(remaining_rows))


def _highest_shard_number(directory: Path) -> int:
    """Return the highest number of a shard in the ledger or on disk, or 0 if there is none."""
    names = [*read_ledger(directory), *shard_names(directory)]
    numbers = [int(digits) for name in names for digits in re.findall(r"part-(\d+)", name)]
    return max(numbers, default=0)


def _without_files(digest_by_file: dict[str, str], excluded: set[str]) -> dict[str, str]:
    """Return a copy of `digest_by_file` that leaves out the excluded files."""
    return {file: digest for file, digest in digest_by_file.items() if file not in excluded}
