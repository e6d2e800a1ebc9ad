"""What this process may use: the machine's size, cut down by the limits of its cgroup and of every one above it."""

import os
from collections.abc import Iterator
from pathlib import Path

import psutil

PROC = Path("/proc/self")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's cgroup and its ancestors, in version 1 and 2, wherever they are mounted."""
    try:
        groups = [line.split(":", 2) for line in (PROC / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (PROC / "mountinfo").read_text().splitlines()]
    except OSError:
        return
    for fields in mounts:
        kind, root, top = fields[fields.index("-") + 1], fields[3], Path(fields[4])
        if kind == "cgroup2" or (kind == "cgroup" and controller in fields[-1].split(",")):
            for _, controllers, group in groups:
                if (controller if kind == "cgroup" else "") in controllers.split(","):
                    # A container sees only its own part of the tree, mounted as if it were the whole.
                    own = Path(group).relative_to(root) if Path(group).is_relative_to(root) else Path()
                    yield from (top / folder for folder in (own, *own.parents))


def memory_limit() -> tuple[int, str]:
    """The bytes, and the name of what sets the limit. Processes of one host that give the same name share them."""
    limits = [(psutil.virtual_memory().total, "")]
    for group in _cgroups("memory"):
        words = _words(group / "memory.max") + _words(group / "memory.limit_in_bytes")
        limits += [(int(word), f"cgroup {group.stat().st_ino}") for word in words if word.isdigit()]
    return min(limits)


def memory_bytes() -> int:
    return memory_limit()[0]


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _cgroups("cpu"):
        quota = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0].isdigit():
            count = min(count, -(-int(quota[0]) // int(quota[1])))
    return count
