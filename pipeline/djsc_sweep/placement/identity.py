"""Which code this is, so that the driver can tell whether a node runs the same."""

import functools
import hashlib
from pathlib import Path

from djsc_kernel.backend import SOURCE_DIGEST


@functools.cache
def code_digest() -> str:
    files = sorted(Path(__file__).parent.parent.glob("[!_]*/*.py"))
    sources = b"".join(
        p.read_bytes().replace(b"\r\n", b"\n") for p in files if p.parent.name != "sweeps"
    )
    return hashlib.sha256(SOURCE_DIGEST.encode() + sources).hexdigest()
