"""Many sets of nodes as one matrix of bits, and the tasks that grow and peel them on the blocks of a partitioned core.

This is the state of a bit-parallel multi-source BFS in which each hop is a Spark job. A task gets the whole matrix,
works on the rows of its own block, and returns only the rows that are new or changed.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ..graph.block import Block
from ..kernels import multi_bfs

Rows = tuple[np.ndarray, np.ndarray]  # These are some nodes, and a row of bits for each.


class BitSets:
    """Bit j of row v says that node v is in set j. While most rows are 0, only the others are pickled."""

    def __init__(self, bits: np.ndarray) -> None:
        self.bits = bits
        self.words = (0,) * bits.shape[1]  # Kernels take the width of a row as the length of a tuple.

    def __reduce__(self) -> tuple[Callable[..., "BitSets"], tuple[object, ...]]:
        if 2 * np.count_nonzero(self.occupied()) > len(self.bits):
            return BitSets, (self.bits,)
        return from_rows, (self.bits.shape, [self.occupied_rows()])

    def occupied(self) -> np.ndarray:
        """A flag for each node that is in any set."""
        flags: np.ndarray = multi_bfs.occupied(self.bits, self.words)
        return flags

    def occupied_rows(self) -> Rows:
        nodes = np.flatnonzero(self.occupied()).astype(np.uint32)
        return nodes, self.bits[nodes]

    def weigh(self, weights: np.ndarray) -> np.ndarray:
        """The weight of each set."""
        totals: np.ndarray = multi_bfs.lane_weights(self.bits, np.flatnonzero(weights), weights, self.words)
        return totals

    def update(self, changes: Iterable[Rows]) -> int:
        """Replace rows, and return how many."""
        count = 0
        for nodes, bits in changes:
            self.bits[nodes] = bits
            count += len(nodes)
        return count


def from_rows(shape: tuple[int, int], rows: Iterable[Rows]) -> BitSets:
    sets = BitSets(multi_bfs.empty_rows(*shape))
    sets.update(rows)
    return sets


class Frontier:
    """Sets that do not change during a job, so that each process finds their occupied rows only once."""

    def __init__(self, sets: BitSets) -> None:
        self.sets = sets
        self.occupied = sets.occupied()

    def __reduce__(self) -> tuple[type, tuple[BitSets]]:
        return Frontier, (self.sets,)


def grow_balls(block: Block, frontier: Frontier) -> Rows:
    """For the nodes of this block, the sets in which they have a friend in the frontier."""
    sets = frontier.sets
    reached = multi_bfs.empty_rows(len(block.nodes), len(sets.words))
    all_rows = np.arange(len(block.nodes))
    multi_bfs.pull(block.offsets, block.targets, all_rows, sets.bits, frontier.occupied, reached, sets.words)
    rows, bits = BitSets(reached).occupied_rows()
    return block.nodes[rows], bits


def peel_groups(block: Block, inside: BitSets, k: int) -> Rows:
    """Take this block's nodes out of the sets in which they lack k friends, and return the rows that changed.

    It changes `inside` in place. A node that has left a set never returns, so the next block may as well know.
    """
    before = inside.bits[block.nodes]
    multi_bfs.prune(*block.arrays, k, np.arange(len(block.nodes)), -1, inside.bits, inside.words)
    after = inside.bits[block.nodes]
    changed = np.flatnonzero(BitSets(after ^ before).occupied())
    return block.nodes[changed], after[changed]
