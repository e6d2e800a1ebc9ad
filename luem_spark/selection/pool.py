"""The promising groups that refinement keeps in memory."""

from collections.abc import Iterable

import numpy as np

from ..graph.block import Block
from .era import Search, ranked


class Pool:
    """Groups cut down to the people who count. Past its budget it drops those that were useful longest ago."""

    def __init__(self, start: Search, memory: int) -> None:
        self._start, self._room = start, memory // 8
        self._members: dict[int, np.ndarray] = {}
        self.table = Block.stack([])

    def __getitem__(self, node: int) -> np.ndarray:
        return self._members[node]

    def add(self, nodes: Iterable[int], needed: Iterable[int]) -> int:
        """Store `nodes` (the best first) as far as they fit, and `needed` in any case. Returns how many are new."""
        needed = set(needed)
        wanted = list(dict.fromkeys([*sorted(needed), *map(int, nodes)]))
        missing = np.array([node for node in wanted if node not in self._members], np.int64)
        step = max(1, self._room // (4 * self._start.groups.nodes))
        for first in range(0, len(missing), step):
            found = self._start.groups.table(missing[first : first + step])
            for row, node in enumerate(found.nodes.tolist()):
                self._members[node] = found.row(row)[self._start.weights[found.row(row)] > 0]
            self._trim(wanted, needed)
        order = sorted(self._members)
        lists = [self._members[node] for node in order]
        self.table = Block.of_rows(np.array(order), lists)
        return sum(node in self._members for node in missing.tolist())

    def best(self, weights: np.ndarray, count: int) -> tuple[list[int], np.ndarray]:
        sums = self.table.sums(weights)
        rows = ranked(sums, np.arange(len(sums)), count)
        return self.table.nodes[rows].tolist(), sums[rows]

    def cover(self, nodes: Iterable[int]) -> np.ndarray:
        """How many of these groups hold each person."""
        counts = np.zeros(self._start.groups.nodes, np.int32)
        for node in nodes:
            counts[self[node]] += 1
        return counts

    def _trim(self, wanted: list[int], needed: set[int]) -> None:
        kept, used = {}, 0
        for node in dict.fromkeys([*wanted, *self._members]):
            if node in self._members and (node in needed or used + len(self[node]) <= self._room):
                kept[node] = self[node]
                used += len(self[node])
        self._members = kept
