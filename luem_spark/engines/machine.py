"""The memory and cores that this process may use.

In a container the machine's size says little. So it is cut down by the limits of the process's control group (cgroup),
and of every cgroup above that. Both versions of cgroups are read.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

PROC = Path("/proc/self")


class _Mount(NamedTuple):
    """A line of /proc/self/mountinfo."""

    kind: str  # The type of the file system: "cgroup" for version 1, and "cgroup2".
    root: str  # The folder of that file system which is mounted.
    mount_point: Path
    options: list[str]  # In version 1, these include the controllers.

    @staticmethod
    def parse(line: str) -> "_Mount":
        fields = line.split()
        kind = fields[fields.index("-") + 1]
        return _Mount(kind, root=fields[3], mount_point=Path(fields[4]), options=fields[-1].split(","))


def memory_limit() -> tuple[int, str]:
    """Return the bytes, and the name of what sets the limit. Processes of one host with the same name share them."""
    limits = [(psutil.virtual_memory().total, "")]
    for cgroup in _cgroups("memory"):
        for word in _words(cgroup / "memory.max") + _words(cgroup / "memory.limit_in_bytes"):
            if word.isdigit():  # Without a limit it is "max".
                limits.append((int(word), f"cgroup {cgroup.stat().st_ino}"))
    return min(limits)


def memory_bytes() -> int:
    return memory_limit()[0]


def cores() -> int:
    """Return how many cores this process can keep busy. Part of a core counts as one."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for cgroup in _cgroups("cpu"):
        words = _words(cgroup / "cpu.max")
        if not words:
            words = _words(cgroup / "cpu.cfs_quota_us") + _words(cgroup / "cpu.cfs_period_us")
        if len(words) == 2 and words[0].isdigit():  # Without a limit the quota is "max" or -1.
            quota, period = map(int, words)
            count = min(count, math.ceil(quota / period))
    return count


def _cgroups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of its ancestors, in each hierarchy that has this controller."""
    try:
        memberships = [line.split(":", 2) for line in (PROC / "cgroup").read_text().splitlines()]
        mounts = [_Mount.parse(line) for line in (PROC / "mountinfo").read_text().splitlines()]
    except OSError:
        return
    for mount in mounts:
        if mount.kind == "cgroup2":
            listed_as = ""  # Version 2 has one hierarchy, whose line names no controller.
        elif mount.kind == "cgroup" and controller in mount.options:
            listed_as = controller
        else:
            continue
        for _, controllers, cgroup in memberships:
            if listed_as in controllers.split(","):
                yield from _folder_and_ancestors(mount, Path(cgroup))


def _folder_and_ancestors(mount: _Mount, cgroup: Path) -> list[Path]:
    # A container sees only its own part of the tree, mounted as if it were the whole.
    relative = cgroup.relative_to(mount.root) if cgroup.is_relative_to(mount.root) else Path()
    return [mount.mount_point / folder for folder in (relative, *relative.parents)]


def _words(path: Path) -> list[str]:
    """Return the words in a file, or none if it cannot be read."""
    try:
        return path.read_text().split()
    except OSError:
        return []
