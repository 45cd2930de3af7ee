"""A worker that sees the run directory writes its shard there, and sends only the file's name.

The driver still commits it, by a rename, so a run keeps its one writer. Without this, all bytes
of a sweep pass through the driver, which then limits how many workers are of use.
"""

import contextlib
import os
import secrets
from pathlib import Path
from typing import NamedTuple

from ..files import write_durably
from .lock import names_launch
from .shard import Shard

PATTERN = ".staged-{}.parquet.tmp"
LEAST_BYTES = 100_000  # Ray sends less inside its reply.


class Stage(NamedTuple):
    directory: Path  # Absolute.
    token: str  # Of the launch's claim, which tells its directory from another of that name.

    def put(self, shard: Shard) -> Shard:
        """On a worker. The shard comes back as it is if it cannot be written there."""
        if len(shard.encoded) < LEAST_BYTES:
            return shard
        path = self.directory / PATTERN.format(secrets.token_hex(8))
        try:
            if names_launch(self.directory, self.token):
                write_durably(path, shard.encoded)
                return shard._replace(encoded=b"", staged=path.name)
        except OSError:
            with contextlib.suppress(OSError):
                path.unlink()
        return shard

    def has_arrived(self, shard: Shard) -> bool:
        """On the driver. It has not if the worker saw only a copy of the directory."""
        return not shard.staged or os.access(self.directory / shard.staged, os.R_OK)

    def clear(self) -> None:
        """Remove the shards of tasks that were lost or stopped."""
        for path in self.directory.glob(PATTERN.format("*")):
            path.unlink(missing_ok=True)
