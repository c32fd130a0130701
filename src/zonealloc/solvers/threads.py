"""How many threads a solve may use when the caller does not say."""

import math
import os
from contextlib import suppress
from functools import cache

# The passes are bound by memory, which a few cores saturate.
_MOST = 8
_QUOTA_FILES = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)


@cache
def _read_quota(candidates: tuple[tuple[str, ...], ...]) -> int:
    """The cores that a container's CPU quota pays for."""
    for paths in candidates:
        with suppress(OSError, ValueError):
            words = []
            for path in paths:
                with open(path, encoding="ascii") as file:
                    words += file.read().split()
            quota, period = map(int, words)
            if quota > 0 < period:
                return math.ceil(quota / period)
    return _MOST


def default_threads() -> int:
    """The cores that this process may run on, within its container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _read_quota(_QUOTA_FILES), _MOST)
