"""Where the machine code is cached.

Numba keys its cache on the one file that defines a function, so an edited helper would leave
stale callers. It also numbers the files of all CPU types in one unlocked index, so two that share
a home could load each other's code. The directory is therefore named after a digest of the whole
package, of the CPU, and of the versions that made the code.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba
from llvmlite import binding

_PACKAGE = Path(__file__).parent.parent
SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(_PACKAGE.rglob("*.py")))
).hexdigest()[:16]


def _target() -> str:
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems.
        features = ""
    cpu, chosen = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if chosen is None:
        chosen = "" if cpu == "generic" else features
    made_by = sys.version_info[:2], numba.__version__, os.environ.get("NUMBA_ENABLE_AVX")
    described = repr((cpu or binding.get_host_cpu_name(), chosen, made_by, str(_PACKAGE)))
    return hashlib.sha256(described.encode()).hexdigest()[:8]


def _candidates() -> Iterator[Path]:
    name = f"djsc-kernel-{SOURCE_DIGEST}-{_target()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name).absolute()
    yield _PACKAGE / "__pycache__" / name
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), name)
    if hasattr(os, "getuid"):
        yield _own_temporary_folder() / name


def _own_temporary_folder() -> Path:
    """Machine code is loaded from it, so it must be ours alone."""
    folder = Path(tempfile.gettempdir(), f"djsc-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
            return folder
    return Path(os.devnull)


def _copy_missing(warm: Path, directory: Path) -> None:
    """Numba reads only a cache that it can write, so a read-only one, as in an image, is copied."""
    for source in sorted(warm.rglob("*.*"), key=lambda path: path.suffix != ".nbc"):
        target = directory / source.relative_to(warm)
        if source.is_file() and not target.exists():
            target.parent.mkdir(exist_ok=True)
            scratch = target.with_name(f"{target.name}.{os.getpid()}")
            shutil.copyfile(source, scratch)
            scratch.replace(target)


@functools.cache
def writable_directory() -> str | None:
    read_only = []
    for directory in _candidates():
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            read_only.append(directory)
            continue
        for warm in read_only:
            with contextlib.suppress(OSError):
                _copy_missing(warm, directory)
        return str(directory)
    return None


def has(name: str) -> bool:
    """Whether `mark` has been called for it."""
    return Path(writable_directory() or os.devnull, f"{name}.done").exists()


def mark(name: str) -> None:
    with contextlib.suppress(OSError):
        if not has(name) and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            Path(writable_directory() or os.devnull, f"{name}.done").touch()


@contextlib.contextmanager
def turn(name: str, wait: bool = True) -> Iterator[bool]:
    """Keeps two processes from compiling one thing at once, where the system has `flock`."""
    with contextlib.ExitStack() as stack:
        granted = True
        try:
            import fcntl

            if not has(name):
                file = stack.enter_context(
                    Path(writable_directory() or os.devnull, f"{name}.lock").open("a")
                )
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            granted = False
        except (ImportError, OSError):
            pass
        yield granted
