"""This module reads and writes ledger.jsonl, the list of a run's shards and their checksums.

Each line is the JSON list `[name, checksum]`. The name is the shard's path inside the run
directory, such as `results/part-0000001.parquet`, and the checksum is the CRC-32 of its bytes.
With the ledger, a launch can tell that a shard has been deleted or changed.

A line is appended just before its shard is renamed into place. A shard that is replaced gets a
second line, so the file on disk matches one of its lines at whatever moment the launch is killed.
"""

import json
from collections import defaultdict
from pathlib import Path

from ..files import write_atomically

LEDGER_NAME = "ledger.jsonl"

Ledger = dict[str, set[int]]  # All checksums that were recorded for each shard, by its name.


def _line(name: str, checksum: int) -> bytes:
    return json.dumps([name, checksum]).encode() + b"\n"


def read_ledger(directory: Path) -> Ledger:
    """Return the ledger of a run. It is empty if the file does not exist."""
    path = directory / LEDGER_NAME
    if not path.exists():
        return {}
    ledger: Ledger = defaultdict(set)
    for line in path.read_bytes().splitlines():
        try:
            name, checksum = json.loads(line)
            ledger[str(name)].add(int(checksum))
        except (ValueError, TypeError):
            continue  # The line was cut short by a crash or a full disk.
    return dict(ledger)


def append_to_ledger(directory: Path, name: str, checksum: int) -> None:
    """Record the checksum of a shard that is about to be renamed into place."""
    with (directory / LEDGER_NAME).open("ab") as file:
        file.write(_line(name, checksum))


def rewrite_ledger(directory: Path, checksums: dict[str, int]) -> None:
    """Make the ledger list exactly these shards. Leave the file untouched if it already does."""
    path = directory / LEDGER_NAME
    lines = [_line(name, checksum) for name, checksum in sorted(checksums.items())]
    if path.exists():
        stored_lines = path.read_bytes().splitlines(keepends=True)
        if sorted(stored_lines) == sorted(lines):
            return
    write_atomically(path, b"".join(lines))
