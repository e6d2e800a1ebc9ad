"""The r-hop balls of 512 nodes at once, by bit-parallel multi-source BFS (MS-BFS) on a whole copy of the core.

Every node has a row of 512 bits, and each bit position, called a lane, belongs to one search. One pass over the arcs
then advances all searches. Only the rows that some ball touches are read or cleared, so balls that lie close together
cost little.
"""

import math

import numpy as np

from ..graph.block import Block
from ..kernels import adjacency, multi_bfs
from . import costs
from .seg import Rule

# Kernels take the width of a row as the length of a tuple, so that it is a constant when they are compiled.
WORDS = (0,) * (costs.LANES // 64)
HOPS_BETWEEN_CHECKS = 8  # Seeing whether the balls have stopped growing takes a copy, so only long searches do it.


class Balls:
    """The rows of one MS-BFS. Bit j of `inside[v]` says that v is in ball j. Rows not flagged in `touched` are 0."""

    def __init__(self, core: Block, r: int) -> None:
        self._core = core
        self._r = r
        self._degree = core.lengths
        self.inside = multi_bfs.empty_rows(len(core.nodes), len(WORDS))
        self._spare = multi_bfs.empty_rows(len(core.nodes), len(WORDS))
        self.touched = np.zeros(len(core.nodes), bool)
        self.work = 0  # This is the estimate for the latest `grow`.

    def grow(self, centres: np.ndarray, wanted: np.ndarray | None = None, most_work: float = math.inf) -> bool:
        """Make each lane the ball of one centre. Gives up, and says False, beyond `most_work`.

        If only the rows of some `wanted` nodes will be read, the last hop may leave the other rows incomplete.
        """
        multi_bfs.clear(np.flatnonzero(self.touched), self.inside, WORDS)
        self.touched[:] = False
        self.touched[centres] = True
        multi_bfs.set_sources(self.inside, centres)
        self.work = 0
        for hop in range(1, self._r + 1):
            senders = np.flatnonzero(self.touched)
            receivers = wanted if hop == self._r and wanted is not None else self._core.nodes
            pushed_arcs = self.arcs(senders)
            pulled_arcs = self.arcs(receivers)
            self.work += costs.MS_BFS_ARC * min(pushed_arcs, pulled_arcs)
            rows_touched = min(pushed_arcs // 2, len(receivers))
            if self.work + costs.MS_BFS_ROW * rows_touched > most_work:
                return False
            before = self.inside.copy() if hop % HOPS_BETWEEN_CHECKS == 0 else None
            # This is direction-optimising BFS. Pulling only reads at random, so an arc costs about 3/4 of a pushed one.
            if 3 * pulled_arcs < 4 * pushed_arcs:
                self._pull(receivers.astype(np.int64))
            else:
                self._push(senders)
            if before is not None and np.array_equal(self.inside, before):
                break
        return True

    def peel(self, k: int, nodes: np.ndarray, sweeps: int) -> None:
        """Take `nodes` out of the balls in which they lack k friends. With -1 `sweeps`, until nothing changes."""
        multi_bfs.prune(*self._core.arrays, k, nodes, sweeps, self.inside, WORDS)

    def cut_to_groups(self, centres: np.ndarray, rule: Rule) -> None:
        """Turn the balls that have just grown from these centres into the centres' groups."""
        self.peel(rule.k, np.flatnonzero(self.touched), sweeps=-1)
        if not rule.strict:
            self._keep_what_is_reached(centres, most_hops=len(self.inside))
            return
        while self._keep_what_is_reached(centres, most_hops=rule.r):
            self.peel(rule.k, np.flatnonzero(self.touched), sweeps=-1)

    def weigh(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each lane, the weight of those `nodes` that are in it."""
        totals: np.ndarray = multi_bfs.lane_weights(self.inside, nodes, weights, WORDS)
        return totals

    def arcs(self, nodes: np.ndarray) -> int:
        """How many arcs leave these distinct nodes."""
        return len(self._core.targets) if len(nodes) == len(self._degree) else int(self._degree[nodes].sum())

    def _keep_what_is_reached(self, centres: np.ndarray, most_hops: int) -> bool:
        """Cut each lane down to what a BFS from its centre reaches inside it. Returns whether that left anybody out."""
        core = self._core
        nodes = np.flatnonzero(self.touched)
        allowed = self.inside[nodes]
        multi_bfs.clear(nodes, self.inside, WORDS)
        multi_bfs.set_sources(self.inside, centres)
        reached = self.inside[nodes] & allowed
        multi_bfs.paste_rows(nodes, reached, self.inside, WORDS)
        allowed &= np.bitwise_or.reduce(self.inside[centres], axis=0)  # A lane whose centre was peeled is emptied.

        # Only the rows that still lack some of their lanes take part in the next hop.
        for _ in range(most_hops):
            lacking = multi_bfs.occupied(allowed ^ reached, WORDS)
            nodes = nodes[lacking]
            allowed = allowed[lacking]
            before = reached[lacking]
            reached = before.copy()
            multi_bfs.pull(core.offsets, core.targets, nodes, self.inside, self.touched, reached, WORDS)
            reached &= allowed
            if np.array_equal(reached, before):
                break
            multi_bfs.paste_rows(nodes, reached, self.inside, WORDS)
        return not np.array_equal(reached, allowed)

    def _pull(self, receivers: np.ndarray) -> None:
        core = self._core
        multi_bfs.copy_rows(receivers, self.inside, self._spare, WORDS)
        multi_bfs.pull(core.offsets, core.targets, receivers, self.inside, self.touched, self._spare, WORDS)
        self.touched[receivers] = True
        multi_bfs.paste_rows(receivers, self._spare, self.inside, WORDS)

    def _push(self, senders: np.ndarray) -> None:
        core = self._core
        multi_bfs.copy_rows(senders, self.inside, self._spare, WORDS)
        multi_bfs.push(core.offsets, core.targets, senders, self._spare, self.inside, self.touched, WORDS)


def locality_order(core: Block, nodes: np.ndarray) -> np.ndarray:
    """A permutation of `nodes` that puts those near the same hubs side by side, so that one MS-BFS touches few rows."""
    hubs, summits = adjacency.climb_to_hubs(core.offsets, core.targets, nodes)
    return np.lexsort((hubs, summits))
