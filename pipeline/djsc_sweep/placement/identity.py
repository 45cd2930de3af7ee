"""Computes a digest of the source code of djsc-sweep.

Two machines can have the same version number and still run different code, for example when one
has an edited checkout. The driver therefore compares this digest with that of each cluster node.
"""

import functools
import hashlib
from pathlib import Path

from djsc_kernel.backend import SOURCE_DIGEST

_PACKAGE_FOLDER = Path(__file__).parent.parent
# The wheel puts the presets into this folder of the package. A checkout keeps them outside it.
_PRESETS_FOLDER = "sweeps"


def _source_names() -> list[str]:
    """Return the sorted paths of the package's Python files, relative to the package.

    The paths have forward slashes and are sorted as text, so that Windows gives the same list.
    """
    names = []
    for path in _PACKAGE_FOLDER.rglob("*.py"):
        relative = path.relative_to(_PACKAGE_FOLDER)
        is_preset = relative.parts[0] == _PRESETS_FOLDER
        # Editors leave hidden copies in a checkout. Python cannot import those.
        is_hidden = any(part.startswith(".") for part in relative.parts)
        if not is_preset and not is_hidden:
            names.append(relative.as_posix())
    return sorted(names)


@functools.cache
def code_digest() -> str:
    """Return a digest of the kernel, and of the name and text of each Python file of this package.

    A checkout and an installed wheel have the same digest, whatever their line endings are.
    """
    digest = hashlib.sha256(SOURCE_DIGEST.encode())
    for name in _source_names():
        source = (_PACKAGE_FOLDER / name).read_bytes().replace(b"\r\n", b"\n")
        # The length marks where this file ends and the next name begins.
        digest.update(f"{name} {len(source)}\n".encode())
        digest.update(source)
    return digest.hexdigest()
