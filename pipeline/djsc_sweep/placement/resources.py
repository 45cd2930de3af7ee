"""Finds out how many CPUs and how much memory this process may use.

A container or a Slurm job often gets less than the machine has. Linux enforces such limits through
control groups (cgroups), which it shows as nested folders of small text files. There are two
versions of cgroups, with different file names, and this module reads both.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

# The top folder of all cgroups, and the file that lists the cgroups of this process.
CGROUP_ROOT = Path("/sys/fs/cgroup")
MEMBERSHIP_FILE = Path("/proc/self/cgroup")
# Ray kills its workers when more than a certain share of the memory is in use. This variable sets
# the share, and DEFAULT_THRESHOLD is Ray's default.
THRESHOLD_VARIABLE = "RAY_memory_usage_threshold"
DEFAULT_THRESHOLD = 0.95
# If this variable is 0, Ray kills no workers for lack of memory.
MONITOR_VARIABLE = "RAY_memory_monitor_refresh_ms"

_GIB = 2**30


class _Memory(NamedTuple):
    """The memory of the machine, or of one cgroup."""

    used_bytes: int
    total_bytes: int

    @property
    def used_share(self) -> float:
        return self.used_bytes / self.total_bytes


def usable_cpus() -> int:
    """Return how many CPUs this process may keep busy. The answer is at least 1."""
    cpus = _assigned_cpus()
    for folder in _cgroup_folders("cpu"):
        limit = _cpu_limit(folder)
        if limit is not None:
            cpus = min(cpus, limit)
    return cpus


def memory_is_short() -> bool:
    """Return whether so much memory is in use that Ray would kill every worker it starts here."""
    memory = _fullest_memory()
    is_above_threshold = memory.used_bytes > _kill_threshold() * memory.total_bytes
    return is_above_threshold and os.environ.get(MONITOR_VARIABLE) != "0"


def memory_advice() -> str:
    """Return a message that says how full the memory is, and what the user can do about it."""
    memory = _fullest_memory()
    return (
        f"This machine uses {memory.used_bytes / _GIB:.1f} of {memory.total_bytes / _GIB:.1f} GiB "
        f"({memory.used_share:.0%}), and Ray ends its workers above {_kill_threshold():.0%}. "
        f"Free some memory, use fewer --workers or --workers 0, or raise {THRESHOLD_VARIABLE}."
    )


def _assigned_cpus() -> int:
    """Return the number of CPUs on which the system may run this process."""
    if hasattr(os, "sched_getaffinity"):  # Windows and macOS do not have it.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's cgroup, and those of the cgroups that contain it.

    `controller` is the resource, `cpu` or `memory`. A system without cgroups yields nothing.
    """
    try:
        lines = MEMBERSHIP_FILE.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers:  # Version 2 has one tree of folders for all controllers.
            root = CGROUP_ROOT
        elif controller in controllers.split(","):  # Version 1 has a tree for each.
            root = CGROUP_ROOT / controller
        else:
            continue
        innermost = Path(path.lstrip("/"))
        for cgroup in (innermost, *innermost.parents):
            yield root / cgroup


def _read_numbers(folder: Path, *file_names: str) -> list[int]:
    """Return the numbers in the files, or an empty list if a file is absent or says `max`."""
    try:
        return [int(word) for name in file_names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def _cpu_limit(folder: Path) -> int | None:
    """Return how many whole CPUs a cgroup allows, but at least 1, or None if it has no limit."""
    numbers = _read_numbers(folder, "cpu.max")
    if not numbers:
        numbers = _read_numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
    if not numbers:
        return None
    # The cgroup may use `quota_us` of CPU time in each `period_us`.
    quota_us, period_us = numbers
    if quota_us <= 0:  # Version 1 writes -1 for no limit.
        return None
    return max(math.floor(quota_us / period_us), 1)


def _cached_bytes(folder: Path) -> int:
    """Return how much of a cgroup's memory only holds cached files."""
    lines = (folder / "memory.stat").read_text().splitlines()
    statistics = dict(line.split() for line in lines)
    cached = 0
    for key in ("inactive_file", "active_file"):
        # In version 1, only the `total_` entry includes the cgroups inside this one.
        cached += int(statistics.get(f"total_{key}", statistics.get(key, 0)))
    return cached


def _cgroup_memory(folder: Path) -> _Memory | None:
    """Return the memory of a cgroup, or None if it states no limit. Cached files count as free."""
    numbers = _read_numbers(folder, "memory.current", "memory.max")
    if not numbers:
        numbers = _read_numbers(folder, "memory.usage_in_bytes", "memory.limit_in_bytes")
    if not numbers:
        return None
    try:
        used_bytes, limit_bytes = numbers
        return _Memory(used_bytes - _cached_bytes(folder), limit_bytes)
    except (OSError, ValueError):
        return None


def _fullest_memory() -> _Memory:
    """Return the memory of the machine or of a cgroup, whichever has the highest share in use."""
    machine = psutil.virtual_memory()
    candidates = [_Memory(machine.total - machine.available, machine.total)]
    for folder in _cgroup_folders("memory"):
        memory = _cgroup_memory(folder)
        if memory is not None:
            candidates.append(memory)
    return max(candidates, key=lambda memory: memory.used_share)


def _kill_threshold() -> float:
    """Return the share of the memory above which Ray kills its workers."""
    try:
        return float(os.environ[THRESHOLD_VARIABLE])
    except (KeyError, ValueError):
        return DEFAULT_THRESHOLD
