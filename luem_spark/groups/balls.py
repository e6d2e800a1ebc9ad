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
    """The rows of one MS-BFS. Bit j of `inside[v]` says that v is in ball j.

    `touched` flags the `nodes`, which ascend. All other rows are 0.
    """

    def __init__(self, core: Block, r: int) -> None:
        self._core = core
        self._r = r
        self._degree = core.lengths
        self.inside = multi_bfs.empty_rows(len(core.nodes), len(WORDS))
        self._spare = multi_bfs.empty_rows(len(core.nodes), len(WORDS))
        self._marks = np.zeros(len(core.nodes), np.uint32)
        self._list = np.empty(len(core.nodes) + 1, np.int64)
        self.touched = np.zeros(len(core.nodes), bool)
        self.nodes = np.empty(0, np.int64)
        self._lanes = np.zeros(len(WORDS), np.uint64)  # This row flags the lanes in use.
        self.work = 0  # This is the estimate for the latest `grow`.
        self.complete = True  # False if that has left all rows but the wanted ones incomplete.

    def grow(self, centres: np.ndarray, wanted: np.ndarray | None = None, most_work: float = math.inf) -> bool:
        """Make each lane the ball of one centre. Gives up, and says False, beyond `most_work`.

        If only the rows of some `wanted` nodes will be read, the last hop may leave the other rows incomplete.
        """
        return self.grow_all_but_last_hop(centres, most_work) and self.hop(wanted, most_work)

    def grow_all_but_last_hop(self, centres: np.ndarray, most_work: float) -> bool:
        """Start again, and make each lane the ball of radius r - 1 around one centre."""
        multi_bfs.clear(self.nodes, self.inside, WORDS)
        self.touched[:] = False
        self.touched[centres] = True
        self.nodes = np.unique(centres).astype(np.int64)
        self._lanes = multi_bfs.as_row(np.arange(costs.LANES) < len(centres))
        multi_bfs.set_sources(self.inside, centres)
        self.work = 0
        for radius in range(1, self._r):
            before = self.inside.copy() if radius % HOPS_BETWEEN_CHECKS == 0 else None
            if not self.hop(None, most_work):
                return False
            if before is not None and np.array_equal(self.inside, before):
                break
        return True

    def hop_work(self, wanted: np.ndarray | None) -> int:
        """The work of the next `hop`, and of handling the rows that it touches."""
        receivers = self._core.nodes if wanted is None else wanted
        return _hop_work(self.arcs(self.nodes), self.arcs(receivers), len(receivers))

    def hop(self, wanted: np.ndarray | None, most_work: float = math.inf) -> bool:
        """Grow every ball by one hop, at least in the `wanted` rows. Declines if all work would exceed `most_work`."""
        receivers = self._core.nodes if wanted is None else wanted
        pushed_arcs = self.arcs(self.nodes)
        pulled_arcs = self.arcs(receivers)
        if self.work + _hop_work(pushed_arcs, pulled_arcs, len(receivers)) > most_work:
            return False
        self.work += costs.MS_BFS_ARC * min(pushed_arcs, pulled_arcs)
        # This is direction-optimising BFS. Pulling only reads at random, so an arc costs about 3/4 of a pushed one.
        pulls = 3 * pulled_arcs < 4 * pushed_arcs
        if pulls:
            self._pull(receivers.astype(np.int64))
        else:
            self._push(self.nodes)
        self.nodes = np.flatnonzero(self.touched)
        self.complete = wanted is None or not pulls
        return True

    def peel(self, k: int, nodes: np.ndarray, sweeps: int) -> None:
        """Take `nodes` out of the balls in which they lack k friends. With -1 `sweeps`, until nothing changes."""
        multi_bfs.prune(*self._core.arrays, k, nodes, sweeps, self.inside, self._marks, WORDS)

    def with_friends(self, nodes: np.ndarray, lanes: np.ndarray) -> np.ndarray:
        """The friends of those of the distinct `nodes` that lie in any of the flagged lanes, and then the nodes."""
        core = self._core
        self._list[: len(nodes)] = nodes
        row = multi_bfs.as_row(lanes)
        size = multi_bfs.add_friends(
            core.offsets, core.targets, self._list, len(nodes), self.inside, row, self._marks, WORDS
        )
        return np.concatenate([self._list[len(nodes) : size], nodes])

    def cut_to_groups(self, centres: np.ndarray, rule: Rule) -> None:
        """Turn the balls that have just grown from these centres into the centres' groups."""
        self.peel(rule.k, self.nodes, sweeps=-1)
        if not rule.strict:
            self._keep_what_is_reached(centres, most_hops=len(self.inside))
            return
        while self._keep_what_is_reached(centres, most_hops=rule.r):
            self.peel(rule.k, self.nodes, sweeps=-1)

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
        nodes = self.nodes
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
            multi_bfs.pull(core.offsets, core.targets, nodes, self.inside, self.touched, self._lanes, reached, WORDS)
            reached &= allowed
            if np.array_equal(reached, before):
                break
            multi_bfs.paste_rows(nodes, reached, self.inside, WORDS)
        return not np.array_equal(reached, allowed)

    def _pull(self, receivers: np.ndarray) -> None:
        core = self._core
        multi_bfs.copy_rows(receivers, self.inside, self._spare, WORDS)
        multi_bfs.pull(
            core.offsets, core.targets, receivers, self.inside, self.touched, self._lanes, self._spare, WORDS
        )
        self.touched[receivers] = True
        multi_bfs.paste_rows(receivers, self._spare, self.inside, WORDS)

    def _push(self, senders: np.ndarray) -> None:
        core = self._core
        multi_bfs.copy_rows(senders, self.inside, self._spare, WORDS)
        multi_bfs.push(core.offsets, core.targets, senders, self._spare, self.inside, self.touched, WORDS)


def _hop_work(pushed_arcs: int, pulled_arcs: int, receivers: int) -> int:
    rows = min(pushed_arcs // 2, receivers)
    return costs.MS_BFS_ARC * min(pushed_arcs, pulled_arcs) + costs.MS_BFS_ROW * rows


def locality_order(core: Block, nodes: np.ndarray) -> np.ndarray:
    """A permutation of `nodes` that puts those near the same hubs side by side, so that one MS-BFS touches few rows."""
    hubs, summits = adjacency.climb_to_hubs(core.offsets, core.targets, nodes)
    return np.lexsort((hubs, summits))
