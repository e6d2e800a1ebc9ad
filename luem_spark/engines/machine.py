"""What this process may use: the machine's size, cut down by a container's limits."""

import os
from pathlib import Path

import psutil


def _cgroup(name: str) -> list[str]:
    try:
        return Path("/sys/fs/cgroup", name).read_text().split()
    except OSError:
        return []


def memory_bytes() -> int:
    limits = _cgroup("memory.max") + _cgroup("memory/memory.limit_in_bytes")
    return min([psutil.virtual_memory().total, *(int(limit) for limit in limits if limit.isdigit())])


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _cgroup("cpu.max")
    if quota and quota[0].isdigit():
        count = min(count, -(-int(quota[0]) // int(quota[1])))
    return count
