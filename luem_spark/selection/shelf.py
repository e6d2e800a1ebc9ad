"""The whole groups of picked seeds. Choosing needs only what was left of them, so they are computed many at a time."""

import time
from collections.abc import Callable, Iterable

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
        self._guessed: dict[int, PackedGroup] = {}
        self.work, self.seconds = 0, 0.0  # of all that were ordered, and of all that were computed

    @property
    def on_order(self) -> int:
        return len(self._ordered)

    def order(self, nodes: Iterable[int]) -> None:
        """These will be asked for."""
        new = {node: None for node in nodes if node not in self._sizes and node not in self._ordered}
        self._ordered |= new
        self.work += GROUP_WORK * int(self._groups.work[list(new)].sum())

    def guess(self, node: int, likely: Callable[[], np.ndarray]) -> None:
        """If this group is about to cost a job, let that job bring those of the next picks too, as far as is cheap."""
        if self._groups.remote and node not in self._sizes and node not in self._guessed:
            nodes = np.array(list(dict.fromkeys([node, *likely().tolist()])))
            work = GROUP_WORK * np.cumsum(self._groups.work[nodes], dtype=np.int64)
            self._guessed = self._compute(nodes[: max(1, np.count_nonzero(work <= self._groups.least_work))])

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
        """With others that are on order."""
        guessed = self._guessed.get(node)
        found = {node: guessed} if guessed else self._compute(np.array(list({node: None} | self._ordered)))
        for seed, group in found.items():
            self._ordered.pop(seed, None)
            self._sizes[seed] = group.size
            if self._bytes + group.nbytes <= KEPT_BYTES:
                self._kept[seed] = group
                self._bytes += group.nbytes
        return found[node]

    def _compute(self, nodes: np.ndarray) -> dict[int, PackedGroup]:
        """The first of these that one call should take."""
        began = time.monotonic()
        # Packed, a group takes about a byte for each unit of its ball's work, or else a little over a bit a node.
        sizes = np.cumsum(np.minimum(self._groups.work[nodes], self._groups.nodes // 6), dtype=np.int64)
        found = self._groups.groups(nodes[: max(2, np.searchsorted(sizes, self._groups.most_bytes, "right"))])
        self.seconds += time.monotonic() - began
        return found
