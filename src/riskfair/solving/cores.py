"""How many threads this process can keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


def available_cores() -> int:
    """The cores that it may run on, or fewer under a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, cpu_quota())))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """In cores: the lowest limit of the process's Linux control group and of those above it."""
    lowest = math.inf
    for folder, files in _control_groups(root):
        with suppress(OSError, ValueError):  # no such file, or the quota "max"
            quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
            if quota > 0 and period > 0:
                lowest = min(lowest, quota / period)
    return lowest


def _control_groups(root: Path) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """Folders that may hold a limit, with its files. A container sees its own group at the top."""
    mount = root / "sys/fs/cgroup"
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = PurePosixPath(name.lstrip("/"))
            for each in (group, *group.parents):
                if not controllers:
                    yield mount / each, ("cpu.max",)
                elif "cpu" in controllers.split(","):
                    yield mount / "cpu" / each, ("cpu.cfs_quota_us", "cpu.cfs_period_us")
