"""A cheap upper bound on the weight within r hops of every node."""

import numpy as np

from ..graph.block import Block
from ..graph.build import Adjacency
from ..graph.packed import narrowed
from ..kernels import adjacency
from .replicas import ReplicatedCore
from .seg import coarsened

PURPOSE = "bound gains by walks"
MOST_WEIGHT = 2**31  # in all, so that a sum over any node's friends fits in 64 bits


def walk_counts(graph: Adjacency, weights: np.ndarray, r: int) -> np.ndarray:
    """A ball is the union of its centre's friends' smaller balls, so it weighs no more than their sum.

    Each of those also holds the centre's ball of two hops less. While that one is known exactly (radius 0 and 1),
    it is counted once only. The last step is not capped, so that it still ranks the nodes whose balls are huge.
    """
    total = int(weights.sum(dtype=np.int64))
    if total > 2 * MOST_WEIGHT:
        coarse, step = coarsened(weights, total, MOST_WEIGHT)
        return np.minimum(walk_counts(graph, coarse, r), 2**61 // step) * step
    everybody = total == graph.nodes and weights.all()
    near = graph.degree.astype(np.int64) if everybody else graph.friend_sums(narrowed(weights), PURPOSE)
    exact = [weights, weights + near]
    counts = exact[1]
    for radius in range(2, r + 1):
        previous = np.minimum(counts, total)
        counts = graph.friend_sums(narrowed(previous), PURPOSE)
        if radius <= 3:
            counts -= (graph.degree - np.int64(1)) * exact[radius - 2]
        elif np.array_equal(np.minimum(counts, total), previous):
            break
    return counts


class TwoHops:
    """`walk_counts` at r = 2 for some nodes, round after round, from a copy of the core in this process.

    The first hop is kept, and corrected around the weights that have changed.
    """

    def __init__(self, core: ReplicatedCore) -> None:
        self._core, self._degree = core, core.graph.degree
        self._weights, self._near = np.zeros((2, core.graph.nodes), np.int64)

    def counts(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        changed, core = np.flatnonzero(weights != self._weights), self._core
        if 8 * core.near.slots * int(self._degree[changed].sum(dtype=np.int64)) > core.graph.arcs:
            self._near = weights + core.graph.friend_sums(narrowed(weights), PURPOSE)
            self._weights[:] = weights
        elif len(changed):
            rise = weights[changed] - self._weights[changed]
            core.on_whole(lambda whole, _: adjacency.push(*whole.arrays[1:], changed, rise, self._near))
            self._near[changed] += rise
            self._weights[changed] += rise
        sums = np.concatenate(list(core.near.run(self._sums, np.array_split(nodes, core.near.slots))))
        counts: np.ndarray = sums - (self._degree[nodes] - np.int64(1)) * self._weights[nodes]
        return counts

    def _sums(self, whole: Block, nodes: np.ndarray) -> np.ndarray:
        return whole.sums(self._near, nodes)
