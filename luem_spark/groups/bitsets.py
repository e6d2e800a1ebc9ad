"""The tasks that grow, peel and read many sets of nodes at once, on the blocks of a partitioned core.

This is a bit-parallel multi-source BFS in which each hop is a Spark job. The sets are a `NodeTable`: bit j of row v
says that node v is in set j, which is called lane j. A task reads the whole table, writes its block's rows of the next
one, and tells the driver only a few numbers for each lane. `lanes.py` is the driver's side.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..graph.block import Block
from ..graph.node_table import NodeTable
from ..kernels import multi_bfs
from .seg import PackedGroup

LANES_PER_WORD = 64


class Seeds(NamedTuple):
    """The sets in which each lane holds only its seed. They need no table, as any task can make them."""

    seeds: np.ndarray
    nodes: int
    words: int
    allowed: NodeTable | None = None  # If given, a lane is empty unless its seed is in this table's lane too.

    def read(self) -> np.ndarray:
        rows = multi_bfs.set_sources(multi_bfs.empty_rows(self.nodes, self.words), self.seeds)
        if self.allowed is not None:
            rows[self.seeds] &= self.allowed.read()[self.seeds]
        return rows


Sets = NodeTable | Seeds


class Outcome(NamedTuple):
    """What a step has done to each lane, in one block or, once they are added up, in all. Each field is a count."""

    changed: np.ndarray  # The nodes that have joined or left.
    size: np.ndarray  # The nodes that it now holds.
    weight: np.ndarray  # Their weight. Without weights, it is their number.


class Hop:
    """The sets that a hop starts from. All blocks of a task share this object, so they are read only once."""

    def __init__(self, sets: Sets) -> None:
        self._sets = sets

    @cached_property
    def rows(self) -> np.ndarray:
        return self._sets.read()

    @cached_property
    def occupied(self) -> np.ndarray:
        """A flag for each node that is in any set."""
        flags: np.ndarray = multi_bfs.occupied(self.rows, _words(self.rows))
        return flags


def grow_balls(
    block: Block, hop: Hop, allowed: NodeTable | None, after: NodeTable, weights: np.ndarray | None
) -> Outcome:
    """Add each of the block's nodes to the sets in which it has a friend, as far as `allowed` has it in those too."""
    before = hop.rows[block.nodes]
    rows = before.copy()
    words = _words(rows)
    lists = np.arange(len(block.nodes))
    every_lane = ~np.zeros(len(words), np.uint64)
    multi_bfs.pull(block.offsets, block.targets, lists, hop.rows, hop.occupied, every_lane, rows, words)
    if allowed is not None:
        rows &= allowed.read()[block.nodes]
    after.write(int(block.nodes[0]), rows)
    return _outcome(block, before, rows, weights)


def peel_groups(
    block: Block, inside: NodeTable, k: int, live: np.ndarray, after: NodeTable, weights: np.ndarray | None
) -> Outcome:
    """Take the block's nodes out of the sets in which they lack k friends, and out of all that are not `live`."""
    bits = inside.copy()
    before = bits[block.nodes] & multi_bfs.as_row(live)
    bits[block.nodes] = before
    _peel(block, k, bits)
    rows = bits[block.nodes]
    after.write(int(block.nodes[0]), rows)
    return _outcome(block, before, rows, weights)


def peel_the_fringe(fringe: Block, inside: NodeTable, k: int, after: NodeTable) -> None:
    """Peel nodes from all over the core in one task, which therefore writes the whole of the next table."""
    bits = inside.copy()
    _peel(fringe, k, bits)
    after.write(0, bits)


def find_who_is_left(block: Block, inside: NodeTable) -> np.ndarray:
    """Those of the block's nodes that are in any set."""
    rows = inside.read()[block.nodes]
    nodes: np.ndarray = block.nodes[multi_bfs.occupied(rows, _words(rows))]
    return nodes


class Finished(NamedTuple):
    """The groups of some seeds, as lanes of tables that stay with the tasks."""

    seeds: Seeds
    by_hops: list[NodeTable]  # Entry h - 1 holds the members who are at most h hops from the seed inside the group.
    lanes: dict[int, int]  # The lane of each seed that has a group here.

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self.by_hops)

    def only(self, seeds: list[int]) -> "Finished":
        return self._replace(lanes={seed: self.lanes[seed] for seed in seeds})

    def release(self) -> None:
        for table in self.by_hops:
            table.release()


def weigh_groups(finished: Finished, weights: np.ndarray, longest: int) -> tuple[Block, np.ndarray]:
    """The residual sets that have at most `longest` members, with empty rows for the others, and all the gains."""
    inside = finished.by_hops[-1].read()
    counted = np.flatnonzero(weights)
    lanes = list(finished.lanes.values())
    gains = multi_bfs.lane_weights(inside, counted, weights, _words(inside))[lanes]
    lengths = multi_bfs.lane_weights(inside, counted, (weights > 0).view(np.uint8), _words(inside))[lanes]
    rows = inside[counted]
    residuals = [
        multi_bfs.lane_members(counted.astype(np.uint32), rows, lane) if length <= longest else np.empty(0, np.uint32)
        for lane, length in zip(lanes, lengths, strict=True)
    ]
    return Block.of_rows(np.array(list(finished.lanes)), residuals), gains


def pack_groups(finished: Finished) -> dict[int, PackedGroup]:
    """Each seed's group, with its members' distances."""
    rings = []
    nodes_in_core = finished.seeds.nodes
    nearer = multi_bfs.empty_rows(nodes_in_core, finished.seeds.words)
    by_hops: list[Sets] = [finished.seeds._replace(allowed=finished.by_hops[-1]), *finished.by_hops]
    for sets in by_hops:
        within = sets.read()
        ring = within ^ nearer
        nodes = np.flatnonzero(multi_bfs.occupied(ring, _words(ring))).astype(np.uint32)
        rings.append((nodes, ring[nodes]))
        nearer = within
    groups = {}
    for seed, lane in finished.lanes.items():
        members = (multi_bfs.lane_members(nodes, rows, lane) for nodes, rows in rings)
        # Once a BFS finds nobody new, it never does again, so only the last rings can be empty.
        groups[seed] = PackedGroup(filter(len, members), nodes_in_core)
    return groups


def _peel(block: Block, k: int, bits: np.ndarray) -> None:
    multi_bfs.prune(
        *block.arrays, k, np.arange(len(block.nodes)), -1, bits, np.zeros(len(bits), np.uint32), _words(bits)
    )


def _outcome(block: Block, before: np.ndarray, after: np.ndarray, weights: np.ndarray | None) -> Outcome:
    rows = np.arange(len(block.nodes))
    words = _words(after)
    ones = np.ones(len(rows), np.uint8)
    changed = multi_bfs.lane_weights(before ^ after, rows, ones, words)
    size = multi_bfs.lane_weights(after, rows, ones, words)
    weight = size if weights is None else multi_bfs.lane_weights(after, rows, weights[block.nodes], words)
    return Outcome(changed, size, weight)


def _words(rows: np.ndarray) -> tuple[int, ...]:
    """Kernels take the width of a row as the length of a tuple."""
    return (0,) * rows.shape[1]
