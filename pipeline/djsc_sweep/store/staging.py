"""This module lets a worker write its shard into the run directory, if it can see that directory.

The worker writes the shard to a hidden file, which is called staging it, and sends the driver only
the file's name. The driver then commits the shard by renaming the file, so the run still has only
one writer. Without staging, all bytes of a sweep pass through the driver, and the driver then
limits how many workers are of use.
"""

import contextlib
import os
import secrets
from pathlib import Path
from typing import NamedTuple

from ..files import write_durably
from .lock_file import holds_token
from .shard import Shard

# The name of a staged file. A random text takes the place of the braces.
STAGED_NAME_PATTERN = ".staged-{}.parquet.tmp"
# A smaller shard is not staged, because Ray sends so few bytes inside the task's reply.
MIN_STAGED_BYTES = 100_000


class StagingArea(NamedTuple):
    """This is the place where the workers of one launch stage their shards.

    Attributes:
        directory: The absolute path of the run directory on the driver's machine.
        token: The token of the launch's run lock. A worker on another machine looks for it in the
            lock file, to tell the run directory from an unrelated one with the same path.
    """

    directory: Path
    token: str

    def put(self, shard: Shard) -> Shard:
        """Stage a shard, and return it with the file's name in place of its bytes.

        A worker calls this. The shard is returned unchanged if it is small, if the worker does not
        see the run directory, or if the file cannot be written.
        """
        if len(shard.encoded) < MIN_STAGED_BYTES:
            return shard
        path = self.directory / STAGED_NAME_PATTERN.format(secrets.token_hex(8))
        try:
            if not holds_token(self.directory, self.token):
                return shard
            write_durably(path, shard.encoded)
        except OSError:
            with contextlib.suppress(OSError):
                path.unlink()
            return shard
        return shard._replace(encoded=b"", staged_name=path.name)

    def has_arrived(self, shard: Shard) -> bool:
        """Return whether the bytes of a shard have reached the driver, which calls this.

        A staged shard has not arrived if the worker wrote it into a copy of the run directory.
        """
        if not shard.staged_name:
            return True
        return os.access(self.directory / shard.staged_name, os.R_OK)

    def clear(self) -> None:
        """Delete the staged files that are left over from tasks that were lost or stopped."""
        for path in self.directory.glob(STAGED_NAME_PATTERN.format("*")):
            path.unlink(missing_ok=True)
