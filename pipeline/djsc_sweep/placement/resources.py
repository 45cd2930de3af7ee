"""The CPUs and the memory that this process may use. Containers and Slurm limit both by cgroups."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
THRESHOLD_VARIABLE, DEFAULT_THRESHOLD = "RAY_memory_usage_threshold", 0.95
MONITOR_VARIABLE = "RAY_memory_monitor_refresh_ms"  # 0 turns the killing off.


def _groups(controller: str) -> Iterator[Path]:
    """Our cgroup and those around it, under either version."""
    with contextlib.suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                root = CGROUPS / controller if controllers else CGROUPS
                yield from (root / part for part in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Empty if a file is absent or says `max`."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def usable_cpus() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for group in _groups("cpu"):
        found = _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if found and found[0] > 0:
            count = min(count, max(math.floor(found[0] / found[1]), 1))
    return count


def _memory() -> tuple[int, int]:
    """Bytes in use and in all, where the share in use is highest. Cached files do not count."""
    whole = psutil.virtual_memory()
    found = [(whole.total - whole.available, whole.total)]
    for group in _groups("memory"):
        usage = _numbers(group, "memory.current", "memory.max")
        usage = usage or _numbers(group, "memory.usage_in_bytes", "memory.limit_in_bytes")
        with contextlib.suppress(OSError, ValueError):
            stated = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            cached = sum(
                int(stated.get(f"total_{k}", stated.get(k, 0)))
                for k in ("inactive_file", "active_file")
            )
            found += [(usage[0] - cached, usage[1])] if usage else []
    return max(found, key=lambda pair: pair[0] / pair[1])


def _threshold() -> float:
    with contextlib.suppress(KeyError, ValueError):
        return float(os.environ[THRESHOLD_VARIABLE])
    return DEFAULT_THRESHOLD


def memory_is_short() -> bool:
    """Whether Ray would end every worker that it starts here."""
    used, total = _memory()
    return used > _threshold() * total and os.environ.get(MONITOR_VARIABLE) != "0"


def memory_advice() -> str:
    used, total = _memory()
    return (
        f"This machine uses {used / 2**30:.1f} of {total / 2**30:.1f} GiB "
        f"({used / total:.0%}), and "
        f"Ray ends its workers above {_threshold():.0%}. Free some memory, use fewer --workers or "
        f"--workers 0, or raise {THRESHOLD_VARIABLE}."
    )
