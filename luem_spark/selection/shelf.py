"""The whole groups of picked seeds. Choosing needs only what was left of them, so they are computed many at a time."""

import time
from collections.abc import Iterable

import numpy as np

from ..groups.seg import GROUP_WORK, Groups, PackedGroup

KEPT_BYTES = 500_000_000  # later groups are computed again when they are asked for


class Shelf:
    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._ordered: dict[int, None] = {}
        self._sizes: dict[int, int] = {}
        self._kept: dict[int, PackedGroup] = {}
        self._bytes = 0
        self.owed = self.work = 0  # of the groups on order, and of all
        self.seconds = 0.0

    def order(self, nodes: Iterable[int]) -> None:
        """These will be asked for."""
        new = {node: None for node in nodes if node not in self._sizes and node not in self._ordered}
        work = GROUP_WORK * int(self._groups.work[list(new)].sum())
        self._ordered |= new
        self.owed, self.work = self.owed + work, self.work + work

    def fill(self) -> int:
        """Returns how many were on order."""
        count = len(self._ordered)
        while self._ordered:
            self._fetch(next(iter(self._ordered)))
        return count

    def size(self, node: int) -> int:
        if node not in self._sizes:
            self._fetch(node)
        return self._sizes[node]

    def group(self, node: int) -> PackedGroup:
        return self._kept.get(node) or self._fetch(node)

    def _fetch(self, node: int) -> PackedGroup:
        """With as many of those on order as one call should take."""
        nodes, began = np.array(list({node: None} | self._ordered)), time.monotonic()
        work = np.cumsum(self._groups.work[nodes], dtype=np.int64)
        room = max(self._groups.least_work, self._groups.most_work // 8)
        found = self._groups.groups(nodes[: max(2, np.searchsorted(work, room, "right"))])
        for seed, group in found.items():
            if seed in self._ordered:
                del self._ordered[seed]
                self.owed -= GROUP_WORK * int(self._groups.work[seed])
            self._sizes[seed] = group.size
            if self._bytes + group.nbytes <= KEPT_BYTES:
                self._kept[seed] = group
                self._bytes += group.nbytes
        self.seconds += time.monotonic() - began
        return found[node]
