"""How the kernel is compiled and where the machine code is cached.

Numba keys its cache on the one file that defines a function, so an edited helper would leave
stale callers. The cache directory is therefore named after a digest of the whole package.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from .shortcuts import PIPELINE, load_lightly

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(_PACKAGE.rglob("*.py")))
).hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def _cache_directory() -> str | None:
    for root in _cache_roots():
        directory = root / f"djsc-kernel-{SOURCE_DIGEST}"
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return str(directory)
    return None


_CACHE = _cache_directory()
_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_INNER = {**_COMMON, "no_cpython_wrapper": True, "pipeline_class": PIPELINE}
_LEAF = {**_INNER, "_nrt": False}


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it together with all it calls."""
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = _CACHE or usual  # type: ignore[attr-defined]
    try:
        dispatcher = numba.njit(cache=bool(_CACHE), nogil=True, **_COMMON)(function)
        load_lightly(dispatcher)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_INNER)(function))


def leaf(function: Function) -> Function:
    """Like `inner`, but inlined, so that a loop over it can be vectorised.

    It has no reference counting: it may neither allocate nor return an array.
    """
    return cast(Function, numba.njit(forceinline=True, **_LEAF)(function))


def template(function: Function) -> Function:
    """Paste a function into its callers. Only so can one that takes a function be cached."""
    return cast(Function, numba.njit(inline="always")(function))


class _CompileNotice(event.Listener):
    """Explains the wait, once, when the cache cannot serve."""

    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("djsc_kernel"):
            self.given = True
            later = "later runs use the cache" if _CACHE else "set NUMBA_CACHE_DIR to cache it"
            logging.getLogger("djsc_kernel").warning(
                "Compiling the solvers for this machine, which takes under a minute; %s.", later
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
