"""Builds a graph in blocks from chunks of raw edges.

After the shuffle of `rows.py`, each block sorts its rows and drops repeats.
"""

import hashlib
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import assembly, hashing
from .block import Block
from .census import Edges
from .graph import Graph
from .ids import NodeIds, text_buffers
from .packed import narrowed
from .rows import Rows, block_borders, shuffle_rows
from .shards import Shards

BLOCK_ARCS = 16_000_000  # A block is built from about so many arcs at most, which take 64 MB.
CHECKSUM_MODULUS = 2**64
FINGERPRINT_DIGITS = 32
WORTH_COPYING = 0.1  # If dropping arcs frees this share of a block's memory, the rest is copied to give it back.


class Friendship(NamedTuple):
    """What it takes for the records of a pair of nodes to make an edge."""

    least: int = 1  # There must be so many records.
    mutual: bool = False  # There must be a record in each direction.

    @property
    def filters(self) -> bool:
        """Whether a pair can have a record and yet no edge."""
        return self.least > 1 or self.mutual


class Built(NamedTuple):
    """A new graph, and what was learnt in building it."""

    graph: Graph
    fingerprint: str  # It depends on the ids and edges alone.
    dropped: int  # The number of records of pairs that are no friendship.
    read: int  # The sum of the checksums of the chunks that went into it.


class _MergedBlock(Block):
    """A block fresh from merging, with two figures for its `_Summary`. Pickling turns it into a plain block."""

    dropped_arcs = 0
    chunk_checksums = 0


class _Summary(NamedTuple):
    """What the driver learns of a block."""

    first_node: int
    degree: np.ndarray
    arcs_checksum: int
    dropped_arcs: int
    chunk_checksums: int


def build_graph(chunks: Shards[Edges], ids: NodeIds, mentions: np.ndarray, parts: int, rule: Friendship) -> Built:
    """Build the graph of the chunks' edges, and keep its blocks until they are released.

    It uses up the chunks, of which `ids` and `mentions` are the census. So many `parts` can be built at once.
    """
    borders = block_borders(mentions, parts, BLOCK_ARCS)
    shuffled = shuffle_rows(chunks, ids, borders, partial(_scatter_edges, rule.mutual), partial(_merge_rows, rule))
    blocks, summaries = shuffled.keep(_build_blocks)

    degree = np.empty(len(ids), np.int32)
    for summary in summaries:
        degree[summary.first_node : summary.first_node + len(summary.degree)] = summary.degree
    graph = Graph(blocks, borders, degree, ids)
    dropped_records = sum(summary.dropped_arcs for summary in summaries) // 2
    chunk_checksums = sum(summary.chunk_checksums for summary in summaries) % CHECKSUM_MODULUS

    # As with any filter on the records, somebody who has no edge left is no node.
    if rule.filters and degree.any() and not degree.all():
        graph = graph.subgraph(degree > 0, degree)
        try:
            graph.blocks, summaries = graph.blocks.keep(_build_blocks)
        finally:
            blocks.release()
    fingerprint = fingerprint_of(graph.ids, (summary.arcs_checksum for summary in summaries))
    return Built(graph, fingerprint, dropped_records, chunk_checksums)


def fingerprint_of(ids: NodeIds, block_checksums: Iterable[int]) -> str:
    """A digest of a graph's ids and arcs. Stored folders hold it, so its recipe must never change."""
    arcs_checksum = sum(block_checksums) % CHECKSUM_MODULUS
    digest = hashlib.sha256(f"{ids.values.type} {arcs_checksum}".encode())
    id_arrays = [ids.values.to_numpy()] if ids.integers else text_buffers(ids.values)
    for array in id_arrays:
        digest.update(array.data)
    return digest.hexdigest()[:FINGERPRINT_DIGITS]


def _scatter_edges(directed: bool, chunk: Edges, node_of: np.ndarray, row_starts: np.ndarray) -> np.ndarray:
    return assembly.scatter_edges(chunk.ends, node_of, row_starts, directed)


def _merge_rows(rule: Friendship, rows: Rows) -> Block:
    """Make a block in which each row has its node's friends once each, in order."""
    offsets = rows.offsets
    targets = rows.entries
    assembly.sort_rows(offsets, targets)
    if rule.filters:
        offsets, dropped_arcs = assembly.keep_friendships(offsets, targets, rule.least, rule.mutual)
    else:
        offsets = assembly.deduplicate(offsets, targets)
        dropped_arcs = 0

    kept = targets[: offsets[-1]]
    if len(targets) - len(kept) >= WORTH_COPYING * len(targets):
        kept = kept.copy()
    block = _MergedBlock(rows.nodes, offsets, kept)
    block.dropped_arcs = dropped_arcs
    block.chunk_checksums = rows.chunk_checksums
    return block


def _build_blocks(block: Block) -> _Summary:
    """Summarise a block as it is kept. The job that builds the blocks has this function's name in Spark's UI."""
    return _Summary(
        first_node=int(block.nodes[0]),
        degree=narrowed(block.lengths),
        arcs_checksum=int(hashing.arcs_checksum(*block.arrays)),
        dropped_arcs=block.dropped_arcs if isinstance(block, _MergedBlock) else 0,
        chunk_checksums=block.chunk_checksums if isinstance(block, _MergedBlock) else 0,
    )
