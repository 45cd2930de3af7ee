"""Find out how far a run has come, and print that for the subcommand `status`."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

from ..report.repeatability import repeatability_warnings
from ..store.inventory import MISSING, take_inventory
from ..store.lock import running_launch
from ..store.manifest import read_manifest
from ..store.repeatability import Repeatability
from .terminal import say


@dataclass(frozen=True)
class RunStatus:
    """Describe a run at one moment."""

    name: str  # The name in the spec.
    is_running: bool  # Whether a launch is at work in the run directory.
    waiting_for: list[str]  # What that launch is waiting for, in words.
    total_rows: int  # How many rows the finished run will have.
    stored_rows: int  # How many it has, including those that failed.
    failed_rows: int
    rows_by_status: Counter[str]  # The stored rows, counted by their column `status`.
    shard_faults: dict[str, str]  # What is wrong with each damaged shard, by its file name.
    repeatability: dict[str, Repeatability]  # Of each function of the user's, by its name.
    warnings: list[str]  # About the functions that do not repeat their answers.

    @property
    def remaining_rows(self) -> int:
        return self.total_rows - self.stored_rows

    @property
    def state(self) -> str:
        """Return "running", "stopped" or "finished"."""
        if self.is_running:
            return "running"
        return "stopped" if self.remaining_rows else "finished"

    @property
    def row_counts(self) -> dict[str, int]:
        """Return the numbers of done, failed and remaining rows, which add up to the total."""
        return {
            "done": self.stored_rows - self.failed_rows,
            "failed": self.failed_rows,
            "remaining": self.remaining_rows,
        }


def read_status(directory: Path) -> RunStatus:
    """Read the status of a run. This takes no lock, so a launch may be running."""
    manifest = read_manifest(directory)
    sweep = manifest.sweep
    lock_record = running_launch(directory)
    inventory = take_inventory(directory, sweep)

    shard_faults = inventory.faults
    if lock_record:
        # A launch enters a shard in the ledger just before it puts the file in place. While it
        # runs, a missing file is therefore no sign of damage.
        shard_faults = {name: fault for name, fault in shard_faults.items() if fault != MISSING}
    return RunStatus(
        name=sweep.spec.name,
        is_running=bool(lock_record),
        waiting_for=lock_record["waiting"] if lock_record else [],
        total_rows=sweep.row_count(),
        stored_rows=inventory.rows,
        failed_rows=inventory.failed,
        rows_by_status=inventory.statuses,
        shard_faults=shard_faults,
        repeatability=manifest.repeatability,
        warnings=repeatability_warnings(manifest),
    )


def print_status(status: RunStatus, *, with_row_statuses: bool) -> None:
    """Print the status as text. `with_row_statuses` adds the rows by status, and the warnings."""
    counts = ", ".join(f"{count:,} {name}" for name, count in status.row_counts.items())
    say(f"{status.name} is {status.state}: {counts}, of {status.total_rows:,} rows")
    for reason in status.waiting_for:
        say(f"  waiting for {reason}")
    if with_row_statuses:
        for row_status, count in status.rows_by_status.most_common():
            say(f"  {count:,} {row_status}")
    for shard_name, fault in status.shard_faults.items():
        say(f"{shard_name} {fault}; launch the sweep again to mend it.")
    if with_row_statuses:
        for warning in status.warnings:
            say(warning)


def print_status_json(status: RunStatus) -> None:
    """Print the status as one line of JSON, and flush it so that a reader gets it at once."""
    document = {
        "state": status.state,
        **status.row_counts,
        "total": status.total_rows,
        "statuses": status.rows_by_status,
        "damaged": status.shard_faults,
        "waiting": status.waiting_for,
    }
    if status.repeatability:
        document["repeatability"] = {
            name: {"repeats": found.repeats, **asdict(found)}
            for name, found in status.repeatability.items()
        }
    print(json.dumps(document), flush=True)
