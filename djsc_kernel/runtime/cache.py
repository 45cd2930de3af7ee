"""Chooses the directory in which the machine code is cached, and notes what it already holds.

Numba's own choice is unsafe in two ways. It looks only at the file that defines a function, so an
edit to a helper in another file would leave old code in use. It also lists the code of all CPU
types in one index without a lock, so two machines that share a home directory could load each
other's code. Our directory is therefore named after a digest of the whole kernel, of the CPU, and
of the versions of Python and Numba.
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


def _source_digest() -> str:
    """Return a digest of the kernel's source that is the same on every operating system."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        digest.update(name.encode() + b"\0")
        digest.update((_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


SOURCE_DIGEST = _source_digest()


def _cpu_features() -> str:
    """Return the instruction sets that Numba will compile for."""
    chosen_features = os.environ.get("NUMBA_CPU_FEATURES")
    if chosen_features is not None:
        return chosen_features
    if os.environ.get("NUMBA_CPU_NAME") == "generic":
        return ""
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems.
        return ""


def _machine_digest() -> str:
    """Return a digest of all that the machine code depends on, apart from the source."""
    cpu_name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    compiler = sys.version_info[:2], numba.__version__, os.environ.get("NUMBA_ENABLE_AVX")
    description = repr((cpu_name, _cpu_features(), compiler, str(_PACKAGE)))
    return hashlib.sha256(description.encode()).hexdigest()[:8]


def _private_temporary_folder() -> Path:
    """Return a temporary folder that only this user can write, since code is loaded from it.

    If there is none, return a path in which nothing can be made.
    """
    folder = Path(tempfile.gettempdir(), f"djsc-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(os.devnull)


def _candidate_directories() -> Iterator[Path]:
    """Yield the places for the cache, the preferred one first."""
    name = f"djsc-kernel-{SOURCE_DIGEST}-{_machine_digest()}"
    if chosen_folder := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen_folder, name).absolute()
    yield _PACKAGE / "__pycache__" / name
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), name)
    if hasattr(os, "getuid"):
        yield _private_temporary_folder() / name


def _copy_missing_files(read_only: Path, directory: Path) -> None:
    """Copy a read-only cache, such as one in a container image, into our directory.

    Numba uses only a cache that it can write to.
    """
    # The machine code (.nbc) goes first, so that no index names a file that is not there yet.
    for source in sorted(read_only.rglob("*.*"), key=lambda path: path.suffix != ".nbc"):
        target = directory / source.relative_to(read_only)
        if source.is_file() and not target.exists():
            target.parent.mkdir(exist_ok=True)
            partial_copy = target.with_name(f"{target.name}.{os.getpid()}")
            shutil.copyfile(source, partial_copy)
            partial_copy.replace(target)


@functools.cache
def writable_directory() -> str | None:
    """Return the directory of the cache, or None if no place can be written."""
    read_only_directories = []
    for directory in _candidate_directories():
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            read_only_directories.append(directory)
            continue
        for read_only in read_only_directories:
            with contextlib.suppress(OSError):
                _copy_missing_files(read_only, directory)
        return str(directory)
    return None


def _path_in_cache(file_name: str) -> Path:
    """Return the path of a file of the cache. Without a cache, the path cannot be opened."""
    return Path(writable_directory() or os.devnull, file_name)


def contains(name: str) -> bool:
    """Return whether any process has called `mark_compiled` with this name."""
    return _path_in_cache(f"{name}.done").exists()


def mark_compiled(name: str) -> None:
    """Note that the cache holds the machine code of the function or the part with this name."""
    with contextlib.suppress(OSError):
        if not contains(name) and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            _path_in_cache(f"{name}.done").touch()


@contextlib.contextmanager
def compile_lock(name: str, wait: bool = True) -> Iterator[bool]:
    """Keep other processes from compiling the thing with this name at the same time.

    This yields whether the caller may go ahead. That is False only if another process holds the
    lock and `wait` is False. On a system without `flock`, everybody goes ahead.
    """
    with contextlib.ExitStack() as open_files:
        may_go_ahead = True
        try:
            import fcntl

            if not contains(name):
                lock_file = open_files.enter_context(_path_in_cache(f"{name}.lock").open("a"))
                fcntl.flock(lock_file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            may_go_ahead = False
        except (ImportError, OSError):
            pass
        yield may_go_ahead
