"""A graph whose rows are cut into blocks, on which tasks work in parallel.

The driver holds only a few numbers for each node.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .block import Block, balanced_borders, offsets_of
from .ids import NodeIds
from .node_table import NodeTable
from .packed import Mask, narrowed
from .shards import Items, Shards, itself, named


@dataclass
class Adjacency:
    """A simple undirected graph that tasks can read. Its nodes are numbered from 0, in the order of their ids.

    Block i holds the rows of the nodes from borders[i] up to borders[i + 1], and no block is empty. Only the blocks
    are with the tasks: `degree` and `ids`, which have an entry for each node, are on the driver.
    """

    blocks: Items[Block]
    borders: np.ndarray
    degree: np.ndarray
    ids: NodeIds

    @property
    def nodes(self) -> int:
        return len(self.degree)

    @cached_property
    def arcs(self) -> int:
        """Twice the number of edges."""
        return int(self.degree.sum(dtype=np.int64))

    @cached_property
    def two_hop_walks(self) -> np.ndarray:
        """How many walks of two hops start at each node. Both the cost model and the first bounds need them."""
        return self.friend_sums(narrowed(self.degree), "count walks")

    def whole(self) -> Block:
        """Fetch all rows into this process."""
        blocks = self.blocks.stream(named("fetch the core", itself)) if self.nodes else []
        return Block.assemble(blocks, self.degree)

    def new_table(self, words: int) -> NodeTable:
        """An unwritten table with so many 64-bit words for each node."""
        return self.blocks.new_table(self.borders, words)

    def friend_sums(self, values: np.ndarray, purpose: str = "sum over friends") -> np.ndarray:
        """For each node, the sum of its friends' `values`. `purpose` names the job in Spark's UI."""
        sums = np.empty(self.nodes, np.float64 if values.dtype.kind == "f" else np.int64)
        for first, block_sums in self.blocks.collect(named(purpose, _friend_sums), values):
            sums[first : first + len(block_sums)] = block_sums
        return sums


@dataclass
class Graph(Adjacency):
    """An `Adjacency` whose blocks can also be cut and shuffled into new ones."""

    blocks: Shards[Block]

    def subgraph(self, inside: np.ndarray, degree: np.ndarray) -> "Graph":
        """The graph on the nodes marked `inside`, numbered anew. `degree` has their degrees in it, by old number."""
        blocks = self.blocks.flat_map(_restrict, Mask(inside))
        borders = np.unique(offsets_of(inside)[self.borders])
        return Graph(blocks, borders, degree[inside], self.ids.take(np.flatnonzero(inside)))

    def in_one_block(self) -> "Graph":
        """The same graph with all its rows in one block, which one task can work on."""
        blocks = self.blocks.exchange(_send_block, stack_blocks, 1)
        return Graph(blocks, self.borders[[0, -1]], self.degree, self.ids)

    def in_smaller_blocks(self, largest: int) -> "Graph":
        """The same graph with each block cut evenly, into pieces of up to about `largest` nodes and arcs together.

        A row is never cut, so a piece may exceed that by its last row.
        """
        borders = [0]
        for first, end in pairwise(self.borders):
            degree = self.degree[first:end]
            pieces = math.ceil((len(degree) + degree.sum()) / largest)
            borders.extend(first + balanced_borders(degree, pieces)[1:])
        new_borders = np.array(borders)
        return Graph(self.blocks.flat_map(_cut, new_borders), new_borders, self.degree, self.ids)


def _friend_sums(block: Block, values: np.ndarray) -> tuple[int, np.ndarray]:
    """The block's first node, and the sums of its rows."""
    return int(block.nodes[0]), narrowed(block.sums(values))


def _restrict(block: Block, inside: Mask) -> Iterator[Block]:
    """The block's part of a subgraph, in the subgraph's numbers, unless that part is empty."""
    new_numbers = inside.places
    rows = np.flatnonzero(new_numbers[block.nodes] >= 0)
    if len(rows):
        kept = block.take(rows, new_numbers)
        yield Block(new_numbers[kept.nodes], kept.offsets, kept.targets)


def _cut(block: Block, borders: np.ndarray) -> Iterator[Block]:
    """The block's pieces between those of `borders` that lie in its range of nodes."""
    rows = borders - int(block.nodes[0])
    own_rows = rows[(rows >= 0) & (rows <= len(block.nodes))]
    for first, end in pairwise(own_rows):
        yield block.rows(first, end)


def _send_block(block: Block) -> Iterator[tuple[int, Block]]:
    yield 0, block


def stack_blocks(address: int, blocks: list[Block]) -> Block:
    """The receiving end of an exchange of blocks: it stacks them in the order of their nodes. Some may be empty."""
    return Block.stack(sorted(blocks, key=lambda block: block.nodes[:1].tolist()))
