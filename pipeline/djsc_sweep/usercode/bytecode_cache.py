"""This module makes a process import the user's files from their source, and not from a cache.

It changes Python's import machinery for the whole process, so the driver must never call it.
"""

import sys
from collections.abc import Mapping
from importlib import machinery

from .libraries import is_library


class UncachedSourceLoader(machinery.SourceFileLoader):
    """Loads a user's file from its source, and never from Python's cache of bytecode.

    That cache misses an edit that is made within the same second. Libraries still use it.
    """

    def path_stats(self, path: str) -> Mapping[str, object]:
        """Raise OSError for a user's file, which makes Python do without the cache."""
        if not is_library(path):
            raise OSError
        return super().path_stats(path)


def bypass_bytecode_cache() -> None:
    """Make all later imports of source files go through `UncachedSourceLoader`."""
    path_hook = machinery.FileFinder.path_hook(
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (UncachedSourceLoader, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    )
    sys.path_hooks.insert(0, path_hook)
    sys.path_importer_cache.clear()
