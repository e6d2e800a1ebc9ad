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
        self.work, self.seconds = 0, 0.0  # of all that were ordered, and of all that were computed

    @property
    def on_order(self) -> int:
        return len(self._ordered)

    def order(self, nodes: Iterable[int]) -> None:
        """These will be asked for."""
        new = {node: None for node in nodes if node not in self._sizes and node not in self._ordered}
        self._ordered |= new
        self.work += GROUP_WORK * int(self._groups.work[list(new)].sum())

    def fill(self) -> None:
        while self._ordered:
            self._fetch(next(iter(self._ordered)))

    def size(self, node: int) -> int:
        if node not in self._sizes:
            self._fetch(node)
        return self._sizes[node]

    def group(self, node: int) -> PackedGroup:
        return self._kept.get(node) or self._fetch(node)

    def _fetch(self, node: int) -> PackedGroup:
        """With as many of those on order as one call should take."""
        nodes, began = np.array(list({node: None} | self._ordered)), time.monotonic()
        # Packed, a group takes about a byte for each unit of its ball's work, or else a little over a bit a node.
        sizes = np.cumsum(np.minimum(self._groups.work[nodes], self._groups.nodes // 6), dtype=np.int64)
        found = self._groups.groups(nodes[: max(2, np.searchsorted(sizes, self._groups.most_bytes, "right"))])
        for seed, group in found.items():
            self._ordered.pop(seed, None)
            self._sizes[seed] = group.size
            if self._bytes + group.nbytes <= KEPT_BYTES:
                self._kept[seed] = group
                self._bytes += group.nbytes
        self.seconds += time.monotonic() - began
        return found[node]
