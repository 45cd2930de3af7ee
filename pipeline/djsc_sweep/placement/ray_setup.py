"""Gives the workers of a running Ray what they need for one launch: its files and its environment.

Importing this module imports Ray, so do that only inside a `ray_session`.
"""

import os
import secrets
from collections.abc import Collection

from ..store.code_store import CodeStore
from ..store.writer import Writer
from ..usercode.code import UserCode
from ..worker.remote import LaunchContext
from .ray_pool import RayPool
from .ray_session import HOME_VARIABLES


def pool_for_launch(writer: Writer, max_workers: int | None, is_private: bool) -> RayPool:
    """Return a pool on the running Ray, for the launch that writes through `writer`."""
    if is_private:
        # The workers run on this machine, so they read the user's files from the run directory.
        # But they have Ray's directory as their home, and a user's solver expects the real one.
        files = {}
        environment = {name: os.environ[name] for name in HOME_VARIABLES if name in os.environ}
    else:
        files = _files_to_ship(writer.manifest.sweep.inputs.code.values(), writer.code_store)
        environment = {}
    launch = LaunchContext(
        token=secrets.token_hex(8),
        environment=environment,
        store=writer.code_store,
        staging_area=writer.staging_area,
    )
    return RayPool(launch, files, max_workers=max_workers, private=is_private)


def _files_to_ship(functions: Collection[UserCode], code_store: CodeStore) -> dict[str, bytes]:
    """Return the pickles and files that the user's functions need on a cluster, by digest.

    A file that the run has not kept, for example because it is too large, is left out.
    """
    digests = set()
    for function in functions:
        if function.pickled:
            digests.add(function.pickled)
        digests.update((function.possible_inputs | function.files).values())

    files = {}
    for digest in digests:
        content = code_store.fetch(digest)
        if content is not None:
            files[digest] = content
    return files
