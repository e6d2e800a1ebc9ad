"""The driver's lists of what is left of candidates' groups. With them a gain is counted again without the graph."""

import copy

import numpy as np

from ..graph.block import Block
from ..kernels import lists

MOST_MEMBERS = 24_000_000


class Lists:
    """A node's list holds its group's members that carry weight, and unless it is `exact` perhaps some others.

    All lie in one array. When that is full, the lists of the nodes with the lowest bounds go.
    """

    def __init__(self, nodes: int) -> None:
        self._starts, self._lengths = np.zeros(nodes, np.uint32), np.zeros(nodes, np.uint32)
        self.exact = np.zeros(nodes, bool)
        self._members, self._used = np.empty(0, np.uint32), 0

    def fork(self) -> "Lists":
        if not self._used:
            return Lists(len(self.exact))
        return copy.deepcopy(self)

    def __getitem__(self, node: int) -> np.ndarray:
        return self._members[self._starts[node] :][: self._lengths[node]]

    def add(self, found: Block, exact: np.ndarray, bounds: np.ndarray) -> None:
        """An empty row is no list. An exact list gives way to no other."""
        size = len(found.targets)
        if self._used + size > len(self._members):
            self._make_room(size, bounds)
        lengths = found.lengths
        rows = np.flatnonzero((lengths > 0) & ~self.exact[found.nodes])
        nodes = found.nodes[rows]
        self._members[self._used : self._used + size] = found.targets
        self._starts[nodes], self._lengths[nodes] = self._used + found.offsets[rows], lengths[rows]
        self.exact[nodes] = exact[rows]
        self._used += size

    @property
    def listed(self) -> np.ndarray:
        flags: np.ndarray = self._lengths > 0
        return flags

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self._starts, self._lengths, self.exact, self._members

    def _make_room(self, size: int, bounds: np.ndarray) -> None:
        nodes = np.flatnonzero(self._lengths)
        if self._lengths.sum() + size > MOST_MEMBERS * 3 // 4:
            nodes = nodes[np.argsort(-bounds[nodes], kind="stable")]
            nodes, dropped = np.split(nodes, [np.searchsorted(np.cumsum(self._lengths[nodes]), MOST_MEMBERS // 2)])
            self._lengths[dropped], self.exact[dropped] = 0, False
        needed = int(self._lengths.sum()) + size
        members = np.empty(max(needed, min(MOST_MEMBERS, 8 * needed)), np.uint32)
        self._used = lists.move(nodes, self._starts, self._lengths, self._members, members)
        self._members = members
