"""This module tells the user's own files from those of the system and of installed packages.

Only the user's own files count towards the identity of a function, and only those are kept with a
run and shipped to a cluster.
"""

import os
import site
import sys
from pathlib import Path

# The folders of djsc_sweep and djsc_kernel, which may lie outside Python's own folders.
_PROJECT_FOLDERS = [
    Path(__file__).parent.parent,
    *(Path(entry) / "djsc_kernel" for entry in sys.path if entry),
]
_SYSTEM_FOLDERS = ["/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/lib", "/System"]
# The folders of the standard library and of the installed packages.
_PYTHON_FOLDERS = [
    os.path.dirname(os.__file__),
    *site.getsitepackages(),
    site.getusersitepackages(),
]

# A folder with one of these names holds packages, caches or settings, wherever it lies.
_LIBRARY_FOLDER_NAMES = {
    "__pycache__",
    "site-packages",
    "dist-packages",
    ".cache",
    ".config",
    ".matplotlib",
}


def _as_prefix(path: str | Path) -> str:
    """Return the real path with a final separator, so that `/lib` does not match `/library`."""
    return os.path.join(os.path.realpath(path), "")


_LIBRARY_PREFIXES = tuple(
    _as_prefix(str(folder)) for folder in (*_PROJECT_FOLDERS, *_SYSTEM_FOLDERS, *_PYTHON_FOLDERS)
)


def is_library(path: str) -> bool:
    """Return whether a path belongs to the system or an installed package, and not to the user."""
    if _as_prefix(path).startswith(_LIBRARY_PREFIXES):
        return True
    return not _LIBRARY_FOLDER_NAMES.isdisjoint(Path(path).parts)
