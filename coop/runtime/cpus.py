"""How many CPUs this process can keep busy."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIPS = Path("/proc/self/cgroup")
# The files that hold a quota and its period, in versions 2 and 1 of Linux's control groups.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


def usable_cpus(groups: Path = _GROUPS, memberships: Path = _MEMBERSHIPS) -> int:
    """Counts the CPUs that this process may run on, or fewer if its container has a quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *_quotas(_own_groups(groups, memberships))])


def _quotas(groups: Iterator[Path]) -> Iterator[int]:
    for group in groups:
        for names in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):  # No quota reads "max", or -1.
                words = " ".join((group / name).read_text() for name in names).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield math.ceil(quota / period)


def _own_groups(groups: Path, memberships: Path) -> Iterator[Path]:
    """This process's control groups, with those above them, whose quotas hold too.

    A container sees its own as the top one.
    """
    with contextlib.suppress(OSError, ValueError):
        for line in memberships.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                top, own = groups / ("cpu" if controllers else ""), PurePosixPath(path.lstrip("/"))
                yield from (top / group for group in (own, *own.parents))
