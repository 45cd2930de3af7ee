"""What a run directory holds, checked against its ledger. Nothing here writes."""

import hashlib
import json
import zlib
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from ..plan.coverage import Coverage
from ..spec.sweep import Sweep
from .schema import FAILED, TABLES
from .shard import Contents, read_contents

# A line for each shard, [name, checksum], written just before the shard is renamed into place.
LEDGER_NAME = "ledger.jsonl"


def shard_paths(directory: Path, table: str) -> list[Path]:
    return sorted(path for path in (directory / table).glob("*.parquet") if path.name[0] != ".")


def fingerprint(directory: Path) -> str:
    """Changes whenever the rows do."""
    sizes = [(p.name, p.stat().st_size) for table in TABLES for p in shard_paths(directory, table)]
    return hashlib.sha256(json.dumps(sizes).encode()).hexdigest()


def read_ledger(directory: Path) -> dict[str, set[int]]:
    ledger: dict[str, set[int]] = defaultdict(set)
    path = directory / LEDGER_NAME
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            name, checksum = json.loads(line)
            ledger[str(name)].add(int(checksum))
        except (ValueError, TypeError):  # Cut short by a crash or a full disk.
            continue
    return dict(ledger)


@dataclass
class Inventory:
    coverage: Coverage = field(default_factory=Coverage)
    statuses: Counter[str] = field(default_factory=Counter)
    checksums: dict[str, int] = field(default_factory=dict)  # Of the sound shards, if verified.
    with_failures: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)  # What is wrong with each other shard.

    @property
    def rows(self) -> int:
        return self.statuses.total()

    @property
    def failed(self) -> int:
        return sum(self.statuses[status] for status in FAILED)


def _fault(contents: Contents | None, sweep: Sweep, coverage: Coverage) -> str | None:
    if contents is None:
        return "is truncated or unreadable"
    if any(
        grid_point not in sweep.grid_points or stop > sweep.grid_points[grid_point].trials
        for grid_point, _, stop in contents.spans
    ):
        return "holds rows of another sweep"
    if any(map(coverage.overlaps, contents.spans)):
        return "repeats rows of another shard"
    return None


def take_inventory(directory: Path, sweep: Sweep, verify: bool = False) -> Inventory:
    """With `verify`, every byte is checked, and not only each shard's footer."""
    ledger, found = read_ledger(directory), Inventory()
    present = [f"{t}/{path.name}" for t in TABLES for path in shard_paths(directory, t)]
    found.faults = dict.fromkeys(sorted(ledger.keys() - set(present)), "is missing")
    for name in sorted(present, key=lambda name: name not in ledger):
        contents = read_contents(directory / name)
        fault = _fault(contents, sweep, found.coverage)
        checksum = zlib.crc32((directory / name).read_bytes()) if verify else 0
        if verify and not fault and checksum not in ledger.get(name, {checksum}):
            fault = "has changed since it was written"
        if fault or contents is None:
            found.faults[name] = fault or ""
            continue
        found.coverage.add(contents.spans)
        found.statuses.update(contents.statuses)
        found.checksums[name] = checksum
        if contents.failed:
            found.with_failures.append(name)
    return found
